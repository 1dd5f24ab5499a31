"""`query --pairs` gives a row for each row of its file, with that row's other columns."""

import csv
import io

import pandas
import pytest

import streamoracle
from tests.formats.helpers import workbook
from tests.support import invoke, invoke_json

TRIPS = pandas.DataFrame(
    {
        "trip": ["t1", "t2", "t3", "t4", "t5"],
        "from": [1, 1, None, 2, 1],
        "note": ["a, b", "", 'said "hi"', "x\ny", "z"],
        "to": [3, 99, 2, 3, 8],
    }
)
DISTANCES = ["12", "NA", "NA", "7", "inf"]
FORMS = {
    "csv": lambda: TRIPS.to_csv(index=False).encode(),
    "with NULL": lambda: TRIPS.to_csv(index=False, sep=";", na_rep="NULL").encode("utf-16"),
    "parquet": TRIPS.to_parquet,
    "jsonl": lambda: TRIPS.to_json(orient="records", lines=True).encode(),
    "xlsx": lambda: workbook(trips=[list(TRIPS), *TRIPS.fillna({"from": -1}).values.tolist()]),
}


@pytest.fixture(scope="module")
def oracle(tmp_path_factory):
    path = tmp_path_factory.mktemp("rows") / "oracle"
    streamoracle.build([(1, 2, 5), (2, 3, 7), (8, 9, 1)], path, k=1)
    return path


def query(oracle, content, *flags, status=0):
    return invoke("query", oracle, "--pairs", "-", *flags, stdin=content, status=status)


@pytest.mark.parametrize("form", FORMS)
def test_rows_and_columns_line_up(oracle, form):
    output = query(oracle, FORMS[form](), "--missing", "NA", "--keep-columns").stdout
    rows = list(csv.DictReader(io.StringIO(output)))
    assert list(rows[0]) == [*TRIPS, "distance", "lower_bound"]
    assert [[row["trip"], row["note"]] for row in rows] == TRIPS[["trip", "note"]].values.tolist()
    assert [row["distance"] for row in rows] == DISTANCES
    plain = query(oracle, FORMS[form](), "--missing", "NA").stdout.splitlines()
    assert [line.split(",")[2] for line in plain] == ["distance", *DISTANCES]


def test_rows_that_are_short_or_empty_keep_their_place(oracle):
    output = query(oracle, "source,target\n1,2\n,\n2\n,3\n2,3\n", "--missing", "").stdout
    assert output.splitlines()[1:] == ["1,2,5,5", ",,,", "2,,,", ",3,,", "2,3,7,7"]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("1 2 x\n2 3 y\n", "source,target,column3,distance,lower_bound\n1,2,x,5,5\n2,3,y,7,7\n"),
        ("u,v,distance\n1,2,9\n", "u,v,distance,oracle_distance,lower_bound\n1,2,9,5,5\n"),
        ("source,target,note\n", "source,target,note,distance,lower_bound\n"),
    ],
)
def test_the_names_of_kept_columns(oracle, content, expected):
    assert query(oracle, content, "--keep-columns").stdout == expected


def test_without_missing_a_gap_is_an_error(oracle, tmp_path):
    (pairs := tmp_path / "pairs").write_text("u,v,note\n1,2,x\n1,99,y\n")
    refusal = invoke("query", oracle, "--pairs", pairs, "--keep-columns", status=1)
    assert ("line 3: unknown vertex '99'" in refusal.stderr, refusal.stdout) == (True, "")
    refusal = query(oracle, "u,v,note\n1,2,x\n,2,y\n", "--keep-columns", status=1)
    assert "line 3: the source is empty" in refusal.stderr


@pytest.mark.parametrize(("value", "in_json"), [("-1", -1), ("NA", None), ("inf", None)])
def test_one_pair_and_json(oracle, tmp_path, value, in_json):
    assert invoke("query", oracle, 1, 99, "--missing", value).stdout == f"{value}\n"
    assert invoke("query", oracle, 1, 2, "--missing", value).stdout == "5\n"
    assert invoke_json("query", oracle, 1, 99, "--missing", value)["distance"] == in_json
    (pairs := tmp_path / "pairs").write_text("u,v,note\n1,2,x\n1,99,y\n")
    found = invoke_json("query", oracle, "--pairs", pairs, "--missing", value, "--keep-columns")
    assert [(row["note"], row["distance"]) for row in found["pairs"]] == [("x", 5), ("y", in_json)]
