"""Near edges in the simulations: a phase of its own, made of what its rounds deliver."""

from functools import partial

import numpy as np
import pytest

from streamoracle import simulate_clique, simulate_mpc
from tests.support import Graph, all_bounds, random_graph

MODELS = {"mpc": partial(simulate_mpc, gamma=0.6), "clique": simulate_clique}


@pytest.mark.parametrize("options", [{}, {"spanner": 2}, {"hopset": True}], ids=str)
@pytest.mark.parametrize("model", MODELS)
def test_they_are_those_of_replay_and_change_no_other_phase(model, options):
    """Vertices have more edges than they may keep, and than one machine holds."""
    graph = random_graph(0, 90, 3500, "ties and zeros")
    ends = np.nonzero(np.triu(graph.matrix() < np.inf, 1))
    graph = Graph(*ends, graph.matrix()[ends] + 2)
    near, plain = (
        MODELS[model](tuple(graph), weight=3, near_edges=on, **options).oracle
        for on in (True, False)
    )
    np.testing.assert_array_equal(all_bounds(near), all_bounds(graph.build(**options)))
    phases = {phase["phase"]: phase for phase in near.info["phases"]}
    assert phases.pop("near edges")["rounds"] == near.info["rounds"] - plain.info["rounds"] > 0
    assert list(phases.values()) == plain.info["phases"]


def test_a_query_on_the_machines_uses_them():
    graph = random_graph(0, 90, 1500, "unit")
    sketches = simulate_mpc(tuple(graph), weight=3, gamma=0.6)
    plain = graph.build(near_edges=False).distances(graph.sources, graph.targets)
    for source, target, _ in zip(*graph.take(np.flatnonzero(plain > 1)[:20]), strict=True):
        before = len(sketches.trace)
        assert sketches.query(source, target) == sketches.oracle.bounds(source, target)
        assert (sketches.oracle.distance(source, target), len(sketches.trace) - before) == (1, 2)
