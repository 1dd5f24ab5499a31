"""GraphML, GEXF, GML, JSON documents, workbooks, archives, TNTP and adjacency lists."""

import gzip
import io
import json
import sys

import networkx
import pytest

from streamoracle.errors import InputError
from streamoracle.formats import limits
from tests.formats.helpers import TOWNS, distance, numbered, read_input, rows_of, workbook, zipped

TABLE = [("From", "To", "Km"), *TOWNS]


def node_link(graph, path, edges="links"):
    path.write_text(json.dumps(networkx.node_link_data(graph, edges=edges)))


WRITERS = {
    "graphml": networkx.write_graphml,
    "gexf": networkx.write_gexf,
    "gml": networkx.write_gml,
    "links": node_link,
    "edges": lambda graph, path: node_link(graph, path, "edges"),
}


@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize("kind", WRITERS)
@pytest.mark.parametrize("weight", ["weight", "length"])
@pytest.mark.parametrize("graph_type", [networkx.Graph, networkx.MultiDiGraph])
def test_what_networkx_writes_reads_back(tmp_path, kind, weight, graph_type):
    graph = graph_type()
    graph.add_nodes_from(range(7), weight=99, name="Zürich")
    graph.add_edges_from((u, v, {weight: w, "lanes": 2}) for u, v, w in [(1, 2, 9.0), *TOWNS])
    WRITERS[kind](graph, path := tmp_path / "graph")
    result = read_input(path)
    assert (distance(result, 1, 5), result.vertices, result.notices) == (11, numbered(0, 6), "")
    assert len(result.edges) == graph.number_of_edges()
    assert ("direction ignored" in result.description) == graph.is_directed()
    assert distance(read_input(path, weight="lanes"), 1, 5) == 4
    assert distance(read_input(path, unweighted=True), 1, 5) == 2


def graphml(keys, body):
    return f'<?xml version="1.0"?>\n<graphml>{keys}\n<graph>\n{body}</graph></graphml>'


def test_osmnx_writes_every_attribute_as_text(read):
    names = ["osmid", "lanes", "maxspeed", "speed_kph", "travel_time", "length", "geometry"]
    keys = "".join(f'<key id="{n}" for="edge" attr.name="{n}" attr.type="string"/>' for n in names)
    values = ["[7, 8]", "['1', '2']", "50", "50.0", "9.1", "126.5", "LINESTRING (0 0, 1 1)"]
    data = "".join(f'<data key="{n}">{v}</data>' for n, v in zip(names, values, strict=True))
    content = graphml(keys, f'<edge source="5000000001" target="2" id="0">{data}</edge>')
    assert read(content).edges == [("5000000001", "2", 126.5)]
    assert read(content, weight="travel_time").edges[0][2] == 9.1


def test_graphml_defaults_drawings_and_nested_graphs(read):
    keys = (
        '<key id="w" for="edge" attr.name="weight"><default>7</default></key>'
        '<key id="n" for="node" attr.name="weight"><default>9</default></key>'
        '<key id="y" for="edge" yfiles.type="edgegraphics"/>'
    )
    body = (
        '<node id="NA"><data key="n">1</data><graph><node id="2.0"/></graph></node>'
        '<edge source="NA" target="2.0"><data key="y"><y:Label>3</y:Label></data></edge>'
        '<edge source="1" target="NA"><data key="w">\n  2.5\n</data></edge>'
    )
    assert read(graphml(keys, body)).edges == [("NA", "2.0", 7), ("1", "NA", 2.5)]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "iso-8859-2"])
def test_xml_may_declare_its_encoding(read, encoding):
    declaration = f'<?xml version="1.0" encoding="{encoding.removesuffix("-sig")}"?>'
    content = f'{declaration}<graphml><graph><edge source="Łódź" target="b"/></graph></graphml>'
    assert read(gzip.compress(content.encode(encoding))).edges == [("Łódź", "b", 1)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (graphml("", '<edge source="a" target="b"/>')[:-5], "line 4: the XML is damaged or cut"),
        (graphml("", '<edge source="a"/>'), "edge 1: the target is missing"),
        (graphml("", "<hyperedge/>"), "line 4: a hyperedge"),
        (graphml("", "</graph><graph>"), "a second graph"),
        ('<!DOCTYPE g [<!ENTITY a "aa">]><graphml/>', "entity"),
        ("graph [ edge [ source 1 target 2 ] ]", "not valid GML"),
        ('{"nodes": [],\n"links": [}', "line 2: not valid JSON"),
        ("[" * 10**5, "nested too deeply"),
        (zipped(a__csv="1,2")[:-9], "zip archive cannot be read"),
        (zipped(**{"xl/workbook.xml": "<"}), "workbook is damaged"),
    ],
    ids=range(10),
)
def test_damage_is_named(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_gml_goes_by_id_and_may_have_parallel_edges_and_no_labels(read):
    nodes = "".join(f" node [ id {vertex} ]\n" for vertex in range(1, 6))
    edges = "".join(f" edge [ source {u} target {v} value {w} ]\n" for u, v, w in TOWNS * 2)
    assert distance(read(f'Creator "a graph [1]"\ngraph\n[\n{nodes}{edges}]'), 1, 5) == 11


@pytest.mark.parametrize(
    "document",
    [
        {"nodes": [{"id": "a"}, {"id": "b"}], "links": [{"source": 0, "target": 1, "value": 2}]},
        {"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 0, "target": 1, "km": 2}]},
        {"nodes": ["a", "b"], "edges": [{"source": {"id": "a"}, "target": "b", "weight": 2}]},
        {"nodes": [{"id": "a"}], "edges": [{"from": "a", "to": "b", "length": 2}]},
        [{"source": "a", "target": "b", "weight": 2}],
        [["a", "b", 2]],
    ],
)
@pytest.mark.parametrize("indent", [None, 2])
def test_json_documents(read, document, indent):
    assert read(json.dumps(document, indent=indent)).edges == [("a", "b", 2)]


@pytest.mark.parametrize(
    "content",
    ["graph [ node [ id 1 ] ]", '{"nodes": [], "links": []}', workbook(edges=TABLE)],
    ids=range(3),
)
def test_what_is_not_streamed_says_so_at_its_limit(read, monkeypatch, content):
    monkeypatch.setattr(limits, "MAX_DOCUMENT_BYTES", 20)
    with pytest.raises(InputError, match=r"not streamed.*above the limit"):
        read(content)


@pytest.mark.parametrize(
    ("content", "module", "extra"),
    [("graph [ ]", "networkx", "gml"), (workbook(edges=TABLE), "openpyxl", "excel")],
    ids=["gml", "excel"],
)
def test_a_missing_library_names_its_extra(read, monkeypatch, content, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=f"`{extra}` extra"):
        read(content)


def test_a_sheet_is_read_as_a_text_table_is(read):
    untidy = [["Roads of the island"], [], *TABLE[:3], [], ["3", 4, "1,5"], *TABLE[4:]]
    for sheets in (
        {"Read me": [["Hello"]], "Roads": untidy},
        {"Nodes": [[1, "Ash"]], "Edges": TABLE},
    ):
        assert distance(read(workbook(**sheets), encoding="cp1251"), 1, 5) == 11
    with pytest.raises(InputError, match="row 7: the target is missing"):
        read(workbook(Roads=[*TABLE, (5, "#N/A", 1)]))


@pytest.mark.parametrize(
    "content",
    [
        zipped(edges__csv=rows_of(TABLE)),
        zipped(
            **{
                "data/": "",
                "data/e.gz": gzip.compress(rows_of(TABLE).encode(), mtime=0),
                "README": "x",
            }
        ),
        zipped(a__cedge=rows_of(((9, *row) for row in TOWNS), " "), __DS_Store="x"),
        zipped(**{"./edges.csv": rows_of(TABLE), "./.hidden": "x"}),
        workbook(edges=TABLE),
    ],
    ids=["zip", "with a readme", "told by its name", "in the current folder", "xlsx"],
)
def test_an_archive_is_read_from_a_file_or_a_pipe(read, monkeypatch, content):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
    assert distance(read(content), 1, 5) == distance(read_input("-"), 1, 5) == 11


def tntp(links=5, through=1):
    return (
        f"<NUMBER OF ZONES> 2\n<NUMBER OF NODES> 6\n<FIRST THRU NODE> {through}\n"
        f"<NUMBER OF LINKS> {links}\n<END OF METADATA>\n\n"
        "~\tInit node\tTerm node\tCapacity\tLength\tFree Flow Time\t;\n"
        + "".join(f"\t{u}\t{v}\t900\t{w}\t{10 * w};\n" for u, v, w in TOWNS)
    )


def test_tntp(read):
    result = read(tntp())
    assert (distance(result, 1, 5), result.vertices, result.notices) == (11, numbered(1, 6), "")
    assert distance(read(tntp(), weight="free flow time"), 1, 5) == 110
    assert "through the zones" in read(tntp(through=3)).notices
    with pytest.raises(InputError, match="declares 6 edges but has 5"):
        read(tntp(links=6))
    with pytest.raises(InputError, match="no TNTP network"):
        read("<NUMBER OF ZONES> 2\n<TOTAL OD FLOW> 9\nOrigin 1\n")


@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
def test_adjacency_lists(tmp_path, delimiter):
    graph = networkx.gnm_random_graph(90, 120, seed=0)
    networkx.write_adjlist(graph, path := tmp_path / "graph.adjlist", delimiter=delimiter)
    result = read_input(path)
    assert result.edges == [(str(u), str(v), 1) for u, v in graph.edges]
    assert result.vertices == numbered(0, 89)
