"""Building from an earlier oracle."""

from itertools import pairwise

import networkx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import streamoracle
from streamoracle import InputError, OptionError
from tests.support import ROUNDING, Graph, generated, random_graph, small_graphs

steps = st.fixed_dictionaries(
    {
        "epsilon": st.sampled_from([0, 0, 0.2, 2]),
        "edge_cache": st.sampled_from([0, 5, None]),
        "shards": st.integers(1, 2),
        "max_passes": st.sampled_from([None] * 5 + [3]),
    }
)


@settings(max_examples=250)
@given(small_graphs(), st.integers(1, 4), st.booleans(), st.lists(steps, min_size=2, max_size=4))
def test_the_bound_holds_after_each_insertion(graph, k, paths, sequence):
    oracle = None
    for share, options in zip(np.linspace(0.4, 1, len(sequence)), sequence, strict=True):
        seen = graph.take(slice(int(np.ceil(share * len(graph.weights)))))
        oracle = seen.build(k=k, from_oracle=oracle, paths=paths, **options)
        vertices = np.array([int(label) for label in oracle])
        assert set(vertices) == {*seen.sources, *seen.targets}
        exact = seen.exact()[np.ix_(vertices, vertices)].ravel()
        lower, upper = oracle.intervals(
            vertices.repeat(len(oracle)), np.tile(vertices, len(oracle))
        )
        assert (lower <= exact).all()
        assert (exact <= upper * ROUNDING).all()
        assert oracle.stretch_bound or options["max_passes"]
        if oracle.stretch_bound:
            assert (upper <= exact * oracle.stretch_bound * ROUNDING).all()
        np.testing.assert_array_equal(oracle.matrix(vertices, vertices).ravel(), upper)
        for target in vertices if oracle.info["paths"] else ():
            route = [int(label) for label in oracle.path(vertices[0], target)]
            length = sum(seen.matrix()[hop] for hop in pairwise(route))
            assert length <= oracle.distance(vertices[0], target) * ROUNDING


@given(small_graphs(), st.integers(1, 4), st.sampled_from([0, None]))
def test_with_the_same_levels_the_result_is_that_of_a_fresh_build(graph, k, cache):
    loops = Graph(*[np.arange(graph.vertices)] * 2, np.zeros(graph.vertices))
    earlier = loops.plus(graph.take(slice(len(graph.weights) // 2))).build(k=k, sampling="uniform")
    later = loops.plus(graph).build(from_oracle=earlier, edge_cache=cache)
    fresh = loops.plus(graph).build(k=k, sampling="uniform")
    assert [later.sketch(v) for v in later] == [fresh.sketch(v) for v in fresh]


def test_a_small_change_takes_little_work():
    grid = generated("grid", 10_000, 19_800)
    earlier = grid.build()
    later = grid.plus(Graph(*np.array([[5050], [5052], [300]]))).build(from_oracle=earlier)
    work = [sum(step["updates"] for step in each.info["ledger"]) for each in (earlier, later)]
    assert 0 < work[1] < work[0] / 10


def test_an_uncertified_oracle_can_be_finished():
    graph = random_graph(0, 200, 300, span=3)
    short = graph.build(edge_cache=0, max_passes=3)
    assert short.stretch_bound is None
    assert graph.build(from_oracle=short).info["id"] == graph.build().info["id"]


@pytest.mark.parametrize(
    "edges",
    [
        [("a", "b", 1)],
        [("a", "b", 1), ("b", "c", 3), ("c", "d", 1)],
        [("c", "d", 1), ("a", "b", 1), ("b", "c", 2)],
    ],
    ids=["deleted", "raised", "inserted in front"],
)
def test_input_that_does_not_extend_the_stream_is_refused(edges):
    earlier = streamoracle.build([("a", "b", 1), ("b", "c", 2)])
    with pytest.raises(InputError, match="must begin with the same 2 edges"):
        streamoracle.build(edges, from_oracle=earlier)


def test_other_levels_cannot_be_asked_for():
    with pytest.raises(OptionError, match="has k = 2"):
        streamoracle.build([("a", "b")], k=4, from_oracle=streamoracle.build([("a", "b")], k=2))


def test_levels_are_redrawn_once_the_graph_has_doubled(caplog):
    chain = Graph(np.arange(999), np.arange(1, 1000), np.ones(999))
    oracle = chain.take(slice(399)).build()
    oracle = chain.take(slice(799)).build(from_oracle=oracle)
    assert (oracle.info["levels_drawn_for"], caplog.text) == (400, "")
    assert oracle.info["entries"] < 2 * 3 * 800 ** (4 / 3)
    oracle = chain.build(from_oracle=oracle)
    assert oracle.info["levels_drawn_for"] == 1000
    assert "redrawing the levels" in caplog.text


@pytest.mark.parametrize("options", [{"k": 1}, {"exact": True}])
def test_a_vertex_without_edges_changes_the_id(options):
    graphs = [networkx.path_graph(3) for _ in range(3)]
    for graph, lone in zip(graphs, ("a", "b", "a"), strict=True):
        graph.add_node(lone)
    first, other, same = (streamoracle.build(graph, **options).info["id"] for graph in graphs)
    assert first == same != other
