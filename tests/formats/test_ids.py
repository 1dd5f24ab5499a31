"""Gaps and spellings among numeric ids, labels that are nearly the same, and two id spaces."""

import math

import numpy as np
import pandas
import pytest
from hypothesis import given
from hypothesis import strategies as st

import streamoracle
from streamoracle.edges.columns import respell, respell_all
from streamoracle.errors import InputError, UnknownVertexError
from streamoracle.formats import arrow
from tests.formats.helpers import TOWNS, distance, read_input, rows_of
from tests.support import invoke

NULLS = ["NA", "NULL", "\\N", "#N/A", "nan", "NaN", "null", "None", "-", "inf"]


@pytest.mark.parametrize("null", NULLS)
@pytest.mark.parametrize("separator", [",", "\t", " "])
@pytest.mark.parametrize("step", [1, -1])
def test_a_gap_among_numeric_ids_is_no_hub(read, null, separator, step):
    ends = [(1, 2), (2, null), (3, 4), (4, null)]
    content = rows_of([("from", "to", "km"), *((*pair[::step], 1) for pair in ends)], separator)
    with pytest.raises(InputError, match=r"line 3: the \w+ is missing.*--on-bad-row skip"):
        read(content)
    assert distance(read(content, on_bad_row="skip"), 1, 3) == math.inf
    assert distance(read(content, text_labels=True), 1, 3) == 4


@pytest.mark.usefixtures("small_blocks")
def test_a_gap_is_found_first_last_and_in_memory(read):
    with pytest.raises(InputError, match="line 1: the target is missing"):
        read("1,NA,5\n")
    with pytest.raises(InputError, match="line 201: the source is missing"):
        read("1,2\n" * 200 + "NA,2\n")
    with pytest.raises(InputError, match="row 2: the target is missing"):
        read_input(pandas.DataFrame({"u": ["1", "2"], "v": ["2", "NULL"]}))


def test_among_text_labels_na_is_a_label(read):
    assert distance(read("ZA,NA,1\nNA,AO,2\n"), "ZA", "AO") == 3
    assert distance(read("from,to\n1,ZA\n1,NA\n2,NA\n"), 1, 2) == 2


@pytest.mark.parametrize("spelling", ["{:.1f}", "{:.18e}", "{:.0e}", "{:.3f}"])
def test_whole_numbers_may_be_spelled_as_floats(read, spelling):
    one = read(rows_of((u, spelling.format(v), w) for u, v, w in TOWNS))
    both = read(rows_of(((spelling.format(u), spelling.format(v), w) for u, v, w in TOWNS), " "))
    assert (distance(one, 1, 4), distance(both, 1, 5)) == (8, 11)


def test_what_a_spreadsheet_makes_of_ids(read):
    assert read("u;v\n1;2,0\n").edges == [("1", "2", 1)]
    with pytest.raises(InputError, match="line 3: the target is missing: '#REF!'"):
        read("u;v\n1;2\n2;#REF!\n")


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        ("99999 1e+05 007 7 -3.0", "99999 100000 007 7 -3"),
        ("1.0 1.1 1.10", None),
        ("a 2.0 2", None),
        ("999 1.000", None),
        ("1 9007199254740993.0", None),
    ],
)
def test_only_numeric_ids_are_respelled(read, labels, expected):
    content = rows_of([("source", "target"), *((label, 0) for label in labels.split())])
    assert [edge[0] for edge in read(content).edges] == (expected or labels).split()
    assert [edge[0] for edge in read(content, text_labels=True).edges] == labels.split()


@given(st.lists(st.text("0129.,e+-", min_size=1, max_size=7), min_size=1))
def test_one_label_and_a_column_are_respelled_alike(labels):
    column = arrow.from_bytes([label.encode() for label in labels])
    assert respell_all(column).to_pylist() == list(map(respell, labels))


def test_queries_take_either_spelling():
    oracle = streamoracle.build([(2, 100000, 5), (7, 2, 1)], k=1)
    assert oracle.distance("2.0", "1e+05") == 5
    assert oracle.distances(["2.0", "7"], ["100000", "1e+05"]).tolist() == [5, 6]
    with pytest.raises(UnknownVertexError, match="007"):
        oracle.distances(["007"], ["2"])
    apart = streamoracle.build([("2", "2.0", 5)], text_labels=True)
    assert apart.distance("2", "2.0") == apart.distances(["2"], ["2.0"])[0] == 5


@pytest.mark.parametrize(
    ("one", "other", "shown"),
    [
        ("Ashford", "ASHFORD", "'ASHFORD' and 'Ashford'"),
        ("Ashford", " Ashford ", "' Ashford ' and 'Ashford'"),
        ("Brook End", "Brook\xa0End", r"'Brook End' and 'Brook\xa0End'"),
        ("Z\xfcrich", "Zu\u0308rich", r"('Zu\u0308rich', 'Z\xfcrich')"),
        ("2", "2.0", "'2' and '2.0'"),
    ],
)
def test_labels_that_are_nearly_the_same_get_a_note(caplog, one, other, shown):
    assert len(streamoracle.build([("x", one), ("y", "z"), (other, "x")])) == 5
    assert shown in caplog.text


def test_distinct_labels_get_no_note_and_a_gap_that_passed_gets_one(caplog):
    streamoracle.build([("Zürich", "Zurich"), ("New York", "7"), ("007", "NA")])
    assert not caplog.text
    streamoracle.build([("depot", "1"), ("2", "3"), ("NA", "1")])
    assert "'NA' is a vertex among numeric ids" in caplog.text


RATINGS = "userId,movieId,rating,timestamp\n1,1,4,9\n2,1,4,9\n2,2,5,9\n3,2,3,9\n"
CAST = ":START_ID(Actor),role,:END_ID(Film)\n1,Lead,1\n2,Extra,1\n2,Voice,2\n3,Lead,2\n"


@pytest.mark.parametrize("content", [RATINGS, CAST])
def test_two_id_spaces(read, content):
    assert "share ids" in (notices := read(content, unweighted=True).notices)
    assert "--bipartite" in notices
    apart = read(content, unweighted=True, bipartite=True)
    assert (distance(apart, "left:1", "left:3"), apart.notices) == (4, "")


@pytest.mark.usefixtures("small_blocks")
def test_only_spaces_that_overlap_get_the_note(read):
    disjoint = "user,item\n" + rows_of((n, 1000 + n) for n in range(300))
    assert read(disjoint).notices == ""
    assert "--bipartite" in read(disjoint + "1000,2000\n").notices
    assert read(":START_ID(Stop),:END_ID(Stop)\n1,2\n2,3\n").notices == ""


def test_bipartite_on_the_command_line_and_in_memory(save, tmp_path):
    invoke("replay", save(RATINGS), "--unweighted", "--bipartite", "-k", 1, "-o", tmp_path / "o")
    assert invoke("query", tmp_path / "o", "left:1", "left:3").stdout == "4\n"
    assert read_input(np.array([[1, 1]]), bipartite=True).vertices == {"left:1", "right:1"}
