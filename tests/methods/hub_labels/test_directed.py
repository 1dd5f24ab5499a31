"""What is particular to directed graphs. `test_hub_labels` holds all their pairs against SciPy."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import connected_components

import streamoracle
from streamoracle import InputError, OptionError
from tests.support import all_bounds, invoke, random_graph, small_graphs

ONE_WAY = [("a", "b", 1), ("b", "c", 1), ("c", "a", 5), ("c", "sink", 1)]


@given(small_graphs(), st.sampled_from([0, 3, None]), st.sampled_from([None, 2]))
def test_single_source_distances_follow_the_arcs(graph, cache, hops):
    found = streamoracle.sssp(tuple(graph), 0, weight=3, directed=True, edge_cache=cache, hops=hops)
    expected = graph.exact(directed=True)[0]
    if hops:
        step = graph.matrix(directed=True)
        np.fill_diagonal(step, 0)
        expected = (step[0][:, None] + step).min(axis=0)
    np.testing.assert_allclose(found.table["distance"], expected, rtol=1e-9)


@given(small_graphs(), st.sampled_from([0, None]))
def test_the_vertices_outside_the_largest_component_are_counted(graph, cache):
    labels = connected_components(graph.matrix(directed=True) < np.inf, connection="strong")[1]
    info = graph.build(directed=True, edge_cache=cache).info
    assert info["outside_largest_component"] == graph.vertices - np.bincount(labels).max()


def test_the_summary_says_what_became_of_the_direction(tmp_path):
    (edges := tmp_path / "arcs.csv").write_text("source,target,weight\na,b,1\nb,a,6\nb,c,1\n")
    said = [
        invoke("replay", edges, "-o", tmp_path / "o", "--exact", *flags).stdout
        for flags in ([], ["--undirected"], ["--directed"])
    ]
    assert ["direction was ignored" in each for each in said] == [True, False, False]
    assert "exact (hub labels, directed)" in said[2]
    assert "1 of the vertices outside the largest strongly connected component" in said[2]


def test_every_question_runs_from_the_source():
    oracle = streamoracle.build(ONE_WAY, directed=True)
    assert (oracle.directed, oracle.stretch_bound) == (True, 1)
    assert oracle.nearest("b", ["a", "sink"], 2) == [("sink", 2), ("a", 6)]
    assert (oracle.distance("sink", "c"), oracle.path("sink", "c")) == (math.inf, [])
    assert oracle.path("b", "a") == ["b", "c", "a"]
    assert oracle.info["id"] != streamoracle.build(ONE_WAY, exact=True).info["id"]
    assert not streamoracle.build(ONE_WAY).directed


def test_verify_and_from_take_the_direction_from_the_oracle():
    graph = random_graph(0, 60, 200)
    earlier = graph.take(slice(120)).build(directed=True)
    later = graph.build(from_oracle=earlier)
    np.testing.assert_array_equal(all_bounds(later)[1], graph.exact(directed=True))
    assert streamoracle.verify(later, tuple(graph), weight=3).ok
    turned = graph.targets, graph.sources, graph.weights
    assert not streamoracle.verify(later, turned, weight=3).ok
    with pytest.raises(InputError, match="must begin with the same"):
        streamoracle.build(turned, weight=3, from_oracle=earlier)
    with pytest.raises(OptionError, match="is undirected, so it cannot go with directed=True"):
        graph.build(from_oracle=graph.build(exact=True), directed=True)


@pytest.mark.parametrize(
    ("function", "options"),
    [
        (streamoracle.build, {"k": 2}),
        (streamoracle.build, {"stretch": 3}),
        (streamoracle.build, {"hopset": True}),
        (streamoracle.build, {"spanner": 2}),
        (streamoracle.sssp, {"sources": "a", "hopset": True}),
        (streamoracle.sssp, {"sources": "a", "spanner": 2}),
        (streamoracle.hopset, {}),
        (streamoracle.spanner, {"t": 2}),
        (streamoracle.simulate_clique, {}),
        (streamoracle.simulate_mpc, {"gamma": 0.5}),
        (streamoracle.simulate_mpc_sssp, {"vertex": "a", "gamma": 0.5}),
    ],
)
def test_what_needs_an_undirected_graph_is_refused_with_the_reason(function, options):
    with pytest.raises(OptionError, match="only for undirected graphs"):
        function(ONE_WAY, directed=True, **options)


@pytest.mark.parametrize("name", ["bremen_time.gr.gz", "Delft.graphml.gz"])
def test_public_road_networks_get_a_tree(graphs, name):
    oracle = streamoracle.build(graphs / "directed" / name, directed=True)
    assert oracle.info["layout"] == "tree"
    assert streamoracle.verify(oracle, graphs / "directed" / name, samples=8).ok
