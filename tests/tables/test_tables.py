"""The tables by themselves, against brute force."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from streamoracle.edges.batch import Edges
from streamoracle.edges.entries import Entries
from streamoracle.edges.graph import Graph
from streamoracle.methods.registry import table_named
from streamoracle.tables.bunches import BunchTable
from streamoracle.tables.cache import EdgeCache
from streamoracle.tables.grow import grow
from streamoracle.tables.locality import localised
from streamoracle.tables.phase import Phase
from streamoracle.tables.pivots import PivotTable
from streamoracle.tables.search import Scratch, search
from streamoracle.tables.shard import Shard
from streamoracle.tables.table import Setting
from tests.support import generated, random_graph, small_graphs


def as_matrix(table, count):
    matrix = np.full((count, count), np.inf)
    vertices, hubs, distances = table.rows(0, count).to_entries()
    matrix[hubs, vertices] = distances
    return matrix


def all_sources(count, radius=np.inf):
    return BunchTable.spec(np.arange(count, dtype=np.uint32), np.full(count, radius))


def started(phase, count):
    shard = Shard(count, EdgeCache(count, 0), 0, 1, threads=1)
    shard.open(Phase.from_bundle(phase.to_bundle(), table_named))
    shard.seed()
    return shard


def sweep(shard, edges):
    shard.begin_pass()
    shard.relax(edges)
    return shard.end_pass()


@given(small_graphs(20), st.integers(1, 4))
def test_synchronous_passes_give_exactly_the_hop_limited_distances(graph, hops):
    count, step = graph.vertices, graph.matrix()
    shard = started(Phase("", (all_sources(count),), hops=hops), count)
    expected = np.where(np.eye(count), 0, np.inf)
    for _ in range(hops):
        sweep(shard, graph.edges())
        expected = np.minimum(expected, (expected[:, :, None] + step).min(axis=1))
    np.testing.assert_array_equal(as_matrix(shard.tables[0], count), expected)


@given(small_graphs(weights=["unit", "ties and zeros"]), st.booleans())
def test_the_lowest_of_equally_near_sources_is_the_pivot(graph, held):
    count, sources = graph.vertices, np.arange(0, graph.vertices, 4, dtype=np.uint32)
    table = PivotTable.spec(sources, np.full(count, 3.5), break_ties=True)
    shard = started(Phase("", (table,), held=graph.edges() if held else Edges.empty()), count)
    while not sweep(shard, graph.edges()).stable:
        assert not held
    exact, found = graph.exact()[sources], shard.tables[0].rows(0, count).to_entries()
    near = exact.min(axis=0) < 3.5
    assert found.vertices.tolist() == np.flatnonzero(near).tolist()
    assert found.hubs.tolist() == sources[exact.argmin(axis=0)][near].tolist()
    assert found.distances.tolist() == exact.min(axis=0)[near].tolist()


def test_passes_that_are_broken_off_hide_no_edge():
    graph = random_graph(3, 30, 60)
    shard = started(Phase("", (all_sources(30),)), 30)
    for _ in range(3):
        shard.begin_pass()
    while not sweep(shard, graph.edges()).stable:
        pass
    np.testing.assert_array_equal(as_matrix(shard.tables[0], 30), graph.exact())


@pytest.mark.parametrize("radius", [4000.0, np.inf])
def test_scattered_vertex_numbers_are_gathered_without_changing_a_distance(radius):
    count, grid = 40_000, generated("grid", 40_000, 79_000)
    scatter = np.random.default_rng(0).permutation(count).astype(np.uint32)
    edges = Edges(scatter[grid.sources], scatter[grid.targets], grid.weights)
    graph, sources = Graph.from_edges(count, edges), np.arange(0, count, 2000, dtype=np.uint32)
    numbers = localised(graph)[1].astype(int)
    assert np.median(abs(numbers[edges.sources] - numbers[edges.targets])) < 100

    table = BunchTable(BunchTable.spec(sources, np.full(count, radius)).arrays, Setting(threads=2))
    table.seed(graph)
    matrix = coo_array((edges.weights, edges[:2]), shape=(count, count))
    exact = dijkstra(matrix, directed=False, indices=sources).T
    found = table.rows(0, count).to_entries()
    vertices, columns = np.nonzero(exact < radius)
    np.testing.assert_array_equal(found, (vertices, sources[columns], exact[exact < radius]))


@pytest.mark.parametrize("scale", [1.0, 2.0**24 + 1, 0.1])
@pytest.mark.parametrize(("count", "radius"), [(1500, np.inf), (70_000, 3.0)])
def test_a_grown_table_is_exact_before_and_after_it_can_change(count, radius, scale):
    """A ring. Its slabs have hubs of one, two or four bytes, and distances of four or eight."""
    ring = np.arange(count, dtype=np.uint32)
    graph = Graph.from_edges(count, Edges(ring, np.roll(ring, 1), np.full(count, scale)))
    lengths = np.concatenate([[0], np.cumsum(np.full(count // 2, scale))])
    for sources in (ring, ring[::100].copy()):
        spec = BunchTable.spec(sources, np.full(count, (radius - 0.5) * scale))
        table = BunchTable(spec.arrays, Setting())
        assert table.seed(graph) == len(sources) * min(count, 2 * radius - 1)
        for _ in range(2):
            vertices, hubs, distances = table.rows(37, count).to_entries(37)
            apart = abs(vertices.astype(int) - hubs)
            np.testing.assert_array_equal(distances, lengths[np.minimum(apart, count - apart)])
            assert (np.diff(vertices.astype(int) * count + hubs) > 0).all()
            assert len(vertices) + table.rows(0, 37).size.sum() == table.entries
            table.begin_pass(synchronous=False)


@pytest.mark.parametrize("sources", [0, 1, 255, 256, 257, 65_535, 65_536, 65_537])
def test_a_slab_counts_a_row_that_has_every_source(sources):
    """A star, whose leaves are the sources and keep only themselves."""
    leaves = np.arange(1, sources + 1, dtype=np.uint32)
    threshold = np.array([np.inf, *[0.5] * sources])
    graph = Graph.from_edges(sources + 1, Edges(leaves * 0, leaves, leaves * 1.0))
    slabs = grow(leaves, threshold, graph.below(threshold), threads=1)
    expected = np.hstack([(leaves * 0, leaves, leaves), (leaves, leaves, leaves * 0)])
    for storage in (slabs, slabs.to_pool(threshold)):
        np.testing.assert_array_equal(storage.rows(0, sources + 1).to_entries(), expected)


@given(small_graphs(), st.integers(0, 9))
def test_grown_clusters_end_at_thresholds_that_may_be_zero(graph, seed):
    count, exact = graph.vertices, graph.exact()
    threshold = exact[np.random.default_rng(seed).random(count) < 0.3].min(axis=0, initial=np.inf)
    table = BunchTable(BunchTable.spec(np.arange(count), threshold).arrays, Setting())
    table.seed(Graph.from_edges(count, graph.edges()))
    found = as_matrix(table, count)
    clear = ~np.isclose(exact, threshold, rtol=1e-9, atol=0) | (threshold == 0)  # of rounding
    np.testing.assert_array_equal(found[clear], np.where(exact < threshold, exact, np.inf)[clear])


def test_a_search_that_is_given_up_is_made_good():
    """A fan, whose rim shortens the way to each vertex again and again."""
    count, rim = 3000, np.arange(1, 3000, dtype=np.uint32)
    spokes = Edges(rim * 0, rim, rim[::-1] * 2.0)
    edges = Edges.join([spokes, Edges(rim[:-1], rim[1:], np.ones(2998))])
    graph, sources = Graph.from_edges(count, edges), np.uint32([0, 1500, 2999])
    unlimited = np.full(count, np.inf)
    assert 0 < grow(sources, unlimited, graph, threads=1).entries < 3 * count
    table = BunchTable(BunchTable.spec(sources, unlimited).arrays, Setting())
    table.seed(graph)
    matrix = coo_array((edges.weights, edges[:2]), shape=(count, count))
    exact = dijkstra(matrix, directed=False, indices=sources)
    np.testing.assert_array_equal(as_matrix(table, count)[sources], exact)


@pytest.mark.parametrize(("vertex", "length", "expected"), [
    (1, 5.0, [0, 5, 6, np.inf]),
    (1, 2.0, [0, 2, 3, np.inf]),
    (3, 7.0, [0, 5, 6, 7]),
    (3, 20.0, [0, 5, 6, np.inf]),
])  # fmt: skip
def test_known_entries_are_added_to_what_the_held_edges_give(vertex, length, expected):
    edges = Edges(np.uint32([0, 1]), np.uint32([1, 2]), np.array([5.0, 1.0]))
    known = Entries(np.uint32([vertex]), np.uint32([0]), np.array([length]))
    table = BunchTable(BunchTable.spec(np.uint32([0]), np.full(4, 10.0), known).arrays, Setting())
    table.seed(Graph.from_edges(4, edges))
    np.testing.assert_array_equal(as_matrix(table, 4)[0], expected)


@pytest.mark.parametrize("order", [1, -1])
def test_a_hub_with_sorted_edges_is_searched_within_the_allowed_effort(order):
    leaves = np.arange(1, 50_000, dtype=np.uint32)
    graph = Graph.from_edges(50_000, Edges(leaves * 0, leaves, leaves[::order] * 1.0))
    best, reached = np.full(50_000, np.inf), np.empty(50_001, np.uint32)
    assert search(graph, Scratch.for_graph(graph), np.uint32(0), best, reached) == (50_000, True)


def test_a_cache_too_small_for_the_stream_starts_from_the_lightest_edges():
    graph, cache = random_graph(0, 50, 3000, "1e-9 to 1e12"), EdgeCache(50, 200)
    assert cache.fill([graph.edges()], 3000) == 3000
    assert not cache.complete
    assert 0 < cache.size <= 200
    matrix = graph.matrix()
    np.fill_diagonal(matrix, np.inf)
    assert set(matrix.min(axis=1)) <= set(cache.edges().weights)


def test_edges_that_support_nothing_leave_first():
    cache, chain = EdgeCache(20, 8), np.arange(9, dtype=np.uint32)
    cache.hold(Edges(chain[:-1], chain[1:], np.arange(8.0)), complete=False)
    arrivals = Edges(chain[:3] + 10, chain[:3] + 11, np.array([50.0, 60.0, 70.0]))
    cache.admit(arrivals, np.array([5, 1, 9], np.uint32), lambda edges: edges.weights >= 2)
    assert sorted(cache.edges().weights) == [2, 3, 4, 5, 6, 7, 50, 70]
    assert cache.peak == 8
