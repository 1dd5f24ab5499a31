"""The commands of a local build, from the edge file to the answers."""

import csv
import gzip
import io
import subprocess
import sys

import numpy as np
import pytest
from matplotlib.image import imread

import streamoracle
from streamoracle.cli import cli
from tests.support import ROOT, command_line, invoke, invoke_json, random_graph, run_process

ISLAND = ROOT / "replay" / "island.csv"
ROADS = "from,to,length\nA,B,1\nB,C,2\nA,B,9\nC,C,5\nC,007,0\n7,8,0.25\n"


@pytest.fixture
def roads(tmp_path):
    (tmp_path / "roads.csv").write_text(ROADS)
    invoke("replay", tmp_path / "roads.csv", "-o", tmp_path / "roads.oracle", "-k", 1, "--paths")
    return tmp_path / "roads.oracle"


def table(result):
    return list(csv.reader(io.StringIO(result.stdout)))


@pytest.mark.parametrize(
    ("ends", "printed"), [("A 007", "3"), ("7 8", "0.25"), ("A 7", "inf"), ("C C", "0")]
)
def test_one_query_prints_the_distance_alone(roads, ends, printed):
    result = invoke("query", roads, *ends.split())
    assert (result.stdout, result.stderr) == (f"{printed}\n", "")


def test_json_has_null_for_infinity(roads):
    expected = {"source": "A", "target": "7", "distance": None, "lower_bound": None}
    assert invoke_json("query", roads, "A", 7) == expected


def test_pairs_keep_their_order_and_read_back(roads):
    result = invoke("query", roads, "--pairs", "-", stdin="C,A\n7,A\nB,B\n")
    header, first, *rest = table(result)
    assert header == ["source", "target", "distance", "lower_bound"]
    assert (first[:3], float(first[3])) == (["C", "A", "3"], pytest.approx(3))
    assert rest == [["7", "A", "inf", "inf"], ["B", "B", "0", "0"]]
    assert invoke("query", roads, "--pairs", "-", stdin=result.stdout).stdout == result.stdout
    (roads.parent / "pairs").write_text("7,8\n")
    assert (
        invoke_json("query", roads, "--pairs", roads.parent / "pairs")["pairs"][0]["distance"]
        == 0.25
    )


def test_path_matrix_and_nearest(roads, tmp_path):
    (some := tmp_path / "some").write_text("C\n7\n")
    (others := tmp_path / "others").write_text("A\n8\nB\n")
    assert invoke("path", roads, "007", "A").stdout.split() == ["007", "C", "B", "A"]
    assert "no path" in invoke("path", roads, "A", "7", status=1).stderr
    assert invoke_json("path", roads, "A", "7")["path"] == []
    matrix = ["matrix", roads, "--sources", some, "--targets", others]
    assert invoke(*matrix).stdout.split() == [
        "source,target,distance", "C,A,3", "C,8,inf", "C,B,2", "7,A,inf", "7,8,0.25", "7,B,inf",
    ]  # fmt: skip
    assert invoke_json(*matrix)["distances"] == [[3, None, 2], [None, 0.25, None]]
    nearest = ["nearest", roads, "C", "--among", others]
    assert table(invoke(*nearest, "-n", 5)) == [["vertex", "distance"], ["B", "2"], ["A", "3"]]
    assert invoke_json(*nearest)["nearest"] == [{"vertex": "B", "distance": 2}]


def test_an_unknown_vertex_is_named_with_its_file(roads, tmp_path):
    (pairs := tmp_path / "pairs.csv").write_text("A,B\nA,Atlantis\n")
    assert "'Atlantis'" in invoke("query", roads, "A", "Atlantis", status=1).stderr
    result = invoke("query", roads, "--pairs", pairs, status=1)
    assert "pairs.csv, line 2: unknown vertex 'Atlantis'" in result.stderr


def test_a_build_and_info_report_the_same(tmp_path):
    built = invoke_json(
        "replay", ISLAND, "-o", tmp_path / "o", "--edge-cache", 30, "--epsilon", 0.5
    )
    assert built == invoke_json("info", tmp_path / "o")
    assert (built["vertices"], built["k"], built["stretch_bound"]) == (63, 3, 7.5)
    assert built["edges"] == len(ISLAND.read_text().splitlines()) - 1
    assert 0 < built["cached_edges"] <= 30
    passes = [step for step in built["ledger"] if step["number"]]
    assert [step["number"] for step in passes] == list(range(1, built["passes"] + 1))
    assert {step["edges"] for step in passes} == {built["edges"]}
    assert passes[-1]["updates"] == 0
    assert "did not fit" in invoke("info", tmp_path / "o").stdout


def test_a_build_cut_short_is_marked(tmp_path):
    result = invoke("replay", ISLAND, "-o", tmp_path / "o", "--edge-cache", 0, "--max-passes", 3)
    assert "uncertified" in result.stdout
    assert invoke_json("info", tmp_path / "o")["stretch_bound"] is None
    assert invoke_json("verify", tmp_path / "o", ISLAND)["ok"]


def test_an_oracle_is_extended_in_place(tmp_path):
    output, new = tmp_path / "o", ROOT / "replay" / "new-roads.csv"
    invoke("replay", ISLAND, "-o", output, "--paths")
    assert invoke("query", output, "Gullhaven", "Puffin Cove").stdout == "inf\n"
    invoke("replay", ISLAND, new, "--from", output, "-o", output)
    assert len(invoke_json("path", output, "Gullhaven", "Puffin Cove")["path"]) == 4


def test_standard_input_in_a_real_process_without_control_codes(tmp_path):
    result = subprocess.run(
        command_line("replay", "-", "-o", tmp_path / "o"),
        input=gzip.compress(ROADS.encode()),
        capture_output=True,
        check=True,
    )
    assert b"the whole graph fitted" in result.stdout
    assert b"pass 1 (survey): 6 edges" in result.stderr
    assert b"\x1b" not in result.stdout + result.stderr


@pytest.mark.parametrize("row", ["B,C,-1", "B,C,nan", "B,C,-inf", "B,C,far", "B"])
def test_a_bad_row_is_named_with_file_and_line(tmp_path, row):
    (edges := tmp_path / "bad.csv").write_text(f"source,target,weight\nA,B,1\n{row}\nC,D,1\n")
    message = invoke("replay", edges, "-o", tmp_path / "o", status=1).stderr
    assert "bad.csv, line 3: " in message
    assert invoke_json("replay", edges, "-o", tmp_path / "o", "--on-bad-row", "skip")["edges"] == 2


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("replay empty.csv -o o", 1, "empty.csv"),
        ("replay missing.csv -o o", 1, "missing.csv"),
        ("replay roads.csv -o nowhere/o", 1, "cannot write nowhere/o"),
        ("replay roads.csv -o .", 1, "is a folder"),
        ("replay roads.csv -o o -k 3 --memory 1M", 1, "raise --memory"),
        ("query roads.csv A B", 1, "not an oracle"),
        ("info missing.oracle", 1, "missing.oracle"),
        ("replay roads.oracle -o roads.oracle", 2, "is an input"),
        ("replay -o roads.csv empty.csv", 2, "roads.csv is not an oracle"),
        ("replay roads.csv -o -", 2, "standard output"),
        ("replay roads.csv -o new/", 2, "names a folder"),
        ("replay roads.csv -o o -k 0", 2, "k must be"),
        ("replay roads.csv", 2, "--output"),
        ("query roads.oracle A", 2, "two vertices"),
    ],
)
def test_exit_statuses(roads, monkeypatch, arguments, status, words):
    monkeypatch.chdir(roads.parent)
    (roads.parent / "empty.csv").touch()
    result = invoke(*arguments.split(), status=status)
    assert words in result.stderr
    assert (result.stdout, (roads.parent / "roads.csv").read_text()) == ("", ROADS)


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
def test_a_full_disk_is_named():
    assert "/dev/full: No space" in invoke("replay", ISLAND, "-o", "/dev/full", status=1).stderr


def test_verify_passes_measures_and_draws(tmp_path):
    graph = random_graph(0, 30, 60)
    edges, oracle = graph.write(tmp_path / "edges.csv"), graph.build(output=tmp_path / "o")
    found = invoke_json("verify", tmp_path / "o", edges, "--plot", tmp_path / "plot.png")
    exact = graph.exact()
    counted = (exact > 0) & np.isfinite(exact)
    stretch = oracle.matrix(range(30), range(30))[counted] / exact[counted]
    assert (found["ok"], found["pairs"]) == (True, 900)
    assert (found["mean_stretch"], found["max_stretch"]) == pytest.approx(
        (stretch.mean(), stretch.max())
    )
    assert imread(tmp_path / "plot.png").std() > 0.05


@pytest.mark.parametrize("changed", ["B,C,20", "B,C,1"], ids=["too short", "too long"])
def test_verify_fails_when_answers_do_not_fit_the_edges(roads, changed):
    (edges := roads.parent / "other.csv").write_text(ROADS.replace("B,C,2", changed))
    assert "break the guarantee" in invoke("verify", roads, edges, status=1).stderr


def test_verify_catches_damage(roads):
    damaged = bytearray(roads.read_bytes())
    damaged[64] ^= 1
    roads.write_bytes(damaged)
    assert "checksum" in invoke("verify", roads, roads.parent / "roads.csv", status=1).stderr


def test_estimate_foresees_the_size_of_a_generated_grid(tmp_path):
    invoke("generate", "grid", "--vertices", 4900, "-o", edges := tmp_path / "grid.csv.gz")
    estimate = invoke_json("estimate", edges)
    assert (estimate["vertices"], estimate["edges"], estimate["default_k"]) == (4900, 9800, 3)
    for row in estimate["estimates"][1:4]:
        info = streamoracle.build(edges, k=row["k"], sampling="uniform").info
        assert row["stretch_bound"] == info["stretch_bound"]
        assert (row["entries"], row["file_bytes"]) == pytest.approx(
            (info["entries"], info["bytes"]), rel=0.3
        )
    assert "default" in invoke("estimate", edges).stdout


def test_every_command_has_help():
    overview = invoke("--help").stdout
    for name in cli.list_commands(None):
        assert f"  {name} " in overview
        assert "--json" in invoke(name, "--help").stdout or name in ("worker", "serve")


def test_a_query_and_the_help_load_no_heavy_library(roads):
    script = (
        "import sys; from streamoracle.cli import cli\n"
        "for arguments in (['--help'], sys.argv[1:]): cli(arguments, standalone_mode=False)\n"
        "print(*sorted({'numba', 'pyarrow', 'faust', 'kafka', 'scipy', 'rich'} & {*sys.modules}))"
    )
    command = [sys.executable, "-c", script, "query", roads, "A", "B"]
    assert subprocess.check_output(command, text=True).splitlines()[-2:] == ["1", ""]
    for layout in ("tree", "pruned"):
        streamoracle.build(
            [("A", "B"), ("B", "C")], exact := roads.with_name(layout), layout=layout
        )
        command = [sys.executable, "-c", script, "query", exact, "A", "C"]
        assert subprocess.check_output(command, text=True).splitlines()[-2:] == ["2", ""]


def test_a_closed_pipe_ends_quietly(tmp_path):
    arguments = command_line("generate", "random", "--vertices", 10**6, "-o", "-")
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline() == b"source,target,weight\n"
        process.stdout.close()
        assert process.stderr.read() == b""


def test_the_version():
    assert run_process("--version").stdout.split()[-1] == streamoracle.__version__
