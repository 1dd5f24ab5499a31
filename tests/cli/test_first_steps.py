"""What a new user meets on the command line."""

import csv
import io
from decimal import Decimal
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from scipy.sparse.csgraph import dijkstra

from tests.support import invoke, invoke_json


@pytest.fixture(autouse=True)
def edges(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("e.csv").write_text("from,to,km\nOak Bay,Elm,4.2\nElm,Ash,7.1\nAsh,Fir,0.3\n")


def test_build_is_replay_for_files():
    built = invoke_json("build", "e.csv", "-o", "o", "-k", 2, "--partitions", 2)
    assert built["id"] == invoke_json("replay", "e.csv", "-o", "o", "-k", 2)["id"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("e.csv", "Missing option '-o'"),
        ("e.csv -o o --follow", "--follow is only for a Kafka URL"),
        ("e.csv -o e.csv", "e.csv"),
        ("kafka://127.0.0.1:1/t --shuffle", "--shuffle is only for files"),
        ("kafka://127.0.0.1:1/t e.csv", "must be the only input"),
    ],
)
def test_build_refuses_what_does_not_fit_its_input(words, message):
    assert message in invoke("build", *words.split(), status=2).stderr


def test_a_sparse_graph_is_told_of_exact():
    assert "--exact is smaller" in invoke("build", "e.csv", "-o", "o").stdout
    assert "hint" not in invoke("build", "e.csv", "-o", "o", "--exact").stdout


def test_a_misspelt_vertex_in_a_file_gets_its_place_and_a_suggestion():
    invoke("build", "e.csv", "-o", "o")
    Path("pairs.csv").write_text("Elm,Ash\nElm,oak bay\n")
    message = invoke("query", "o", "--pairs", "pairs.csv", status=1).stderr
    assert "line 2: unknown vertex 'oak bay'; did you mean 'Oak Bay'?" in message


@pytest.mark.parametrize(("decimals", "epsilon"), [(0, 0.1), (1, 0), (3, 0), (3, 0.1)])
def test_lower_bounds_have_the_decimals_of_the_weights_and_are_true(decimals, epsilon):
    random, count, unit = np.random.default_rng(decimals), 40, Decimal(10) ** -decimals
    whole = np.triu(
        random.integers(1, 9999, (count, count)) * (random.random((count, count)) < 0.1)
    )
    whole[range(count - 1), range(1, count)] = 4242
    lines = (f"{u},{v},{int(whole[u, v]) * unit}\n" for u, v in zip(*whole.nonzero(), strict=True))
    Path("e.csv").write_text("source,target,weight\n" + "".join(lines))
    Path("pairs").write_text("".join(f"{u},{v}\n" for u, v in product(range(count), repeat=2)))
    invoke("build", "e.csv", "-o", "o", "--epsilon", epsilon)
    exact = dijkstra(whole, directed=False)
    rows = list(csv.DictReader(io.StringIO(invoke("query", "o", "--pairs", "pairs").stdout)))
    assert len(rows) == count**2
    for row in rows:
        lower = Decimal(row["lower_bound"])
        assert lower <= int(exact[int(row["source"]), int(row["target"])]) * unit
        assert lower % unit == 0 or row["lower_bound"] == row["distance"]
        assert float(lower) <= float(row["distance"])


def test_the_lower_bound_of_an_edge_is_its_weight():
    invoke("build", "e.csv", "-o", "o", "-k", 2)
    assert invoke_json("query", "o", "Oak Bay", "Elm")["lower_bound"] == 4.2
