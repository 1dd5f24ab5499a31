"""A second column, summed along the route that `path` gives, against plain sums over the rows."""

import json
import math
import pickle
from itertools import pairwise

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import streamoracle
from streamoracle import InputError, OptionError
from streamoracle.index import walking
from tests.support import invoke, invoke_json, random_graph, small_graphs

ROADS = pd.DataFrame(
    {"u": [1, 1, 3], "v": [2, 3, 2], "length": [1000, 900, 900], "travel_time": [200, 40, 40]}
)
kinds = st.fixed_dictionaries(
    {"layout": st.sampled_from(["tree", "pruned", "search"]), "directed": st.booleans()}
)


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def table_of(graph, seed=0):
    tolls = np.random.default_rng(seed).integers(-20, 1000, len(graph.weights)) / 10
    return pd.DataFrame(dict(zip(["u", "v", "weight", "toll"], [*graph, tolls], strict=True)))


def winners(table, directed):
    """The (weight, toll) that counts for each arc."""
    best = {}
    for u, v, *values in table.itertuples(index=False):
        for arc in [(u, v), (v, u)][: 2 - directed]:
            best[arc] = min(best.get(arc, values), values)
    return best


def assert_sums_follow_routes(oracle, best):
    everyone = list(oracle)
    matrix = oracle.carried_matrix(everyone, everyone)
    for (row, column), total in np.ndenumerate(matrix):
        route = oracle.route(everyone[row], everyone[column])
        tolls = [best[arc][1] for arc in pairwise(route.vertices)]
        assert total == route.carried
        assert total == pytest.approx(math.fsum(tolls) if route.vertices else math.inf, abs=1e-9)
    shuffled = np.random.default_rng(0).permutation(matrix.size)
    pairs = (np.take(everyone, at) for at in np.divmod(shuffled, len(everyone)))
    np.testing.assert_array_equal(oracle.carried(*pairs), matrix.ravel()[shuffled])
    return matrix


@settings(max_examples=40)
@given(small_graphs(16), kinds, st.sampled_from([None, 0]))
def test_sums_are_those_along_the_routes_in_any_order_of_rows(graph, kind, cache):
    table, options = table_of(graph), {"carry": "toll", "edge_cache": cache, **kind}
    oracle = streamoracle.build(table, label_type=int, **options)
    matrix = assert_sums_follow_routes(oracle, winners(table, kind["directed"]))
    other = streamoracle.build(table[::-1], shuffle=True, partitions=3, **options)
    np.testing.assert_array_equal(other.carried_matrix(list(oracle), list(oracle)), matrix)


@settings(max_examples=25)
@given(small_graphs(12), kinds, st.integers(0, 99))
def test_updates_keep_or_set_the_values(graph, kind, seed):
    table, random = table_of(graph), np.random.default_rng(seed)
    oracle = streamoracle.build(table, carry="toll", label_type=int, edge_cache=999, **kind)
    best = winners(table, kind["directed"])
    closures = table[:3].assign(weight=math.inf, toll=np.nan)
    news = table_of(random_graph(seed, graph.vertices + 2, 3), seed)
    news["v"] = random.permutation(news["v"])
    for changes in (closures, news, closures.assign(weight=1)):
        oracle = oracle.updated(changes.dropna(axis=1))
        for u, v, weight, toll in changes.itertuples(index=False):
            for arc in [(u, v), (v, u)][: 2 - kind["directed"]]:
                best[arc] = weight, best[arc][1] if math.isnan(toll) else toll
        oracle = pickle.loads(pickle.dumps(oracle)) if seed % 2 else oracle
        assert_sums_follow_routes(oracle, best)


def test_sums_follow_the_search_that_stands_in_for_a_lost_walk(monkeypatch):
    monkeypatch.setattr(walking, "_ROUNDING", -0.01)
    table = table_of(random_graph(1, 12, 30, "tenths"))
    oracle = streamoracle.build(table, carry="toll", label_type=int)
    assert_sums_follow_routes(oracle, winners(table, False))


def test_approximate_hub_labels_carry_too():
    table = table_of(random_graph(2, 15, 90))
    oracle = streamoracle.build(table, carry="toll", stretch=2, edge_cache=0, label_type=int)
    assert_sums_follow_routes(oracle, winners(table, False))


def as_networkx(table):
    return nx.from_pandas_edgelist(table, "u", "v", edge_attr=True)


def as_tntp(path):
    rows = ROADS.to_csv(sep="\t", index=False)
    path.write_text(f"<NUMBER OF NODES> 3\n<NUMBER OF LINKS> 3\n~{rows}".replace("time", "time\tb"))


WRITERS = {
    "csv": lambda path: ROADS.to_csv(path, index=False),
    "txt": lambda path: ROADS.astype({"length": float}).to_csv(path, sep=";", decimal=","),
    "parquet": ROADS.to_parquet,
    "xlsx": ROADS.to_excel,
    "tntp": as_tntp,
    "graphml": lambda path: nx.write_graphml(as_networkx(ROADS), path),
    "gexf": lambda path: nx.write_gexf(as_networkx(ROADS), path),
    "gml": lambda path: nx.write_gml(nx.relabel_nodes(as_networkx(ROADS), str), path),
    "edgelist": lambda path: nx.write_edgelist(as_networkx(ROADS), path),
    "json": lambda path: path.write_text(json.dumps(nx.node_link_data(as_networkx(ROADS)))),
}


@pytest.mark.parametrize("suffix", WRITERS)
def test_files_carry(suffix, tmp_path):
    WRITERS[suffix](path := tmp_path / f"roads.{suffix}")
    names = {"label_by": "label"} if suffix == "gml" else {}
    oracle = streamoracle.build(path, weight="travel_time", carry="length", **names)
    assert (oracle.distance(1, 2), oracle.route(1, 2).carried) == (80, 1800)


@pytest.mark.parametrize(
    "edges",
    [ROADS, pl.from_pandas(ROADS), as_networkx(ROADS), ROADS.to_dict("records")],
    ids=lambda edges: type(edges).__module__,
)
def test_graphs_in_memory_carry_and_the_column_is_not_taken_for_the_weight(edges):
    oracle = streamoracle.build(edges, carry="length")
    assert (oracle.distance(1, 2), *oracle.carried(1, [2, 1])) == (80, 1800, 0)
    vertices, distances = oracle.route(1, 2)  # a route is still a pair
    assert (vertices, distances) == (["1", "3", "2"], [0, 40, 80])


def test_each_arc_of_a_row_carries_its_value():
    rows = {"source": [1, 2, 3], "target": [2, 3, 1], "cost": [1, 1, -1], "km": [10, 20, 40]}
    costs = streamoracle.build(rows | {"reverse_cost": [-1, 1, 5]}, directed=True, carry="km")
    assert costs.carried([1, 3, 2], [3, 2, 1]).tolist() == [30, 20, math.inf]
    rows |= {"cost": [1, 1, 9], "oneway": [-1, 0, 1]}
    ways = streamoracle.build(rows, directed=True, carry="km")
    assert ways.carried([3, 1], [1, 2]).tolist() == [30, math.inf]


def test_limits_and_unknown_vertices():
    oracle = streamoracle.build(ROADS, carry="length")
    matrix = oracle.carried_matrix([1, "x"], [2, 3], limit=50, missing=-1)
    assert matrix.tolist() == [[math.inf, 900], [-1, -1]]
    assert oracle.carried([1, None], [2, 2], missing=0).tolist() == [1800, 0]
    assert oracle.carried_matrix([], [1]).shape == (0, 1)


def test_the_command_line_has_one_more_column(tmp_path):
    ROADS.to_csv("roads.csv", index=False)
    (tmp_path / "all").write_text("1\n2\n")
    (tmp_path / "jam.csv").write_text("u,v,travel_time,metres\n1,2,10,1100\n")
    invoke("replay", "roads.csv", "-o", "o", "--exact", "--weight=travel_time", "--carry=length")
    for command, row in {
        "query o --pairs roads.csv": "source,target,distance,lower_bound,length 1,2,80,80,1800",
        "query o 1 2 -o -": "source,target,distance,lower_bound,length 1,2,80,80,1800",
        "matrix o --sources all --targets all": "source,target,distance,length 2,1,80,1800",
        "nearest o 1 --among all -n 2": "vertex,distance,length 2,80,1800",
        "nearest o --sources all --among all -n 2": "source,vertex,distance,length 2,1,80,1800",
        "within o 1 --limit 80": "vertex,distance,length 2,80,1800",
        "path o 1 2 --length": "vertex,distance,length 3,40,900 2,80,1800",
    }.items():
        assert set(row.split()) <= set(invoke(*command.split()).stdout.split()), command
    assert invoke_json("query", "o", 1, 2)["length"] == invoke_json("path", "o", 1, 2)["carried"]
    matrix = invoke_json(*["matrix", "o", "--sources", "all", "--targets", "all"])
    assert matrix["carried"] == [[0, 1800], [1800, 0]]
    invoke(*["update", "o", "jam.csv", "--carry", "metres", "-o", "o"])
    assert invoke_json("query", "o", 1, 2)["length"] == 1100


def test_a_new_value_alone_makes_a_new_version_and_from_keeps_the_column():
    oracle = streamoracle.build(ROADS[:2], carry="length")
    same, longer = (oracle.updated(ROADS[:1].assign(length=each)) for each in (1000, 1001))
    assert same.info["id"] != longer.info["id"]
    assert streamoracle.build(ROADS, from_oracle=oracle).route(1, 2).carried == 1800
    parallel = pd.DataFrame({"u": 1, "v": 2, "travel_time": [5, 5, 6], "length": [8, 9, 7]})
    assert streamoracle.update(oracle, parallel, changelog=False).route(1, 2).carried == 8


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("u,v,w\n1,2,3\n", {}, "no column 'km' for carry="),
        ("u,v,w,km\n1,2,3,4\n2,3,4,\n", {}, "line 3: the carried value is missing"),
        ("u,v,w,km\n1,2,3,4\n2,3,4,far\n", {}, "line 3: the carried value 'far' is not a number"),
        ("u,v,w,km\n1,2,3,inf\n", {}, "line 2: the carried value in 'km' is beyond"),
        ("u,v,w,km,reverse_km\n1,2,3,4,5\n", {}, "give each arc a row"),
        ("u,v,w,km\n1,2,3,4\n", {"changelog": True}, "a changelog keeps only weights"),
        ('{"u":1,"v":2,"w":3,"km":4}\n', {}, "give the edges as CSV"),
        ("p sp 2 1\na 1 2 3\n", {}, "give the edges as CSV"),
    ],
)
def test_what_cannot_be_carried_is_refused(text, options, message, tmp_path):
    (path := tmp_path / "edges").write_text(text)
    with pytest.raises(InputError, match=message):
        streamoracle.build(path, carry="km", **options)


def test_other_refusals():
    plain, carrying = streamoracle.build(ROADS, exact=True), streamoracle.build(ROADS, carry=3)
    assert plain.route(1, 2).carried is None
    for message, call in {
        "k= cannot go with carry=": lambda: streamoracle.build(ROADS, carry="length", k=2),
        "carry= is for hub labels": lambda: streamoracle.build(ROADS, carry="length", stretch=3),
        "carry= is for files": lambda: streamoracle.build("kafka://127.0.0.1:32999/t", carry="km"),
        "build it with .*carry": lambda: plain.carried([1], [2]),
        "build it again with carry=": lambda: plain.updated(ROADS, carry="length"),
    }.items():
        with pytest.raises(OptionError, match=message):
            call()
    with pytest.raises(InputError, match="from '2' to '4' is new, and the oracle carries 'length'"):
        carrying.updated([(2, 4, 1)])
