"""Many sources at once, against one source at a time."""

import csv
import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import streamoracle
from streamoracle.queries import nearest
from tests.support import invoke, invoke_json, small_graphs


@given(small_graphs(), st.booleans(), st.integers(1, 6), st.randoms(use_true_random=False))
def test_each_row_is_that_sources_nearest(graph, exact, n, random):
    oracle = graph.build(exact=exact)
    sources, among = (random.choices(range(len(oracle)), k=random.randint(0, 20)) for _ in "sa")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(nearest, "_CELLS", 200)
        labels, distances = oracle.nearest_many(sources, among, n, threads=2)
    assert labels.shape == distances.shape == (len(sources), min(n, len(set(among))))
    for source, row, lengths in zip(sources, labels, distances, strict=True):
        ranked = sorted(dict.fromkeys(among), key=lambda v: oracle.distance(source, v))[:n]
        expected = [oracle.distance(source, v) for v in ranked]
        assert lengths.tolist() == expected
        assert row.tolist() == [
            str(v) if d < np.inf else None for v, d in zip(ranked, expected, strict=True)
        ]


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    streamoracle.build(
        [("a", "b", 1), ("b", "c", 2), ("c", "d", 4), ("x", "y", 1)], "o", paths=True
    )
    (tmp_path / "depots").write_text("d\nb\n")
    (tmp_path / "customers").write_text("c\nx\na\nc\n")
    return tmp_path


def test_the_command_assigns_every_source_in_order(files):
    arguments = "nearest", "o", "--sources", "customers", "--among", "depots"
    assert invoke(*arguments).stdout == "source,vertex,distance\nc,b,2\nx,,inf\na,b,1\nc,b,2\n"
    rows = list(csv.reader(io.StringIO(invoke(*arguments, "-n", 5).stdout)))
    assert rows[1:4] == [["c", "b", "2"], ["c", "d", "4"], ["x", "", "inf"]]
    assert invoke_json(*arguments)["nearest"][1] == {
        "source": "x",
        "vertex": None,
        "distance": None,
    }
    piped = invoke("nearest", "o", "--sources", "-", "--among", "depots", stdin="a\nd\n")
    assert piped.stdout.split()[1:] == ["a,b,1", "d,d,0"]


def test_the_command_names_an_unknown_source_and_its_line(files):
    (files / "customers").write_text("c\nAtlantis\n")
    refusal = invoke("nearest", "o", "--sources", "customers", "--among", "depots", status=1)
    assert "line 2: unknown vertex 'Atlantis'" in refusal.stderr
    assert "either" in invoke("nearest", "o", "--among", "depots", status=2).stderr


def test_path_gives_its_length_only_if_asked(files):
    assert invoke("path", "o", "a", "c").stdout == "a\nb\nc\n"
    assert invoke("path", "o", "a", "c", "--length").stdout == "vertex,distance\na,0\nb,1\nc,3\n"
    assert "length" not in invoke_json("path", "o", "a", "c")
    assert invoke_json("path", "o", "a", "c", "--length")["length"] == 3
