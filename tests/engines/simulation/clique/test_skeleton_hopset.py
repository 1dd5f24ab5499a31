"""The hopset of Censor-Hillel and others, and its table, on the clique and on the local engine."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streamoracle import simulate_clique
from streamoracle.edges.entries import Entries
from streamoracle.plans.skeleton_hopset import hitting_set, hop_bound, skeleton_hopset_plan
from streamoracle.tables.nearest import NearestTable
from streamoracle.tables.phase import Phase
from tests.engines.simulation.clique.controllers import controller_for
from tests.support import Graph, generated, random_graph, small_graphs

ENGINES = ("clique", "streamed", "cached")


def hopset_of(graph, hops, engine="clique"):
    controller, survey = controller_for(graph, engine)
    return Graph(*controller.run(skeleton_hopset_plan(survey, hops, 0, Phase("", ()))).edges)


def nearest(graph, count, stops, engine, hops=None):
    def plan():
        return (yield Phase("", (NearestTable.spec(count, stops),), hops=hops))

    return controller_for(graph, engine)[0].run(plan()).tables[0]


@settings(max_examples=60)
@given(
    small_graphs(weights=("unit", "ties and zeros", "whole")),
    st.integers(1, 12),
    st.sampled_from(ENGINES),
    st.sampled_from([None, 40]),
)
def test_each_vertex_finds_its_nearest(graph, count, engine, hops):
    found, exact = (
        nearest(graph, count, np.zeros(graph.vertices, bool), engine, hops),
        graph.exact(),
    )
    assert (found.distances == exact[found.vertices, found.hubs]).all()
    for vertex, row in enumerate(np.sort(exact)[:, :count]):
        own = found.take(found.vertices == vertex)
        assert sorted(own.distances) == row[np.isfinite(row)].tolist()
        assert (np.diff(own.hubs.astype(int)) > 0).all()


@settings(max_examples=40)
@given(small_graphs(weights=("unit", "ties and zeros", "whole")), st.sampled_from(ENGINES))
def test_a_list_ends_at_its_nearest_stop(graph, engine):
    stops = np.arange(graph.vertices) % 6 == 0
    found, exact = nearest(graph, graph.vertices, stops, engine), graph.exact()
    rows = np.full_like(exact, np.inf)
    rows[found.vertices, found.hubs] = found.distances
    to_stop = exact[:, stops].min(axis=1)
    assert (rows[:, stops].min(axis=1) == to_stop).all()
    assert (rows == exact)[exact < to_stop[:, None]].all()


def test_the_hitting_set_hits_even_lists_that_chance_misses():
    vertices = np.arange(400, dtype=np.uint32).repeat(2)
    lists = Entries(vertices, (vertices + np.tile([0, 1], 400)) % 400, np.zeros(800))
    chosen = hitting_set(np.arange(400) % 20 == 0, lists, 2)
    assert chosen[lists.hubs].reshape(400, 2).any(axis=1).all()
    assert not chosen.all()


@pytest.mark.parametrize("hops", [3, hop_bound(400, 1)])
def test_few_hops_come_near_every_distance(hops):
    """With 3 hops the skeleton needs several rounds of detection to join its far ends."""
    graph = Graph(np.arange(399), np.arange(1, 400), np.random.default_rng(0).integers(1, 9, 399))
    hopset, exact = hopset_of(graph, hops), graph.exact()
    assert (hopset.weights >= exact[hopset.sources, hopset.targets]).all()
    assert len(hopset.weights) < 2 * 400**1.5
    matrix, found = graph.plus(hopset).matrix(), exact[::40] + np.where(exact[::40], np.inf, 0)
    for _ in range(2 * hops):
        found = np.minimum(found, (found[:, :, None] + matrix).min(axis=1))
    assert (found <= 1.1 * exact[::40]).all()


def test_the_plan_gives_the_same_hopset_on_a_stream():
    graph = random_graph(0, 120, 300, span=5)
    np.testing.assert_array_equal(hopset_of(graph, 4), hopset_of(graph, 4, "streamed"))


def test_products_find_what_messages_to_neighbours_find(monkeypatch):
    graph = random_graph(0, 300, 900, span=5)
    direct = hopset_of(graph, 4)
    monkeypatch.setattr("streamoracle.engines.simulation.clique.engine._PRODUCT_ROUNDS", 0)
    controller, survey = controller_for(graph, "multiplying")
    multiplied = controller.run(skeleton_hopset_plan(survey, 4, 0, Phase("", ()))).edges
    np.testing.assert_array_equal(multiplied, direct)
    detection = {each.primitive for each in controller.engine.trace.rounds if "det" in each.phase}
    assert "product" in detection
    assert "relax" not in detection


@pytest.mark.slow
def test_eight_times_the_path_takes_at_most_twice_the_rounds():
    paths = (tuple(generated("path", vertices, vertices - 1)) for vertices in (512, 4096))
    short, long = (simulate_clique(each, weight=3, hopset_kind="censor-hillel") for each in paths)
    assert len(long.trace) <= min(2 * len(short.trace), 2000)
