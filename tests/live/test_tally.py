import math

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from streamoracle.edges.batch import LabelledEdges
from streamoracle.edges.survey import Surveyor
from streamoracle.live.tally import EdgeTally

_edges = st.tuples(st.integers(0, 4), st.integers(0, 4), st.sampled_from([0, 1, 2.5, math.inf]))
_steps = st.tuples(st.lists(st.integers(0, 99), max_size=6), st.lists(_edges, max_size=12))


def as_batch(edges):
    sources, targets, weights = np.array(edges, float).reshape(-1, 3).T
    return LabelledEdges(sources.astype(np.int64), targets.astype(np.int64), weights)


@given(st.lists(_steps, max_size=12), st.booleans())
def test_the_differences_add_up_to_the_lightest_edges_and_the_survey(steps, directed):
    def pair(source, target):
        return (source, target) if directed else frozenset((source, target))

    tally, held, told, seen = EdgeTally(directed), [], {}, set()
    for places, new in steps:
        gone = [held.pop(place % len(held)) for place in places if held]
        held += new
        seen |= {end for edge in new for end in edge[:2]}
        difference = tally.change([as_batch(gone)], [as_batch(new)])
        for source, target, weight in zip(*difference.rows[:3], strict=True):
            told[pair(source, target)] = weight

        lightest = dict.fromkeys(told, math.inf)
        for source, target, weight in held:
            lightest[pair(source, target)] = min(weight, lightest.get(pair(source, target), weight))
        assert {key: told.get(key, math.inf) for key in lightest} == lightest
        assert {end for ends in told for end in ends} == seen
        if seen:
            (surveyor := Surveyor(directed=directed)).add(as_batch([*held, (0, 0, math.inf)]))
            survey = surveyor.finish()
            assert difference[2:] == (len(seen), survey.edges, survey.fingerprint)
