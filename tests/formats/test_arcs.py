"""Direction as inputs state it. The arcs that are read are judged by SciPy and NetworkX."""

import math

import networkx
import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

from streamoracle.errors import InputError
from streamoracle.formats.options import ReadOptions
from tests.formats.helpers import read_input, read_pairs, rows_of, workbook
from tests.formats.one_way import CASES
from tests.support import invoke

# From 1 to 2 only, from 3 to 2 only, and both ways between 3 and 4.
MIXED = [("1", "2", 5.0), ("3", "2", 6.0), ("3", "4", 7.0), ("4", "3", 7.0)]


def directed_distance(result, source, target):
    number = {label: at for at, label in enumerate(result.vertices)}
    dense = np.full((len(number), len(number)), np.inf)
    for tail, head, weight in result.edges:
        dense[number[tail], number[head]] = min(weight, dense[number[tail], number[head]])
    matrix = csgraph_from_dense(dense, null_value=np.inf)
    return dijkstra(matrix, directed=True)[number[source], number[target]]


def mixed(name, values, more=""):
    rows = [(1, 2, 5), (2, 3, 6), (3, 4, 7)]
    body = [(*row, value, *"0" * more.count(",")) for row, value in zip(rows, values, strict=True)]
    return f"from,to,length,{name}{more}\n" + rows_of(body)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_a_table_gives_the_same_arcs_in_every_container(case, save, tmp_path):
    path = save(case.table)
    frame = pd.read_csv(path)
    frame.to_parquet(tmp_path / "edges.parquet")
    cells = frame.astype(object).where(frame.notna(), None)
    book = save(workbook(edges=[list(frame), *cells.to_numpy().tolist()]), "edges.xlsx")
    others = [frame, pl.read_csv(path), tmp_path / "edges.parquet", book, cells.to_dict("records")]
    result = read_input(path, directed=True, weight=case.weight)
    for source, target, right in case.distances:
        assert directed_distance(result, source, target) == pytest.approx(right)
    assert not result.notices and "ignored" not in result.description
    for other in others:
        assert read_input(other, directed=True, weight=case.weight).edges == result.edges


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("oneway", ["yes", "-1", "no"]),
        ("oneway", ["1.0", "-1.00", ""]),
        ("ONE_WAY", ["FT", "TF", "B"]),
        ("isOneWay", ["t", "reverse", "f"]),
        ("oneway", ["YES", "REVERSED", "UNKNOWN"]),
        ("oneway", [" TRUE ", "-1", "NA"]),
        ("direction", [1, "\u22121", 0]),
    ],
)
def test_spellings_of_the_three_ways(read, name, values):
    assert read(mixed(name, values), directed=True).edges == MIXED
    assert len(read(mixed(name, values)).edges) == 3


@given(st.lists(st.tuples(*[st.integers(0, 5)] * 3, st.sampled_from([1, -1, 0])), min_size=1))
def test_arcs_keep_the_order_of_their_rows(rows):
    arcs = []
    for source, target, weight, way in rows:
        arcs += [(str(source), str(target), weight)] * (way >= 0)
        arcs += [(str(target), str(source), weight)] * (way <= 0)
    frame = pd.DataFrame(rows, columns=["source", "target", "weight", "oneway"])
    assert read_input(frame, directed=True).edges == arcs


@pytest.mark.parametrize("value", ["maybe", "F", "2"])
def test_an_unknown_direction_is_a_bad_row_only_when_it_is_followed(read, value):
    table = mixed("oneway", ["yes", value, "no"])
    with pytest.raises(InputError, match=f"line 3: '{value}' in the column 'oneway' is no direc"):
        read(table, directed=True)
    assert read(table, directed=True, on_bad_row="skip").edges == [MIXED[0], *MIXED[2:]]
    assert len(read(table).edges) == 3


@pytest.mark.parametrize(
    ("name", "values"), [("direction", [0, 90, 180]), ("type", ["road", "rail", "undirected"])]
)
def test_a_common_name_with_other_values_is_no_direction(read, name, values):
    assert len(read(mixed(name, values), directed=True).edges) == 3
    assert "ignored" not in read(mixed(name, values)).description


def test_the_names_of_the_ends_give_the_direction_not_their_order(read):
    for header in ("b_node,a_node", "node2,node1", "to,from"):
        assert read(f"{header}\n1,2\n", directed=True).edges == [("2", "1", 1)]
    with pytest.raises(InputError, match="head to tail"):
        read("tail,head\n1,2\n", directed=True)
    assert read("tail,head\n1,2\n", directed=True, source="tail").edges == [("1", "2", 1)]


def test_an_unknown_direction_of_aequilibrae_is_a_bad_row(read):
    with pytest.raises(InputError, match="is no direction"):
        read("a_node,b_node,direction\n1,2,(1)\n", directed=True)


def test_a_list_is_no_direction():
    with pytest.raises(InputError, match=r"row 1: .* is no direction"):
        read_input(pl.DataFrame({"u": [1], "v": [2], "oneway": [[True]]}), directed=True)


def test_a_column_of_directions_is_never_the_weight(read):
    assert read("from,to,oneway\n1,2,0\n", directed=True).edges == [("1", "2", 1), ("2", "1", 1)]


def test_raw_tags_beside_an_osm_id_are_not_taken_for_osmnx(read):
    assert read(mixed("oneway", ["yes", "-1", "no"], ",osmid"), directed=True).edges == MIXED


def test_the_undirected_export_of_osmnx_has_a_row_for_each_street(read):
    table = "u,v,key,osmid,oneway,length,from,to\n1,2,0,9,1,5,2,1\n2,3,0,9,0,6,2,3\n"
    edges = read(table, directed=True, source="from", target="to").edges
    assert edges == [("2", "1", 5), ("2", "3", 6), ("3", "2", 6)]


def test_two_way_rows_that_are_listed_both_ways_draw_a_notice(read):
    table = "u,v,oneway,length\n1,2,False,5\n2,1,False,{}\n"
    assert "the lesser counts both ways" in read(table.format(9), directed=True).notices
    assert not read(table.format(5), directed=True).notices


def test_the_two_costs_of_pgrouting_overrule_its_other_columns(read):
    table = (
        "source,target,cost,reverse_cost,one_way\n1,2,5,-1,2\n2,3,,6,2\n3,4,7,7,2\n4,5,-1,-1,2\n"
    )
    assert read(table, directed=True).edges == MIXED


@pytest.mark.parametrize("kind", [networkx.Graph, networkx.DiGraph, networkx.MultiDiGraph])
def test_a_graph_has_the_distances_that_networkx_finds(kind, tmp_path):
    graph, random = kind(), np.random.default_rng(3)
    for source, target, weight in random.integers(1, 9, (14, 3)).tolist():
        graph.add_edge(str(source), str(target), weight=weight, oneway=False)
    graph = networkx.convert_node_labels_to_integers(graph)
    networkx.write_graphml(graph, tmp_path / "graphml")
    networkx.write_gexf(graph, tmp_path / "gexf")
    networkx.write_gml(graph, tmp_path / "gml")
    pd.Series(networkx.node_link_data(graph, edges="links")).to_json(tmp_path / "json")
    for source in [graph, graph.edges, graph.edges(data=True), *tmp_path.iterdir()]:
        result = read_input(source, directed=True)
        assert ("both ways" in result.notices) != graph.is_directed()
        for start, found in networkx.all_pairs_dijkstra_path_length(graph):
            for end in graph:
                assert directed_distance(result, str(start), str(end)) == found.get(end, math.inf)


@pytest.mark.parametrize(
    "content",
    [
        '<graphml><key id="w" for="edge" attr.name="weight"/><graph edgedefault="undirected">'
        '<edge source="1" target="2" directed="true"><data key="w">5</data></edge>'
        '<edge source="3" target="2" directed="true"><data key="w">6</data></edge>'
        '<edge source="3" target="4"><data key="w">7</data></edge></graph></graphml>',
        '<gexf><graph defaultedgetype="directed"><edges><edge source="1" target="2" weight="5"/>'
        '<edge source="3" target="2" weight="6" type="directed"/>'
        '<edge source="3" target="4" weight="7" type="mutual"/></edges></graph></gexf>',
        "*Vertices 4\n*Arcs\n1 2 5\n3 2 6\n*Edges\n3 4 7\n",
        "*Vertices 4\n*Matrix\n0 5 0 0\n0 0 0 0\n0 6 0 7\n0 0 7 0\n",
        "1 2 {'weight': 5, 'oneway': True}\n2 3 {'oneway': '-1', 'weight': 6}\n3 4 {'weight': 7}\n",
        "# Directed graph\n1 2 5\n3 2 6\n3 4 7\n4 3 7\n",
        "% asym positive\n1 2 5\n3 2 6\n3 4 7\n4 3 7\n",
    ],
)
def test_edges_that_state_their_own_direction(read, content):
    assert read(content, directed=True).edges == MIXED
    assert [edge[:2] for edge in read(content, directed=True, unweighted=True).edges] == [
        edge[:2] for edge in MIXED
    ]
    assert "direction ignored" in read(content).description


def test_attributes_of_edges_outside_a_graph_are_as_columns():
    edges = [(1, 2, {"w": 5, "oneway": True}), (2, 3, {"w": 6, "oneway": -1}), (3, 4, {"w": 7})]
    assert read_input(edges, directed=True).edges == MIXED


@pytest.mark.parametrize(
    "content",
    [
        "%%MatrixMarket matrix coordinate pattern symmetric\n2 2 1\n2 1\n",
        "p edge 2 1\ne 1 2\n",
        "2 1\n2\n1\n",
        "% sym unweighted\n1 2\n",
        "# Undirected graph\n1 2\n",
    ],
)
def test_an_undirected_format_gives_each_arc_once(read, content):
    assert sorted(read(content, directed=True).edges) == [("1", "2", 1), ("2", "1", 1)]


def test_a_matrix_has_arcs_from_rows_to_columns(tmp_path):
    matrix = scipy.sparse.coo_array([[0, 5], [0, 0]])
    scipy.io.mmwrite(tmp_path / "m.mtx", matrix)
    assert read_input(matrix, directed=True).edges == [("0", "1", 5)]
    assert read_input(tmp_path / "m.mtx", directed=True).edges == [("1", "2", 5)]


def test_each_part_of_a_folder_declares_its_own_direction(tmp_path):
    (tmp_path / "a.txt").write_text("# Undirected graph\n1 2\n")
    (tmp_path / "b.txt").write_text("2 3\n")
    assert len(read_input(tmp_path, directed=True).edges) == 3


def test_two_way_rows_are_refused_between_two_id_spaces(read):
    assert read("1,2\n", directed=True, bipartite=True).edges == [("left:1", "right:2", 1)]
    with pytest.raises(InputError, match="plain rows"):
        read(mixed("oneway", [1, 0, 0]), directed=True, bipartite=True)


def test_a_pair_to_ask_about_is_never_turned_or_doubled(save):
    path = save(mixed("oneway", [1, -1, 0]))
    [(sources, _)] = read_pairs(path, ReadOptions(directed=True))
    assert sources.to_pylist() == ["1", "2", "3"]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_the_command_line_answers_in_the_direction_asked(case, save, tmp_path):
    weight = ["--weight", case.weight] if case.weight else []
    built = invoke("replay", save(case.table), "--directed", *weight, "-o", tmp_path / "o")
    assert "ignored" not in built.output
    for source, target, right in case.distances:
        assert float(invoke("query", tmp_path / "o", source, target).stdout) == pytest.approx(right)


def test_the_graphml_of_osmnx_lists_each_way(tmp_path):
    graph = networkx.MultiDiGraph()
    for source, target, time in [(1, 2, 55), (2, 3, 40), (3, 2, 25), (3, 1, 77), (1, 3, 11)]:
        graph.add_edge(source, target, oneway=str(time == 55), osmid="7", travel_time=str(time))
    networkx.write_graphml(graph, path := tmp_path / "streets.graphml")
    for flags, right in ((["--directed"], "117\n"), (["-k", 1], "36\n")):
        built = invoke("replay", path, *flags, "-o", tmp_path / "o")
        assert invoke("query", tmp_path / "o", 2, 1).stdout == right
        assert ("--directed" in built.stderr) == (right == "36\n")
