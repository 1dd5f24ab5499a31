"""The spanner's stretch, size and passes, and the oracles that are built on it."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streamoracle import OptionError, build, spanner
from streamoracle.edges.batch import Edges
from streamoracle.edges.entries import Entries
from streamoracle.plans.spanner import spanner_plan
from streamoracle.request.build_size import BuildSize
from streamoracle.tables.links import LinkRule, LinkTable, may_link
from streamoracle.tables.phase import Phase
from streamoracle.tables.table import Setting
from tests.plans.shortcut_truth import caches, edges_of, run, scrambled, shards, with_all_vertices
from tests.support import (
    ROUNDING,
    Graph,
    assert_keeps_its_guarantee,
    random_graph,
    small_graphs,
    survey_of,
)

ts = st.integers(1, 5)


@settings(max_examples=300)
@given(small_graphs(most_vertices=70), ts, st.integers(0, 9))
def test_every_edge_is_stretched_at_most_2t_minus_1(graph, t, seed):
    result = run(spanner, graph, t, seed=seed)
    kept = edges_of(result)
    assert set(zip(*kept, strict=True)) <= {
        (min(u, v), max(u, v), weight) for u, v, weight in zip(*graph, strict=True) if u != v
    }
    detours = with_all_vertices(kept, graph).exact()[graph.sources, graph.targets]
    assert (detours <= (2 * t - 1) * graph.weights * ROUNDING).all()
    assert result.info["stretch_bound"] == 2 * t - 1


@given(small_graphs(), ts, st.sampled_from([0, 3, 1000]), shards)
def test_it_does_not_depend_on_how_the_edges_come(graph, t, cache, shards):
    other = run(spanner, scrambled(graph), t, edge_cache=cache, shards=shards, shuffle=True)
    assert other.table == run(spanner, graph, t).table


@pytest.mark.parametrize("weights", ["unit", "whole", "ties and zeros"])
@pytest.mark.parametrize("t", [2, 3, 5])
def test_it_takes_t_passes_and_holds_little_more_than_itself(t, weights):
    result = run(spanner, random_graph(t, 1000, 200_000, weights), t)
    assert result.info["passes"] == 1 + t
    assert len(result) <= t * 1000 ** (1 + 1 / t)
    assert result.info["cached_edges"] == 0
    assert max(step["entries"] for step in result.info["ledger"]) <= 2 * len(result)


def test_flavor_network_keeps_under_a_fifth(graphs):
    result = spanner(graphs / "flavor-network.csv.gz", 3)
    assert len(result) < 0.2 * result.info["edges"]


@given(small_graphs(), st.integers(1, 3), ts, st.sampled_from([0, 0.5]), caches)
def test_oracles_keep_their_bounds_for_the_original_graph(graph, k, t, epsilon, cache):
    oracle = graph.build(k=k, spanner=t, epsilon=epsilon, edge_cache=cache)
    assert oracle.stretch_bound == pytest.approx((2 * k - 1) * (2 * t - 1) * (1 + epsilon))
    assert_keeps_its_guarantee(oracle, graph.exact())


@given(small_graphs(), st.sampled_from([None, 2, 3]), st.sampled_from([None, 2]))
def test_oracles_grow_with_and_without_a_spanner(graph, before, after):
    earlier = graph.build(spanner=before)
    grown = graph.plus(random_graph(1, graph.vertices, graph.vertices, "tenths"))
    assert_keeps_its_guarantee(grown.build(spanner=after, from_oracle=earlier), grown.exact())


def test_routes_through_a_spanner_are_real():
    graph = random_graph(0, 60, 900)
    oracle, weights = graph.build(spanner=2, paths=True), graph.matrix()
    for target in range(1, 60):
        route = [*map(int, oracle.path(0, target))]
        assert weights[route[:-1], route[1:]].sum() <= oracle.distance(0, target)


@pytest.mark.parametrize(("passes", "bound"), [(1, None), (3, None), (4, 25)])
def test_half_a_spanner_earns_no_bound(passes, bound):
    graph = random_graph(0, 60, 900)
    oracle = graph.build(spanner=3, edge_cache=0, max_passes=passes)
    assert oracle.stretch_bound == bound
    assert_keeps_its_guarantee(oracle, graph.exact())


def test_a_spanner_that_may_not_fit_is_announced(caplog):
    graph, empty = random_graph(0, 500, 20_000), BuildSize(500, 0).beside_tables(3) + 100_000
    run(spanner, graph, 2, memory=2 * empty)
    assert not caplog.text
    run(spanner, graph, 2, memory=empty)
    assert "a larger T keeps fewer" in caplog.text


def test_the_result_is_an_input():
    result = spanner([("a", "b", 1), ("b", "c", 1.5), ("a", "b", 4)], 1, weight=3)
    assert build(result.table, k=1).distance("a", "c") == 2.5


@pytest.mark.parametrize("t", [0, 65, 1.5, None])
def test_t_is_checked(t):
    with pytest.raises(OptionError, match="t must be a whole number from 1 to 64"):
        spanner([(0, 1)], t)


@given(small_graphs(weights=["ties and zeros"]), st.integers(0, 99))
def test_links_by_messages_equal_links_by_passes(graph, seed):
    count, random = graph.vertices, np.random.default_rng(seed)
    cluster, group, least = random.integers(0, [[6], [4], [2]], (3, count)).astype(np.uint32)
    floor, ceiling = random.integers(0, [[2], [6]], (2, count)).astype(float)
    arrays = LinkRule(cluster, floor, ceiling, group, least)._asdict()
    streamed, messaged = LinkTable(arrays, Setting()), LinkTable(arrays, Setting())
    ends = graph.sources.astype(np.uint32), graph.targets.astype(np.uint32)
    streamed.relax(Edges(*ends, graph.weights), np.zeros(len(graph.weights), np.uint32))

    messaged.seed(None)
    assert messaged.take_fresh().hubs.tolist() == list(range(count))
    arcs = Graph(*ends, graph.weights).plus(Graph(*ends[::-1], graph.weights))
    offers = Entries(*arcs.take(np.lexsort((arcs.targets, arcs.weights))))
    near, far = ({name: facts[end] for name, facts in arrays.items()} for end in offers[:2])
    offers = offers.take(may_link(near, far, offers.distances))
    _, least_offers = np.unique([offers.vertices, group[offers.hubs]], axis=1, return_index=True)
    assert messaged.offer(offers.take(least_offers)) == len(least_offers)
    assert not messaged.take_fresh().size
    np.testing.assert_equal(*(table.rows(0, count).to_entries() for table in (streamed, messaged)))


@pytest.mark.parametrize(("t", "sampled"), [(2, 64), (3, 256), (4, 512)])
def test_a_round_samples_one_cluster_in_the_t_th_root_of_n(t, sampled):
    joining = next(spanner_plan(survey_of(random_graph(0, 4096, 9000)), t, 0, Phase("", ())))
    assert np.count_nonzero(joining.tables[0].arrays["group"] == 0) == sampled
