import networkx
import pytest

from streamoracle.errors import InputError
from tests.formats.helpers import distance, read_input
from tests.support import invoke

WRITERS = {
    "graphml": networkx.write_graphml,
    "gexf": networkx.write_gexf,
    "gml": networkx.write_gml,
    "pajek": networkx.write_pajek,
}
LONG = "Saint " + "x" * 300


def graphml(nodes, edges='<edge source="n0" target="n1"/>'):
    listed = "".join(
        f'<node id="n{at}"><data key="v">{name}</data></node>' for at, name in enumerate(nodes)
    )
    key = '<key id="v" for="node" attr.name="name"/>'
    return f"<graphml>{key}<graph>{listed}{edges}</graph></graphml>"


@pytest.mark.parametrize("format_name", WRITERS)
def test_vertices_go_by_their_labels_on_request(format_name, tmp_path):
    names = ["2", "1", "New York", LONG, "alone"]
    graph = networkx.Graph()
    if format_name in ("gml", "pajek"):  # these number the nodes themselves
        graph.add_nodes_from(names)
    else:
        graph.add_nodes_from((at, {"label": name}) for at, name in enumerate(names))
    nodes = list(graph)
    graph.add_weighted_edges_from(zip(nodes, nodes[1:], [10, 1, 100], strict=False))
    WRITERS[format_name](graph, path := tmp_path / "graph")
    result = read_input(path, label_by="Label")
    assert result.edges == [("2", "1", 10), ("1", "New York", 1), ("New York", LONG, 100)]
    assert result.vertices == set(names) and not result.notices
    by_id = read_input(path)
    assert "alone" not in by_id.vertices
    assert by_id.notices.count("has the label '2'; pass --label-by label") == 1


def test_labels_that_repeat_the_ids_get_no_note(tmp_path):
    networkx.write_gexf(networkx.path_graph(3), tmp_path / "graph")
    assert not read_input(tmp_path / "graph").notices


def test_numbers_as_labels_on_the_command_line(tmp_path):
    graph = networkx.Graph()
    graph.add_weighted_edges_from([(1, 2, 10), (2, 3, 1), (3, 4, 100)])
    networkx.write_gml(graph, path := tmp_path / "graph.gml")
    for flags, right in (([], "1\n"), (["--label-by", "label"], "10\n")):
        invoke("replay", path, "-k", 1, "-o", tmp_path / "o", *flags)
        assert invoke("query", tmp_path / "o", 1, 2).stdout == right


def test_the_names_that_igraph_writes(read):
    content = graphml("abc", '<edge source="n0" target="n1"/><edge source="n1" target="n2"/>')
    assert distance(read(content, label_by="name"), "a", "c") == 2
    assert "--label-by name" in read(content).notices


@pytest.mark.parametrize(
    ("nodes", "cause"),
    [
        (["a", "a"], "nodes 'n0' and 'n1' are both 'a'"),
        (["a", ""], "node 'n1' has no 'name'"),
        (["a"], "needs node 'n1' to be listed"),
    ],
)
def test_labels_that_do_not_tell_the_nodes_apart_are_refused(read, nodes, cause):
    with pytest.raises(InputError, match=cause):
        read(graphml(nodes), label_by="name")


def test_a_table_has_no_nodes_to_label(read):
    assert "--label-by not used" in read("1,2\n", label_by="name").notices
