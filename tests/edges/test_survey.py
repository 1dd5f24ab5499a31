import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamoracle.edges.batch import LabelledEdges
from streamoracle.edges.survey import Surveyor, edge_fingerprint
from tests.support import Graph, random_graph, small_graphs, survey_of


@given(small_graphs())
def test_the_survey_counts_and_ignores_order_and_direction(graph):
    survey = survey_of(graph, 7)
    ends = np.concatenate(graph.take(graph.sources != graph.targets)[:2])
    assert survey.degrees.tolist() == np.bincount(ends, minlength=graph.vertices).tolist()
    assert survey.heaviest == graph.weights.max()
    assert survey.lightest == graph.weights[graph.weights > 0].min(initial=np.inf)
    assert survey.whole_weights == all(weight.is_integer() for weight in graph.weights)
    sources, targets, weights = graph.take(slice(None, None, -1))
    assert survey_of(Graph(targets, sources, weights), 3).fingerprint == survey.fingerprint


def test_the_fingerprint_notices_swapped_weights_and_swapped_ends():
    graphs = [
        ([0, 2], [1, 3], [1.0, 2.0]),
        ([0, 2], [1, 3], [2.0, 1.0]),
        ([0, 2], [3, 1], [1.0, 2.0]),
        ([0, 2, 0], [1, 3, 0], [1.0, 2.0, 0.0]),
    ]
    assert len({survey_of(Graph(*map(np.array, graph))).fingerprint for graph in graphs}) == 4


@given(small_graphs(), st.data())
def test_a_mark_describes_the_edges_before_it(graph, data):
    count = data.draw(st.integers(1, len(graph.weights)))
    prefix = survey_of(graph, 7, mark_at=count).prefix
    assert (prefix.edges, prefix.fingerprint) == (
        count,
        survey_of(graph.take(slice(count))).fingerprint,
    )
    later = graph.take(slice(count, None))
    ends = np.concatenate(later.take(later.sources != later.targets)[:2])
    assert set(np.flatnonzero(prefix.touched)) == set(ends)


def surveyed(rows, directed=False):
    """The survey of (source, target, weight) rows, and the edges that it hands on."""
    surveyor, (sources, targets, weights) = Surveyor(directed=directed), zip(*rows, strict=True)
    edges = surveyor.add(LabelledEdges(np.array(sources), np.array(targets), np.array(weights)))
    survey = surveyor.finish()
    return survey, survey.renumber(edges)


def test_only_a_directed_fingerprint_tells_the_two_ways_apart():
    surveys = [
        surveyed([row], directed)[0] for directed in (False, True) for row in [(1, 2, 5), (2, 1, 5)]
    ]
    assert [survey.directed for survey in surveys] == [False, False, True, True]
    assert surveys[0].fingerprint == surveys[1].fingerprint == "ffe56919c588f533"  # as released
    assert len({survey.fingerprint for survey in surveys}) == 3


@given(small_graphs(), st.booleans())
def test_the_fingerprint_is_the_sum_over_any_parts(graph, directed):
    survey, edges = surveyed(zip(*graph, strict=True), directed)
    parts = [edges.take(slice(start, None, 2)) for start in (0, 1)]
    total = sum(edge_fingerprint(part, survey.keys, directed) for part in parts)
    assert total % 2**64 == int(survey.fingerprint, 16)


def test_a_closed_edge_leaves_only_its_ends():
    survey, edges = surveyed([(1, 2, 5), (2, 3, np.inf)])
    assert (survey.vertices, survey.edges, survey.closed, edges.size) == (3, 1, 1, 1)
    assert (survey.heaviest, survey.degrees.tolist()) == (5, [1, 1, 0])
    assert sorted(survey.components.tolist())[-1] == 2
    assert survey.fingerprint == surveyed([(1, 2, 5)])[0].fingerprint


@pytest.mark.parametrize(
    ("kept", "changed", "sign"),
    [
        (0, 0, None),
        (30_000, 0, None),
        (27_000, 0, "only some pairs"),
        (50, 0, "only some pairs"),  # as where nearly all streets are drawn as two carriageways
        (30_000, 300, "differ in weight"),
        (30_000, 1, "weight"),
        (29_999, 0, "opposite row"),
    ],
)
def test_opposite_rows_are_a_sign_of_direction_in_any_order(kept, changed, sign):
    ends = np.arange(30_000)
    weights = np.ones(len(ends) + kept)
    weights[:changed] = 2
    graph = Graph(np.r_[ends, ends[:kept] + 1], np.r_[ends + 1, ends[:kept]], weights)
    survey = survey_of(graph)
    assert survey.is_symmetric == ((kept, changed) == (30_000, 0))
    assert survey.direction_sign is None if sign is None else sign in survey.direction_sign
    shuffled = graph.take(np.random.default_rng(0).permutation(len(weights)))
    assert survey_of(shuffled, 999).direction_sign == survey.direction_sign


@pytest.mark.parametrize("vertices", [500, 5000])
def test_parallel_edges_with_their_ends_in_any_order_are_no_sign(vertices):
    assert survey_of(random_graph(0, vertices, 20_000)).direction_sign is None
