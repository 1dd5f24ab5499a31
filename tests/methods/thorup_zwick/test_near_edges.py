"""Near edges, against their definition and against the oracle without them."""

import time

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import streamoracle
from streamoracle.engines.local.engine import LocalEngine
from streamoracle.oracle.oracle import snapshot_of
from streamoracle.tables.near_edges import NearEdgeTable
from streamoracle.tables.table import Setting
from tests.support import all_bounds, assert_keeps_its_guarantee, random_graph, small_graphs

builds = st.fixed_dictionaries(
    {
        "k": st.integers(1, 5),
        "epsilon": st.sampled_from([0, 0, 0.5]),
        "edge_cache": st.sampled_from([0, 7, None]),
        "spanner": st.sampled_from([None, None, 2]),
        "shards": st.integers(1, 2),
    }
)


@given(small_graphs(), st.integers(0, 5), st.integers(0, 9))
def test_each_vertex_keeps_its_lightest_edges_to_earlier_vertices(graph, room, seed):
    count, random = graph.vertices, np.random.default_rng(seed)
    order = random.permutation(count).astype(np.uint32)
    table = NearEdgeTable(NearEdgeTable.spec(order, np.full(count, room)).arrays, Setting())
    table.take(graph.take(random.integers(len(graph.weights), size=30)).plus(graph).edges())

    weight, expected = graph.matrix(), []
    for place, vertex in enumerate(order):
        earlier = [other for other in order[:place] if weight[vertex, other] < np.inf]
        chosen = sorted(earlier, key=lambda other: weight[vertex, other])[:room]
        expected += [(vertex, other, weight[vertex, other]) for other in chosen]
    assert list(zip(*table.rows(0, count).to_entries(), strict=True)) == sorted(expected)


@settings(max_examples=200)
@given(small_graphs(), builds)
def test_no_answer_is_longer_and_no_lower_bound_changes(graph, options):
    oracle, plain = (graph.build(near_edges=near, **options) for near in (True, False))
    (lower, upper), (plain_lower, plain_upper) = all_bounds(oracle), all_bounds(plain)
    assert (upper <= plain_upper).all()
    np.testing.assert_array_equal(lower, plain_lower)
    assert_keeps_its_guarantee(oracle, graph.exact())
    assert (plain.info["near_edges"], plain.info["entries"]) == (None, oracle.info["entries"])


@given(small_graphs(), st.integers(2, 4), st.sampled_from([0, None]))
def test_where_all_fit_no_edge_is_answered_above_its_weight(graph, k, cache):
    weight = graph.matrix()
    if np.isfinite(weight).sum(axis=1).max() <= 2 * k * graph.vertices ** (1 / k):
        upper = all_bounds(graph.build(k=k, edge_cache=cache))[1]
        assert (upper <= weight * (1 + 1e-9)).all()


def test_an_edge_that_is_no_shortest_path_gives_no_lower_bound():
    graph = random_graph(0, 150, 2000)
    oracle, exact = graph.build(), graph.exact()
    sources, targets, weights = snapshot_of(oracle).mapped.sketches.near_edges()
    assert np.mean(weights > exact[sources, targets]) > 0.5
    assert_keeps_its_guarantee(oracle, exact)


@pytest.mark.parametrize("cache", [0, 500, None])
def test_they_cost_no_pass_and_stay_within_their_bound(cache):
    graph = random_graph(0, 200, 15_000, "unit")
    oracle, plain = (graph.build(near_edges=near, edge_cache=cache) for near in (None, False))
    assert oracle.info["passes"] == plain.info["passes"]
    owners = snapshot_of(oracle).mapped.sketches.near_edges().sources
    assert 30 <= np.bincount(owners).max() <= 6 * 200 ** (1 / 3)


def test_from_keeps_them_off_unless_asked():
    graph = random_graph(0, 100, 900, "unit")
    plain = graph.take(slice(800)).build(near_edges=False)
    assert graph.build(from_oracle=plain).info["near_edges"] is None
    assert graph.build(from_oracle=plain, near_edges=True).info["near_edges"] > 0


def test_they_give_way_to_a_tight_memory_limit_and_k_stays(caplog):
    graph = random_graph(0, 3000, 200_000)
    oracle = graph.build(memory="199M")
    assert (oracle.k, oracle.info["near_edges"]) == (3, None)
    assert "no room for near edges" in caplog.text


def test_many_small_components_take_little_room():
    pairs = np.arange(0, 40_000, 2)
    oracle = streamoracle.build((pairs, pairs + 1))
    assert oracle.info["bytes"] < 100 * len(oracle)
    assert oracle.distances([0, 0, 39_999], [1, 2, 39_998]).tolist() == [1, np.inf, 1]
    later = streamoracle.build((np.append(pairs, 1), np.append(pairs + 1, 2)), from_oracle=oracle)
    assert later.distance(0, 3) == 3


def test_threads_that_pack_blocks_take_turns_to_read_the_rows(monkeypatch):
    """Reading trims them, with a working array that all rows share."""

    def rows(table, start, stop):
        readers.append(start)
        time.sleep(0.01)
        crowds.append(len(readers))
        readers.remove(start)
        return real_rows(table, start, stop)

    real_rows, readers, crowds = NearEdgeTable.rows, [], []
    monkeypatch.setattr(NearEdgeTable, "rows", rows)
    monkeypatch.setattr(LocalEngine, "block_entries", 1000)
    random_graph(0, 100, 500).build(threads=4)
    assert len(crowds) > 4
    assert max(crowds) == 1
