"""The oracle's guarantees, on all pairs, against SciPy and against the definitions."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streamoracle.edges.entries import Entries
from streamoracle.methods.thorup_zwick.plan import EarlierTables, oracle_plan
from streamoracle.oracle.oracle import snapshot_of
from streamoracle.store.packing import unpack
from streamoracle.tables.phase import Outcome, Phase
from tests.support import Graph, all_bounds, assert_keeps_its_guarantee, random_graph, small_graphs

ks = st.integers(1, 6)
caches = st.sampled_from([0, 1, 3, 12, 40, None, 10_000])
samplings = st.sampled_from(["mixed", "uniform"])


def bunch_matrix(oracle):
    """[v, s] is v's entry for hub s, or inf; and each vertex's level."""
    file = snapshot_of(oracle).file
    levels = file.arrays["levels"]
    matrix = np.full((len(oracle), len(oracle)), np.inf)
    for rows in unpack(file.sketches, np.flatnonzero(levels == oracle.k - 1).astype(np.uint32)):
        vertices, hubs, distances = rows.to_entries()
        matrix[vertices, hubs] = distances
    return matrix, levels


@settings(max_examples=600)
@given(small_graphs(), ks, st.sampled_from([0, 0.1, 0.5, 3]), caches, samplings, st.integers(1, 3))
def test_every_pair_is_within_the_bound(graph, k, epsilon, cache, sampling, shards):
    oracle = graph.build(k=k, epsilon=epsilon, edge_cache=cache, sampling=sampling, shards=shards)
    assert oracle.stretch_bound == (2 * k - 1) * (1 + epsilon)
    assert_keeps_its_guarantee(oracle, graph.exact())
    if cache is not None:
        assert oracle.info["cached_edges"] <= cache


@settings(max_examples=300)
@given(small_graphs(), ks, caches, samplings, st.integers(0, 5))
def test_bunches_equal_their_definition(graph, k, cache, sampling, seed):
    oracle = graph.build(k=k, edge_cache=cache, sampling=sampling, seed=seed)
    found, levels = bunch_matrix(oracle)
    from_hub = graph.exact().T
    to_set = np.array([from_hub[:, levels >= i].min(axis=1, initial=np.inf) for i in range(k + 1)])
    expected = np.where(from_hub < to_set[levels + 1].T, from_hub, np.inf)
    np.testing.assert_array_equal(found, expected)
    assert oracle.info["entries"] == np.isfinite(expected).sum()


@settings(max_examples=200)
@given(small_graphs(), ks, caches, st.integers(1, 4), st.integers(1, 4), st.integers(1, 3))
def test_answers_do_not_depend_on_how_the_edges_come(graph, k, cache, partitions, shards, threads):
    plain = graph.build(k=k, threads=1)
    order = np.random.default_rng(k).permutation(len(graph.weights))
    sources, targets, weights = graph.take(order)
    other = Graph(targets, sources, weights).build(
        k=k,
        edge_cache=cache,
        partitions=partitions,
        shuffle=True,
        shards=shards,
        threads=threads,
    )
    np.testing.assert_array_equal(all_bounds(plain), all_bounds(other))
    assert plain.info["id"] == other.info["id"]


@pytest.mark.parametrize("weights", ["unit", "whole", "1e-9 to 1e12"])
@pytest.mark.parametrize("cache", [0, 500, 8_000])
def test_batches_large_enough_for_threads_change_nothing(weights, cache):
    graph = random_graph(1, 600, 70_000, weights, span=150)
    alone, together = (graph.build(edge_cache=cache, threads=threads) for threads in (1, 3))
    whole = graph.build(edge_cache=10**6)
    np.testing.assert_array_equal(all_bounds(together), all_bounds(whole))
    assert alone.info["passes"] == together.info["passes"]
    assert_keeps_its_guarantee(together, graph.exact())


@given(small_graphs(), ks, st.integers(1, 5), st.sampled_from([0, 3]))
def test_a_build_cut_short_gives_upper_bounds_and_claims_no_more(graph, k, max_passes, cache):
    full = graph.build(k=k, edge_cache=cache)
    oracle = graph.build(k=k, edge_cache=cache, max_passes=max_passes)
    assert oracle.info["passes"] == min(max_passes, full.info["passes"])
    assert (oracle.stretch_bound is None) == (full.info["passes"] > max_passes)
    assert_keeps_its_guarantee(oracle, graph.exact())


def test_a_search_that_is_given_up_still_ends_exact():
    """Each spoke starts a wave along the rim that the wave before it overtakes."""
    rim = np.arange(1, 400)
    graph = Graph(
        np.concatenate([rim[:-1], np.zeros_like(rim)]),
        np.concatenate([rim[1:], rim]),
        np.concatenate([np.ones(len(rim) - 1), rim * 1000.0]),
    )
    np.testing.assert_array_equal(all_bounds(graph.build(k=1))[1], graph.exact())


def test_a_dense_core_with_a_long_tail_stays_small():
    core, tail = random_graph(0, 1000, 50_000), np.arange(999, 19_999)
    graph = core.plus(Graph(tail, tail + 1, np.full(len(tail), 7.0)))
    for seed in range(3):
        oracle = graph.build(k=3, seed=seed)
        assert oracle.info["entries"] <= 2 * 1.25 * 3 * 20_000 ** (4 / 3)


def pivots_at(hub, distances):
    vertices = np.arange(len(distances), dtype=np.uint32)
    return Entries(vertices, np.full_like(vertices, hub), np.array(distances, float))


@pytest.mark.parametrize("pivots_finished", [True, False])
def test_thresholds_never_fall_with_the_level_and_both_phases_certify(pivots_finished):
    plan = oracle_plan(np.array([2, 1, 0], np.uint8), 3, Phase("", ()), EarlierTables(), None)
    next(plan)
    pivots = pivots_at(1, [4, 0, 7]), pivots_at(0, [0, 4, 6])  # as ε-stable tables may disagree
    bunches = plan.send(Outcome(pivots_finished, pivots))
    thresholds = [table.arrays["threshold"].tolist() for table in bunches.tables]
    assert thresholds == [[0, 0, 6], [0, 4, 6], [np.inf] * 3]
    with pytest.raises(StopIteration) as end:
        plan.send(Outcome(True, ()))
    assert end.value.value == pivots_finished
