"""Inputs that look like plain edges, but would give a wrong graph if they were taken as such."""

import datetime

import networkx
import pandas as pd
import pytest

from streamoracle.errors import InputError
from tests.formats.helpers import distance, read_input, workbook


@pytest.mark.parametrize(
    ("mark", "named"),
    [
        ("_delta_log/00000000000000000000.json", r"Delta table.*DeltaTable\('.*roads'\)"),
        (".hoodie/hoodie.properties", "Hudi table.*HudiTable"),
        ("metadata/v1.metadata.json", "Iceberg table.*scan_iceberg"),
    ],
)
def test_a_lake_table_is_refused_by_name(tmp_path, mark, named):
    table, beside = tmp_path / "lake" / "roads", tmp_path / "plain"
    for folder in (table / "data", (table / mark).parent, beside):
        folder.mkdir(parents=True)
    (table / mark).write_text("{}")
    for folder in (table / "data", beside):
        pd.DataFrame({"source": [1], "target": [2]}).to_parquet(folder / "part-0.parquet")
    for folder in (table, table / "data", table.parent):
        with pytest.raises(InputError, match=named):
            read_input(folder)
    assert "deleted and replaced rows" in read_input(table / "data" / "part-0.parquet").notices
    assert not read_input(table / ".." / ".." / "plain").notices


@pytest.mark.parametrize(
    ("cells", "options", "weights"),
    [
        ([1.234, "1,5"], {}, [1.234, 1.5]),
        (["1,5", "1.234", 1.234, 2.5e-7, 3], {}, [1.5, 1234, 1.234, 2.5e-7, 3]),
        ([1.234, 2.5], {"decimal": "comma"}, [1.234, 2.5]),
        ([2.5, "1,5", "1,234"], {}, [2.5, 1.5, 1.234]),
    ],
)
def test_a_number_cell_is_never_read_as_text(read, cells, options, weights):
    rows = [(at, at + 1, cell) for at, cell in enumerate(cells)]
    book = workbook(edges=[("source", "target", "weight"), *rows])
    frame = pd.DataFrame(rows, columns=["source", "target", "weight"], dtype=object)
    for result in (read(book, **options), read_input(frame, **options)):
        assert [edge[2] for edge in result.edges] == weights
        assert distance(result, 0, 2) == sum(weights[:2])


def test_a_fraction_in_a_workbook_may_be_a_label(read):
    book = workbook(edges=[("source", "target"), (1.5, "a"), ("b", 1.25)])
    assert read(book).edges == [("1.5", "a", 1), ("b", "1.25", 1)]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('id,length,geometry\n1,100,"LINESTRING (0 0, 9 0)"\n', "'geometry' holds shapes"),
        ('name,km,course\nA1,1,"MULTILINESTRING Z ((0 0 0, 9 0 0))"\n', "'course' holds shapes"),
        ("gid,cost,the_geom\n1,100,0102000020E61000\n", "'the_geom' holds shapes"),
        ("to,km,opened\nBirch,12.5,2019-03-14\nElm,3.5,2021-01-09\n", "'opened' holds dates"),
        ("Birch,2019-03-14,12.5\nElm,2021-01-09,3.5\n", "column 2 holds dates"),
    ],
)
def test_shapes_and_dates_are_no_ends_unless_the_user_says_so(read, content, cause):
    with pytest.raises(InputError, match=f"{cause}, so an end of the edges is missing"):
        read(content)
    assert read(content, source=1, target=3, unweighted=True).edges


def test_typed_dates_are_no_end_either():
    frame = pd.DataFrame({"to": ["a"], "km": [1.5], "opened": [datetime.date(2019, 3, 14)]})
    with pytest.raises(InputError, match="'opened' holds dates"):
        read_input(frame)


def test_two_ends_of_one_kind_are_vertices(read):
    assert len(read("POINT (0 0),POINT (0 1),5\nPOINT (0 1),POINT (1 1),6\n").edges) == 2
    assert len(read("3:16,3:17,5\n3:17,3:18,6\n").edges) == 2


@pytest.mark.parametrize(
    ("write", "first"),
    [
        (networkx.write_graphml, "from '1' to '3'"),
        (networkx.write_gexf, "from '1' to '3'"),
        (networkx.write_gml, "from '0' to '2'"),
        (networkx.write_edgelist, "on line 2"),
        (None, "from '1' to '3'"),
    ],
)
def test_edges_that_lack_the_weight_are_counted(tmp_path, write, first):
    source = networkx.Graph()
    source.add_edges_from([(1, 2), (2, 3)], length=3000, travel_time=300)
    source.add_edge(1, 3, length=9000)
    if write:
        write(source, source := tmp_path / "graph")
    result = read_input(source, weight="travel_time")
    assert sorted(edge[2] for edge in result.edges) == [1, 300, 300]
    assert f"without 'travel_time' weigh 1: 1 of 3, the first {first}" in result.notices
    assert "weigh 1" not in read_input(source, unweighted=True).notices


def test_pajek_edges_that_lack_a_weight_are_counted(read):
    content = "*Vertices 3\n*Edges\n1 2 {}\n2 3\n1 3 c Red\n"
    assert "weigh 1: 2 of 3, the first on line 4" in read(content.format(5)).notices
    assert not read(content.format("")).notices


@pytest.mark.parametrize("more", ["", ', "about": {}'])
def test_records_that_lack_the_weight_are_counted(read, more):
    lines = [
        '{"source": 1, "target": 2, "weight": 5}',
        *['{"source": 2, "target": 3' + more + "}"] * 2,
    ]
    assert "on 2 lines, such as that from '2' to '3'" in read("\n".join(lines)).notices


@pytest.mark.usefixtures("small_blocks")
def test_long_comments_do_not_hide_the_separator_of_an_adjacency_list(read):
    assert read("# a comment\n" * 500 + "1,2\n", "graph.adjlist").edges == [("1", "2", 1)]
