"""Equally short routes, and routes around some vertices, against NetworkX and SciPy."""

import math
from itertools import islice, pairwise, takewhile

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

import streamoracle
from streamoracle import OptionError
from tests.support import Graph, generated, invoke, invoke_json, random_graph, small_graphs

kinds = st.fixed_dictionaries(
    {"layout": st.sampled_from(["tree", "pruned", "search"]), "directed": st.booleans()}
)
DIAMOND = (
    "source,target,weight,toll\na,b,1,5\nb,d,1,5\na,c,1,1\nc,d,1,1\na,e,2,0\ne,d,2,0\nb,f,1,0\n"
)


def as_networkx(matrix):
    graph = nx.DiGraph()
    graph.add_nodes_from(range(len(matrix)))
    arcs = np.argwhere(matrix < np.inf).tolist()
    graph.add_weighted_edges_from((u, v, matrix[u, v]) for u, v in arcs if u != v)
    return graph


def shortest_paths(matrix, source, target):
    """By Yen's algorithm, which visits no vertex twice even where edges weigh nothing."""
    if not nx.has_path(graph := as_networkx(matrix), source, target):
        return []
    length = nx.shortest_path_length(graph, source, target, "weight")
    paths = nx.shortest_simple_paths(graph, source, target, "weight")
    ties = takewhile(lambda path: nx.path_weight(graph, path, "weight") <= length + 1e-9, paths)
    return list(islice(ties, 51))


def without(matrix, blocked, source, target):
    matrix, blocked = matrix.copy(), [each for each in blocked if each not in (source, target)]
    matrix[blocked] = matrix[:, blocked] = np.inf
    return matrix


@settings(max_examples=300)
@given(small_graphs(14, ["unit", "ties and zeros", "tenths"]), kinds, st.data())
def test_routes_are_all_of_the_shortest_paths(graph, kind, data):
    vertex = st.integers(0, graph.vertices - 1)
    source, target, avoid = map(
        data.draw, (vertex, vertex, st.none() | st.sets(vertex, max_size=2))
    )
    oracle = graph.build(edge_cache=1000, label_type=int, **kind)
    matrix = without(graph.matrix(kind["directed"]), avoid or (), source, target)
    expected, routes = (
        shortest_paths(matrix, source, target),
        oracle.routes(source, target, 51, avoid=avoid),
    )
    paths = [route.vertices for route in routes]
    assert len(set(map(tuple, paths))) == len(paths) == len(expected)
    assert len(paths) > 50 or sorted(paths) == sorted(expected)
    assert paths[:1] == [oracle.path(source, target, avoid=avoid)][: len(paths)]
    for route in routes:
        steps = [matrix[step] for step in pairwise(route.vertices)]
        assert route.distances == pytest.approx(np.cumsum([0, *steps]))


def test_routes_equal_those_of_networkx_around_hubs():
    graph = generated("power-law", 400, 1600)
    graph = graph._replace(weights=np.ones(len(graph.weights)))
    oracle, theirs = graph.build(layout="search", label_type=int), as_networkx(graph.matrix())
    for source, target in np.random.default_rng(0).choice(graph.sources, (60, 2)).tolist():
        paths = [route.vertices for route in oracle.routes(source, target, 10_000)]
        assert sorted(paths) == sorted(nx.all_shortest_paths(theirs, source, target))


def test_a_few_routes_among_very_many_come_at_once():
    """A grid has 10^35 shortest routes, and a clique of free edges on one has dead ends galore."""
    graph, clique = generated("grid", 3600, 7080), np.triu_indices(30, 1)
    ends = (np.where(each, each + 3599, 0) for each in clique)
    graph = graph._replace(weights=np.ones(7080)).plus(Graph(*ends, np.zeros(435)))
    routes = graph.build(layout="search").routes(0, 3599, 20)
    assert len({tuple(route.vertices) for route in routes}) == 20
    assert {route.length for route in routes} == {118}


@settings(max_examples=200)
@given(small_graphs(16), kinds, st.none() | st.integers(0, 6), st.data())
def test_distances_pass_no_avoided_vertex_and_no_hub(graph, kind, max_degree, data):
    avoid = data.draw(st.lists(st.integers(0, graph.vertices - 1), max_size=3))
    is_joined = (graph.matrix() < np.inf) & ~np.eye(graph.vertices, dtype=bool)
    hubs = np.flatnonzero(is_joined.sum(axis=1) > (math.inf if max_degree is None else max_degree))
    matrix, every = graph.matrix(kind["directed"]), np.arange(graph.vertices)
    oracle, ask = (
        graph.build(edge_cache=1000, label_type=int, **kind),
        {"avoid": avoid, "max_degree": max_degree},
    )
    expected = [
        dijkstra(csgraph_from_dense(rest, null_value=np.inf), indices=0)[target]
        for target in every
        for rest in [without(matrix, [*avoid, *hubs], 0, target)]
    ]
    np.testing.assert_allclose(oracle.distances(0, every, **ask), expected, rtol=1e-9)
    np.testing.assert_allclose([oracle.distance(0, v, **ask) for v in every], expected, rtol=1e-9)
    route = oracle.route(0, every[-1], **ask)
    assert route.length == pytest.approx(expected[-1])
    assert not set(route.vertices[1:-1]) & {*avoid, *hubs}


def test_degrees_are_those_of_the_version_that_is_asked():
    star = streamoracle.build([("hub", each) for each in "abc"], layout="search")
    smaller = star.updated([("hub", "c", math.inf)])
    assert [each.distance("a", "b", max_degree=2) for each in (star, smaller)] == [math.inf, 2]


def test_an_unknown_vertex_to_avoid_is_reported(caplog):
    oracle = streamoracle.build([("a", "bank"), ("bank", "c"), ("a", "b"), ("b", "c")], exact=True)
    assert oracle.path("a", "c", avoid={"bank"}) == ["a", "b", "c"]
    assert oracle.distance("a", "c", avoid=iter(["bank", "b"])) == math.inf
    assert not caplog.text
    assert oracle.distance("a", "c", avoid=["Bank", "b"]) == 2
    assert "lacks 1 of the 2 vertices to avoid, such as 'Bank'" in caplog.text


@pytest.mark.parametrize("options", [{}, {"paths": True}, {"exact": True, "edge_cache": 0}])
def test_an_oracle_without_all_of_its_edges_says_what_to_do(options):
    oracle = random_graph(0, 20, 400).build(**options)
    for ask in (lambda: oracle.routes(0, 1), lambda: oracle.distance(0, 1, max_degree=3)):
        with pytest.raises(OptionError, match=r"has not kept all of its edges.*layout"):
            ask()


@pytest.mark.parametrize("layout", ["tree", "search"])
def test_the_command_line_and_http_explain_alike(layout, start, tmp_path):
    (edges := tmp_path / "edges.csv").write_text(DIAMOND)
    (avoid := tmp_path / "avoid.txt").write_text("b\nc\n")
    streamoracle.build(edges, path := tmp_path / "o", layout=layout, carry="toll")
    server = start(path)
    listed = invoke_json("path", path, "a", "d", "-n", 5)["routes"]
    served = server.answer("/path?source=a&target=d&n=5")["routes"]
    for routes in (listed, served):
        found = sorted((each["path"], each["carried"]) for each in routes)
        assert found == [([*"abd"], 10), ([*"acd"], 2)]
    blocks = invoke("path", path, "a", "d", "-n", 5).stdout.split("\n\n")
    assert [block.split() for block in blocks] == [each["path"] for each in listed]
    table = invoke("path", path, "a", "d", "-n", 5, "--length").stdout.splitlines()
    assert [row.split(",")[-1] for row in table] == ["route", *"111222"]

    assert invoke("path", path, "a", "d", "--avoid", avoid).stdout.split() == [*"aed"]
    assert invoke_json("query", path, "a", "d", "--avoid", avoid)["distance"] == 4
    assert invoke_json("query", path, "a", "d", "--max-degree", 2)["toll"] == 2
    assert server.answer("/distance?source=a&target=d&avoid=b&avoid=c")["distance"] == 4
    assert server.answer("/path?source=a&target=d&max_degree=2")["path"] == [*"acd"]
    reply = server.answer("/distances", {"sources": ["a"], "targets": ["f"], "avoid": ["b", "z"]})
    assert (reply["distances"], "'z'" in reply["warning"]) == ([None], True)
