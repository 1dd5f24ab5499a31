"""Which layout a graph gets, and the shapes that could make labels large."""

import logging
import time

import numpy as np
import pytest

import streamoracle
from streamoracle import OptionError, StreamOracleError
from streamoracle.api import progress
from streamoracle.methods.hub_labels import choice
from streamoracle.methods.hub_labels.search import build as search_build
from streamoracle.methods.hub_labels.tree import metis
from tests.engines.kafka.helpers import wait_until
from tests.support import Graph, all_bounds, generated, invoke, invoke_json, random_graph


def streets(side):
    """A grid with two fifths of its edges gone, which has small cuts."""
    graph = generated("grid", side * side, 2 * side * (side - 1))
    return graph.take(np.random.default_rng(0).random(len(graph.weights)) < 0.6)


@pytest.mark.parametrize(
    ("graph", "layout", "reason"),
    [
        (streets(80), "tree", "small cuts"),
        (generated("geometric", 3000, 24_000), "tree", "small cuts"),
        (generated("grid", 6400, 12_640), "pruned", "times as large"),
    ],
)
def test_the_layout_suits_the_graph_and_is_foreseen(graph, layout, reason):
    info = graph.build(exact=True).info
    foreseen = streamoracle.estimate(tuple(graph), weight=3, exact=True)["hub_labels"]
    assert info["layout"] == foreseen["layout"] == layout
    assert reason in info["layout_reason"] == foreseen["layout_reason"]
    assert foreseen["file_bytes"] == pytest.approx(info["bytes"], rel=0.25)


@pytest.mark.parametrize("kind", ["power-law", "random"])
def test_a_graph_without_small_cuts_is_not_dissected(kind, monkeypatch):
    monkeypatch.delattr(choice, "dissect")
    assert generated(kind, 2000, 8000).build(exact=True).info["layout"] == "pruned"


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("kind", ["power-law", "grid"])
def test_a_build_fits_a_limit_of_its_own_estimate(kind, weighted, tmp_path):
    graph = generated(kind, 2000, 3900)
    weights = graph.weights if weighted else np.ones(len(graph.weights))
    edges = Graph(graph.sources, graph.targets, weights).write(tmp_path / "edges.csv")
    foreseen = streamoracle.estimate(edges, exact=True)["hub_labels"]
    info = streamoracle.build(edges, exact=True, memory=foreseen["memory_bytes"]).info
    assert (info["layout"], info["updatable"], info["passes"]) == (foreseen["layout"], True, 1)


def test_a_tree_that_does_not_fit_gives_way_to_pruned_labels(monkeypatch):
    monkeypatch.setattr(choice, "_SHORTCUT_BYTES", 1 << 30)
    info = streets(10).build(exact=True).info
    assert (info["layout"], "memory limit" in info["layout_reason"]) == ("pruned", True)
    with pytest.raises(StreamOracleError, match="raise memory=, or leave out layout="):
        streets(10).build(layout="tree")


def test_labels_that_would_not_fit_give_way_to_a_search(tmp_path):
    edges = generated("random", 20_000, 100_000).write(tmp_path / "edges.csv")
    memory = (
        streamoracle.estimate(edges, layout="search")["hub_labels"]["memory_bytes"] + 50_000_000
    )
    foreseen = streamoracle.estimate(edges, exact=True, memory=memory)["hub_labels"]
    info = streamoracle.build(edges, exact=True, memory=memory).info
    assert info["layout"] == foreseen["layout"] == "search"
    assert "memory limit" in info["layout_reason"] == foreseen["layout_reason"]


@pytest.mark.parametrize(("cheap", "layout"), [(choice.CHEAP_SEARCH, "search"), (10, "pruned")])
@pytest.mark.parametrize("large_graph", [1000, 10**6])
def test_very_large_labels_give_way_if_searches_are_cheap(monkeypatch, cheap, layout, large_graph):
    monkeypatch.setattr(choice, "VERY_LARGE", 100_000)
    monkeypatch.setattr(choice, "CHEAP_SEARCH", cheap)
    monkeypatch.setattr(search_build, "_LARGE_GRAPH", large_graph)
    graph = generated("power-law", 2000, 8000)
    oracle = graph.build(exact=True, label_type=int)
    foreseen = streamoracle.estimate(tuple(graph), weight=3, exact=True)["hub_labels"]
    assert oracle.info["layout"] == foreseen["layout"] == layout
    np.testing.assert_array_equal(oracle.distances(0, list(oracle)), graph.exact()[0, list(oracle)])


def test_an_update_chooses_again_when_the_graph_has_become_another(caplog):
    graph = generated("power-law", 3000, 20_000)
    small = graph.take(slice(100)).build(exact=True)
    whole = small.updated(tuple(graph), weight=3)
    assert (small.info["layout"], whole.info["layout"]) == ("tree", "pruned")
    assert "pruned" in caplog.text
    searched = whole.updated([], layout="search")
    assert searched.updated([(1, 2, 0)], weight=3).info["layout"] == "search"
    ends = graph.sources[:200], graph.targets[-200:]
    for other in (searched, searched.updated([], layout="pruned")):
        np.testing.assert_array_equal(other.distances(*ends), whole.distances(*ends))


@pytest.mark.parametrize("layout", [None, "pruned"])
def test_houses_at_street_corners_cost_little(layout):
    graph, random = streets(70), np.random.default_rng(0)
    houses = np.arange(graph.vertices // 5) + graph.vertices
    corners = random.choice(random.choice(graph.sources, 90), len(houses))
    plain, built_up = (
        each.build(exact=True, layout=layout).info
        for each in (graph, graph.plus(Graph(corners, houses, np.ones(len(houses)))))
    )
    assert built_up["layout"] == plain["layout"]
    assert built_up["bytes"] <= 1.5 * plain["bytes"]


@pytest.mark.parametrize("layout", ["tree", "pruned"])
def test_the_numbering_does_not_decide_the_size(layout):
    sources = np.arange(6000).repeat(8)
    targets = (sources + np.tile(np.arange(1, 9), 6000)) % 6000
    in_order, shuffled = (
        Graph(ids[sources], ids[targets], np.ones(len(sources))).build(layout=layout).info["bytes"]
        for ids in (np.arange(6000), np.random.default_rng(0).permutation(6000))
    )
    assert in_order <= 1.3 * shuffled


def test_a_long_path_is_cut_in_halves():
    graph = Graph(np.arange(19_999), np.arange(1, 20_000), np.ones(19_999))
    oracle = graph.build(exact=True)
    assert (oracle.distance(0, 19_999), oracle.info["layout"]) == (19_999, "tree")
    assert oracle.info["entries"] < 30 * 20_000


def test_another_process_gives_the_same_dissection(monkeypatch):
    graph = generated("grid", 400, 760)
    here = graph.build(layout="tree")
    monkeypatch.setattr(metis, "_MOST_ARCS_IN_PROCESS", 0)
    assert [*map(graph.build(layout="tree").sketch, here)] == [*map(here.sketch, here)]


@pytest.mark.parametrize("weight", [2**28, 2**30 - 1, 2**30, 2**31 - 1])
def test_sums_that_outgrow_narrow_tree_labels(weight):
    ring = Graph(np.arange(40), (np.arange(40) + 1) % 40, np.full(40, float(weight)))
    np.testing.assert_array_equal(all_bounds(ring.build(layout="tree"))[1], ring.exact())


def test_a_cache_that_cannot_be_kept_is_said_once(caplog):
    with caplog.at_level(logging.WARNING):
        random_graph(0, 100, 2000).build(exact=True, edge_cache=50)
    assert caplog.text.count("edge_cache=50 cannot be kept") == 1


def test_info_and_estimate_say_which_layout(tmp_path):
    edges = streets(8).write(tmp_path / "streets.csv")
    invoke("replay", edges, "-o", oracle := tmp_path / "o", "--exact")
    for arguments in (("info", oracle), ("estimate", edges, "--exact")):
        assert "tree labels: the graph is small" in invoke(*arguments).stdout
    assert invoke_json("info", oracle)["method"] == "hub-labels"
    with pytest.raises(OptionError, match="layout= is for hub labels"):
        streamoracle.build(edges, layout="tree", stretch=5)


def test_a_long_stage_shows_progress_off_a_terminal(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_SECONDS_BETWEEN_LINES", 0.01)
    with progress.observing(show_progress=True) as observer:
        observer.begin("waiting for edges")
        time.sleep(0.05)
        assert not capsys.readouterr().err
        observer.begin("labels")
        observer.detail("12 MiB")
        wait_until(lambda: "labels: 12 MiB, " in capsys.readouterr().err)


@pytest.mark.parametrize(
    "name",
    [
        "rome99.gr",
        "us-airports.csv",
        "facebook_combined.txt.gz",
        "flavor-network.csv.gz",
        "email-Enron.txt.gz",
    ],
)
def test_the_estimate_on_public_graphs(graphs, name):
    foreseen = streamoracle.estimate(graphs / name, exact=True)["hub_labels"]
    info = streamoracle.build(graphs / name, exact=True).info
    assert (foreseen["entries"], foreseen["file_bytes"]) == pytest.approx(
        (info["entries"], info["bytes"]), rel=0.25
    )
