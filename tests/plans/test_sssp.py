"""Single-source distances against SciPy and against Bellman-Ford by its definition."""

from itertools import islice

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamoracle import OptionError, UnknownVertexError, sssp
from tests.plans.shortcut_truth import caches, distances_of, hop_by_hop, run, shards
from tests.support import ROUNDING, random_graph, small_graphs

picks = st.lists(st.integers(0, 1000), min_size=1, max_size=3)
through = st.sampled_from([{}, {"hopset": True}, {"spanner": 2}, {"spanner": 3, "hopset": True}])


@given(small_graphs(), picks, caches, shards)
def test_distances_are_those_from_the_nearest_source(graph, picks, cache, shards):
    sources = [pick % graph.vertices for pick in picks]
    result = run(sssp, graph, sources, edge_cache=cache, shards=shards, shuffle=True)
    np.testing.assert_array_equal(distances_of(result), graph.exact()[sources].min(axis=0))
    assert result.info["stretch_bound"] == 1


@given(small_graphs(), picks, st.integers(0, 9), caches, shards)
def test_hops_give_exactly_the_hop_limited_distance(graph, picks, hops, cache, shards):
    sources = [pick % graph.vertices for pick in picks]
    result = run(sssp, graph, sources, hops=hops, edge_cache=cache, shards=shards, shuffle=True)
    expected = next(islice(hop_by_hop(graph, sources), hops, None))
    np.testing.assert_array_equal(distances_of(result), expected)
    assert result.info["passes"] <= 1 + hops
    assert result.info["stretch_bound"] is None


@given(small_graphs(), st.sampled_from([0, 0.1, 2]), through, caches)
def test_the_reported_bound_holds(graph, epsilon, through, cache):
    result = run(sssp, graph, 0, epsilon=epsilon, edge_cache=cache, **through)
    bound, exact = result.info["stretch_bound"], graph.exact()[0]
    assert bound == (1 + epsilon) * (2 * through.get("spanner", 1) - 1)
    assert (exact <= distances_of(result) * ROUNDING).all()
    assert (distances_of(result) <= bound * exact * ROUNDING).all()


@given(small_graphs(), through, st.integers(1, 12))
def test_a_run_cut_short_claims_only_what_it_earned(graph, through, passes):
    result = run(sssp, graph, 0, edge_cache=0, max_passes=passes, **through)
    bound, exact = result.info["stretch_bound"], graph.exact()[0]
    assert result.info["passes"] <= passes
    assert (exact <= distances_of(result) * ROUNDING).all()
    assert bound is None or (distances_of(result) <= bound * exact * ROUNDING).all()


def test_too_few_passes_for_the_hops_are_reported(caplog):
    info = run(sssp, random_graph(0, 99, 300, span=2), 0, hops=9, max_passes=4, edge_cache=0).info
    assert not info["finished"]
    assert "passes ran out" in caplog.text


def test_epsilon_saves_passes():
    graph = random_graph(0, 500, 20_000, span=50)
    exact, near = (run(sssp, graph, 0, epsilon=e, edge_cache=0).info["passes"] for e in (0, 3))
    assert near < exact


def test_ldbc_example(graphs):
    published = dict(map(str.split, (graphs / "formats/example-undirected-SSSP").open()))
    found = sssp(graphs / "formats/example-undirected.e", 2).table.to_pydict()
    assert found["vertex"] == list(published)
    assert found["distance"] == pytest.approx([*map(float, published.values())], rel=1e-14)


def test_a_text_label_is_one_source():
    result = sssp([("ab", "a", 2), ("a", "b", 1), ("c", "d", 1)], "ab", weight=3)
    assert dict(zip(*result.table.to_pydict().values(), strict=True)) == {
        "a": 2, "ab": 0, "b": 3, "c": np.inf, "d": np.inf,
    }  # fmt: skip


@pytest.mark.parametrize(
    ("sources", "options", "error", "words"),
    [
        (7, {}, UnknownVertexError, "unknown vertex '7'"),
        ([], {}, OptionError, "at least one vertex"),
        (0, {"hops": -1}, OptionError, "hops must be"),
        (0, {"hops": 2, "epsilon": 0.1}, OptionError, "cannot go with epsilon="),
        (0, {"kappa": 3}, OptionError, "kappa= needs hopset=True"),
        (0, {"k": 3}, TypeError, "'k' does not apply"),
    ],
)
def test_bad_requests(sources, options, error, words):
    with pytest.raises(error, match=words):
        sssp([(0, 1)], sources, **options)


@given(small_graphs(weights=["unit", "ties and zeros", "whole"]), st.sampled_from([0, None]))
def test_the_lowest_of_the_nearest_sources_is_named_if_asked_for(graph, cache):
    sources = np.arange(0, graph.vertices, 3)
    options = {"weight": 3, "edge_cache": cache}
    found = sssp(tuple(graph), sources, with_source=True, **options).table
    exact = graph.exact()[sources]
    winners = np.where(exact.min(axis=0) < np.inf, sources[exact.argmin(axis=0)].astype(str), None)
    assert found["source"].to_pylist() == winners.tolist()
    assert found.drop_columns("source") == sssp(tuple(graph), sources, **options).table
