"""Ends and weights by the evidence, and columns that live outside the data file."""

import datetime
import math

import networkx
import numpy as np
import pandas
import pyarrow as pa
import pyarrow.dataset
import pytest

import streamoracle
from streamoracle.errors import InputError
from tests.formats.helpers import TOWNS, distance, read_input, rows_of

FRAME = pandas.DataFrame(TOWNS, columns=["src", "dst", "weight"])


def write_hive(folder, frame, keys, kind="parquet"):
    table = pa.Table.from_pandas(frame)
    pyarrow.dataset.write_dataset(
        table, folder, format=kind, partitioning=keys, partitioning_flavor="hive"
    )
    return folder


@pytest.mark.parametrize("kind", ["parquet", "csv"])
@pytest.mark.parametrize("keys", [["src"], ["lanes", "dst"], ["weight"], ["lanes"]])
def test_hive_partitions_are_columns(tmp_path, kind, keys):
    result = read_input(write_hive(tmp_path, FRAME.assign(lanes=2), keys, kind))
    assert (distance(result, 1, 5), result.notices) == (11, "")


def test_hive_partitions_in_other_forms(tmp_path):
    named = pandas.DataFrame({"from": ["a/b c", None], "to": ["é", "x"]})
    result = read_input(write_hive(tmp_path / "named", named, ["from"]), on_bad_row="skip")
    assert (result.edges, result.skipped) == ([("a/b c", "é", 1)], 1)
    files = write_hive(tmp_path / "files", FRAME, ["src"]).glob("*/*")
    assert distance(read_input(files), 1, 5) == 11
    odd = write_hive(tmp_path / "odd", FRAME.set_axis(["p", "q", "r"], axis=1), ["p"])
    assert "hold 'p', not used" in read_input(odd, on_bad_row="skip").notices
    assert distance(read_input(odd, source="p", target="q", weight="r"), 1, 5) == 11


def test_a_partition_that_is_no_part_of_an_edge_changes_nothing(tmp_path):
    folder = write_hive(
        tmp_path, FRAME[["src", "dst"]].assign(source=7, bucket=3), ["source", "bucket"]
    )
    assert distance(read_input(folder), 1, 5) == 2


def test_parts_without_a_header_in_a_partition_need_their_columns_named(tmp_path, save):
    (tmp_path / "src=1").mkdir()
    save("2,5\n", "src=1/part-0.csv")
    with pytest.raises(InputError, match="folder's name holds the column 'src'"):
        read_input(tmp_path)
    assert read_input(tmp_path, source="src", target=1, weight=2).edges == [("1", "2", 5)]


def test_a_file_below_a_folder_of_settings_is_read_as_it_stands(tmp_path, save):
    (tmp_path / "weight=3/t=5").mkdir(parents=True)
    result = read_input(save("1 2\n", "weight=3/t=5/edges"))
    assert result.edges == [("1", "2", 1)]
    assert "hold 't', not used" in result.notices


@pytest.mark.parametrize("later", ["weight,src,dst\n", ""])
def test_a_folder_of_csv_parts(tmp_path, save, later):
    rows = [(w, u, v) for u, v, w in TOWNS]
    save("weight,src,dst\n" + rows_of(rows[:3]), "part-00000-c000.csv")
    save(later + rows_of(rows[3:]), "part-00001-c000.csv")
    save(later, "part-00002-c000.csv")
    save("", "_SUCCESS")
    save(b"\0", ".part-00000-c000.csv.crc")
    assert distance(read_input(tmp_path), 1, 5) == 11
    save("id,name\n1,Ash\n", "towns.csv")
    with pytest.raises(InputError, match=r"towns\.csv.*not parts of one table"):
        read_input(tmp_path)


def test_a_header_file_names_the_columns_of_the_files_after_it(save):
    header = save(":START_ID,weight:int,:END_ID\n", "header.csv")
    parts = [save("1,3,2\n", "a.csv"), save("2,5,3\n3,4,4\n", "b.csv")]
    result = read_input([header, *parts])
    assert (distance(result, 1, 3), result.notices) == (8, "")
    assert "name it first" in read_input([*parts, header]).notices
    whole = save("src,weight,dst\n7,1,8\n", "whole.csv")
    assert "columns go by position" in read_input([whole, *parts]).notices


@pytest.mark.parametrize(
    "header",
    [
        ":START_ID(Stop),line,:END_ID(Depot)",
        "stop:START_ID,:TYPE,depot:END_ID",
        "head,relation,tail",
        "subject,predicate,object",
    ],
)
@pytest.mark.parametrize("middle", ["Red", "0"])
def test_the_ends_need_not_come_first(read, header, middle):
    rows = rows_of((u, middle, v) for u, v in [(1, 11), (2, 11), (2, 12), (3, 12)])
    result = read(f"{header}\n{rows}")
    if (header[0], middle) == (":", "0"):  # `line` could be a length
        assert "every weight is 0" in result.notices
    else:
        assert (distance(result, 1, 3), result.notices) == (4, "")


def test_keys_taken_for_weights_get_a_note(read):
    assert (
        "every weight is 0" in read("5\n" + rows_of(((u, v, 0) for u, v, _ in TOWNS), " ")).notices
    )
    graph = networkx.MultiGraph([(1, 2), (2, 3)])
    assert "every weight is 0" in read_input(list(graph.edges)).notices
    graph.add_edge(1, 2)
    assert "2 of 3 weights are 0" in read_input(list(graph.edges)).notices
    index = pandas.MultiIndex.from_tuples(graph.edges, names=["u", "v", "key"])
    assert distance(read_input(index), 1, 3) == 2


def test_a_multigraph_with_keys_and_data():
    graph = networkx.MultiGraph([(1, 2, {"length": 2.5}), (2, 3, {"length": 4})])
    edges = graph.edges(keys=True, data=True)
    assert distance(read_input(edges), 1, 3) == distance(read_input(list(edges)), 1, 3) == 6.5


WAYS = [(1, 1, 2, 2, -1), (2, 2, 3, -1, 4), (3, 3, 4, 5, 3), (4, 1, 4, -1, -1), (5, 4, 5, 1, None)]
WAY_COLUMNS = ["id", "source", "target", "cost", "reverse_cost"]


@pytest.mark.parametrize(
    "form",
    [
        lambda frame, save: frame,
        lambda frame, save: save(frame.to_csv(index=False)),
        lambda frame, save: save(frame.to_parquet()),
        lambda frame, save: save(frame.to_json(orient="records")),
    ],
)
def test_the_cheaper_open_direction_is_the_edge(save, form):
    result = read_input(form(pandas.DataFrame(WAYS, columns=WAY_COLUMNS), save))
    assert (distance(result, 1, 4), distance(result, 1, 5)) == (9, 10)
    assert "left out 1 " in result.notices


def test_a_reverse_cost_that_is_no_number_is_a_bad_row(read):
    with pytest.raises(InputError, match=r"line 2: .*not a number"):
        read(rows_of([WAY_COLUMNS, (1, 1, 2, 2, "x")]))


@pytest.mark.parametrize(
    "column",
    [
        pandas.to_timedelta([90, 0.5], unit="s"),
        np.array([90_000_000_000, 500_000_000], "timedelta64[ns]"),
        [datetime.timedelta(seconds=90), datetime.timedelta(seconds=0.5)],
    ],
)
@pytest.mark.parametrize("make", [dict, pandas.DataFrame, pa.table])
@pytest.mark.parametrize("name", ["duration", "took"])
def test_durations_are_seconds(column, make, name):
    result = read_input(make({"u": [1, 2], "v": [2, 3], name: column}))
    assert distance(result, 1, 3) == 90.5
    assert "as seconds" in result.notices


@pytest.mark.parametrize("number", [int, float])
def test_numpy_numbers_in_a_tuple_name_the_same_vertex(number):
    plain, typed = (number(1), number(1)), tuple(np.ones(2, number))
    edges = [("a", plain), (typed, "b")]
    for graph in (edges, networkx.Graph(edges)):
        oracle = streamoracle.build(graph, k=1)
        assert (len(oracle), oracle.distance("a", "b"), oracle.distance(plain, typed)) == (3, 2, 0)


def test_a_graph_may_spell_one_tuple_in_two_ways():
    assert distance(read_input(networkx.Graph([("a", (1, 1)), ((1.0, 1.0), "b")])), "a", "b") == 2


@pytest.mark.parametrize(
    "content",
    [
        " id | source | target | cost \n----+--------+--------+------\n{}(5 rows) \n\n",
        "+--+--+--+--+---+\nid|source|target|cost\n+--+--+--+--+---+\n{}+--+--+--+--+---+\n",
        "id|source|target|cost\n:--|---:|---|---\n{}",
    ],
)
def test_a_printed_table(read, content):
    assert distance(read(content.format(rows_of(((9, *row) for row in TOWNS), " | "))), 1, 5) == 11


@pytest.mark.parametrize("data", [True, ["weight"]])
def test_an_edge_list_of_a_grid(tmp_path, data):
    graph = networkx.grid_2d_graph(2, 3)
    networkx.set_edge_attributes(graph, 2.0, "weight")
    networkx.write_edgelist(graph, tmp_path / "grid", data=data)
    assert distance(read_input(tmp_path / "grid"), (0, 0), (1, 2)) == 6


def test_small_edge_lists_are_not_taken_for_other_shapes(read):
    for content in (
        "1 2 3\n2 3 4\n3 4 5\n",
        "1 2 1\n2 3 1\n3 4 1\n4 1 1\n",
        "1,jazz,2\n2,folk,1\n",
    ):
        assert len(read(content).edges) == content.count("\n")
    assert distance(read_input({"a": ["a", "b"], "b": ["b", "c"]}), "a", "c") == 2
    assert distance(read_input({"u": ["v"], "v": ["u"]}), "u", "v") < math.inf


def test_the_name_tells_sif_and_lgl_where_the_content_cannot(read):
    assert read("1 pp 2\n", "one.sif").edges == [("1", "2", 1)]
    with pytest.raises(InputError, match="this is LGL"):
        read("# hub\nBirch 2.5\n", "star.lgl")


def test_an_index_without_names_may_hold_the_ends():
    lengths = pandas.Series([2.5, 4], pandas.MultiIndex.from_tuples([(1, 2, 0), (2, 3, 0)]))
    for table in (lengths, lengths.to_frame("length")):
        assert distance(read_input(table), 1, 3) == 6.5


def test_an_attribute_may_be_a_duration():
    graph = networkx.Graph([(1, 2, {"took": datetime.timedelta(minutes=1)})])
    assert distance(read_input(graph), 1, 2) == 60
