"""DIMACS, Matrix Market, METIS and Pajek: the formats whose vertices are 1 to n."""

import networkx
import pytest
import scipy.io
import scipy.sparse

from streamoracle.errors import InputError
from tests.formats.helpers import numbered, read_input

BANNER = "%%MatrixMarket matrix coordinate"
WEIGHTED = {("1", "2", 5.0), ("2", "3", 7.0)}
UNWEIGHTED = {("1", "2", 1.0), ("2", "3", 1.0)}


def undirected(edges):
    return {(*sorted(edge[:2], key=int), edge[2]) for edge in edges}


@pytest.mark.parametrize(
    ("title", "content", "edges"),
    [
        ("DIMACS", "c x\nc\np sp 4 2\nc y\na 1 2 5\nc z\na  2\t3 07\n", WEIGHTED),
        ("DIMACS", "p edge 4 2\r\nn 1 9\r\ne 1 2\r\ne 2 3\r\n", UNWEIGHTED),
        ("DIMACS", "p tw 4 2\n1 2\n2 3\n", UNWEIGHTED),
        ("Matrix Market", f"{BANNER} real symmetric\n%\n4 4 2\n2 1 .5e1\n3 2 7\n", WEIGHTED),
        ("Matrix Market", f"{BANNER} pattern general\n\n4 4 2\n1 2\n2 3\n", UNWEIGHTED),
        ("METIS", "% x\n4 2\n2\n1 3\n% y\n2\n\n", UNWEIGHTED),
        ("METIS", "4 2\n2\n1 3\n2\n", UNWEIGHTED),
        ("METIS", "4 2 001\r\n2 5\r\n1 5 3 7\r\n2 7\r\n\r\n", WEIGHTED),
        ("METIS", "4 2 11 2\n9 9 2 5\n9 9 1 5 3 7\n9 9 2 7\n9 9\n", WEIGHTED),
        ("Pajek", '*Vertices 4\n1 "a b" 0.1\n*Arcs\n1 2 5 c Blue\n*Edges\n2 3 7\n', WEIGHTED),
        ("Pajek", "% x\r*Network n\r*vertices 4\r*edges\r1 2\r2 3 c Red\r", UNWEIGHTED),
        ("Pajek", "*Vertices 4\n*Edgeslist\n2 1 3\n*Partition p\n*Vertices 4\n1\n", UNWEIGHTED),
        ("Pajek", "*Vertices 4\n*Matrix\n0 5 0 0\n0 0 7 0\n0 0 0 0\n0 0 0 0\n", WEIGHTED),
    ],
)
def test_each_is_told_by_content_and_keeps_isolated_vertices(read, title, content, edges):
    result = read(content, "misnamed.csv")
    assert f": {title};" in result.description
    assert undirected(result.edges) == edges
    assert result.vertices == numbered(1, 4)
    assert undirected(read(content, unweighted=True).edges) == UNWEIGHTED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("p sp 3 2\na 1 2 5\n", "line 1: declares 2 edges but has 1.*cut short"),
        ("p sp 3 1\na 1 4 5\n", "line 2: the vertex '4' is not a number from 1 to 3"),
        ("p sp 3 1\na 0 1 5\n", "line 2: the vertex '0'"),
        ("p sp 3 1\na 1 2\n", "line 2: expected 4 fields"),
        ("p sp 3 2\na 1 2 5\np sp 3 2\n", "line 3: expected a line that starts with 'a'"),
        ("p sp three 2\n", "line 1: expected the DIMACS line"),
        (f"{BANNER} real general\n2 2 1\n1 2 -4\n", "line 3: .*negative.*--unweighted"),
        (f"{BANNER} real general\n2 3 1\n1 2 4\n", "line 2: .*not square"),
        (f"{BANNER} complex general\n2 2 1\n1 2 4 1\n", "complex.*--unweighted"),
        ("%%MatrixMarket matrix array real general\n1 1\n4\n", "dense.*convert"),
        ("4 5\n2 3 4\n1\n1 4\n1 3\n", "declares 5 edges but has 4"),
        ("*Vertices 2\n*Edges\n1 2 heavy\n", "line 3: the weight 'heavy'"),
        ("*Vertices 2\n*Hyperedges\n1 2\n", "line 2: unknown Pajek section"),
        ("*Vertices 2\n*Matrix\n0 1\n", "2 entries, not 2 by 2"),
    ],
)
def test_faults_are_named_with_their_line(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize("vertices", [10**12, 2 * 10**9])
@pytest.mark.parametrize(
    "template",
    [
        "p sp {0} 1\na 1 2 5\n",
        "p sp {0} {0}\na 1 2 5\n",
        BANNER + " pattern general\n{0} {0} 1\n1 2\n",
        "*Vertices {0}\n*Edges\n1 2\n",
        "{0} 1\n2\n1\n",
        "{0}\n1\n1 2 5\n",
    ],
)
def test_an_absurd_size_is_refused_before_any_vertex_is_made(read, template, vertices):
    with pytest.raises(InputError, match=f"declares {vertices:,} vertices.*limit"):
        read(template.format(vertices), on_bad_row="skip")


@pytest.mark.usefixtures("small_blocks")
def test_files_that_other_libraries_write(tmp_path, read):
    graph = networkx.gnm_random_graph(60, 300, seed=1)
    for index, (_, _, attributes) in enumerate(graph.edges(data=True)):
        attributes["weight"] = index + 0.25
    expected = undirected((str(u + 1), str(v + 1), w) for u, v, w in graph.edges(data="weight"))
    networkx.write_pajek(graph, tmp_path / "pajek")
    scipy.io.mmwrite(tmp_path / "matrix.mtx", networkx.to_scipy_sparse_array(graph))
    renamed = networkx.relabel_nodes(graph, lambda vertex: vertex + 1)
    networkx.write_edgelist(renamed, tmp_path / "dicts")
    for name in ("pajek", "matrix.mtx", "dicts"):
        assert undirected(read_input(tmp_path / name).edges) == expected
    lists = [" ".join(f"{v + 1} {w['weight']}" for v, w in graph[u].items()) for u in graph]
    assert undirected(read("\n".join(["60 300 1", *lists]), "g.graph").edges) == expected
