import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from tests.support import Graph, small_graphs, survey_of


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
