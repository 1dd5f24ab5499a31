"""Files as their publishers wrote them, from the file to answers, with no options."""

import csv
import os
from pathlib import Path

import pytest

import streamoracle
from tests.support import ROUNDING, invoke


def expected_by_file():
    table = Path(os.environ.get("STREAMORACLE_GRAPHS", ""), "expected.csv")
    rows = list(csv.DictReader(table.read_text().splitlines())) if table.is_file() else []
    return {row["file"]: [same for same in rows if same["file"] == row["file"]] for row in rows}


EXPECTED = expected_by_file()


@pytest.mark.parametrize("name", EXPECTED or ["expected.csv"])
def test_it_builds_and_its_answers_bracket_the_distances(graphs, name):
    oracle = streamoracle.build(graphs / name)
    for row in EXPECTED[name]:
        assert len(oracle) == int(row["vertices"])
        exact = float(row["exact_distance"])
        lower, upper = oracle.bounds(row["source"], row["target"])
        assert lower / ROUNDING <= exact <= upper * ROUNDING
        assert upper <= oracle.stretch_bound * exact * ROUNDING


@pytest.mark.parametrize(
    ("name", "message", "vertices"),
    [
        ("LFAT5.mtx", "line 4: the weight '-94.2528' is negative", "14 vertices"),
        ("soc-sign-bitcoinalpha.csv.gz", "line 1: there are 4 columns", "3,783 vertices"),
    ],
)
def test_a_refusal_names_an_option_that_works(graphs, tmp_path, name, message, vertices):
    command = ["replay", graphs / "formats" / name, "-o", tmp_path / "oracle"]
    refusal = invoke(*command, status=1).stderr
    assert message in refusal
    assert "--unweighted" in refusal
    assert vertices in invoke(*command, "--unweighted").stdout


@pytest.mark.parametrize("name", ["bremen_time.gr.gz", "Delft.graphml.gz", "fleetpy-edges.csv.gz"])
def test_a_network_with_one_way_streets_draws_the_notice(graphs, name):
    if not (path := graphs / "directed" / name).exists():
        pytest.skip(f"there is no {name}")
    assert invoke("estimate", path).stderr.count("--directed") == 1


def test_new_york_draws_none(graphs):
    assert "note:" not in invoke("estimate", graphs / "USA-road-d.NY.gr.gz").stderr
