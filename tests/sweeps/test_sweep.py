"""Sweeps against the runs that they stand for, and their command."""

import csv
import math

import numpy as np
import pytest
from matplotlib.figure import Figure

import streamoracle
from streamoracle import InputError, OptionError, StreamOracleError, sweep
from streamoracle.sweeps.experiments import EXPERIMENTS
from streamoracle.sweeps.families import pieces_of
from tests.support import Graph, generated, invoke, invoke_json, path_graph, random_graph


def rows_of(*arguments, **options):
    return sweep(*arguments, **{"seeds": 1, **options}).table.to_pylist()


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_every_experiment_runs_and_keeps_its_stretch(name):
    rows = rows_of(name, vertices=64)
    assert [row["method"] for row in rows] == [each.name for each in EXPERIMENTS[name].methods]
    for row in rows:
        assert 1 <= row["mean_stretch"] <= row["max_stretch"] <= row["stretch_bound"]
        assert all(0 < row[key] < math.inf for key in ("count", "count_bound", "memory_bound"))
        assert row["k"] == {"given": 3, "log n": 6, "unused": None}[EXPERIMENTS[name].k]


def test_a_row_is_the_run_that_it_names():
    *_, row = rows_of("mpc", family="grid", vertices=[30, 16], k=2, gamma=0.9, seed=4, seeds=2)
    assert (row["vertices"], row["seed"], row["method"]) == (30, 5, "hopset")
    graph, paper = generated("grid", 30, 60, seed=5), {"sampling": "uniform", "near_edges": False}
    oracle = streamoracle.simulate_mpc(
        tuple(graph), weight=3, k=2, gamma=0.9, seed=5, epsilon=0.1, hopset=True, **paper
    ).oracle
    assert (row["count"], row["memory"]) == (oracle.info["rounds"], oracle.info["peak_total_words"])
    sources = np.arange(16) * 30 // 16
    exact, answers = graph.exact()[sources], oracle.matrix(sources, range(30))
    assert row["max_stretch"] == pytest.approx((answers[exact > 0] / exact[exact > 0]).max())
    assert row["max_stretch"] > 1


def test_the_bounds_on_a_path():
    plain, helped = rows_of("mpc-sssp", vertices=256)
    assert (plain["hop_diameter"], plain["count_bound"]) == (255, 255 / 0.5)
    assert helped["count_bound"] == pytest.approx(2 ** math.sqrt(8 * 3) / 0.5, rel=1e-3)
    plain, helped = rows_of("streaming", vertices=256, k=2, epsilon=0.5)
    assert helped["count_bound"] == pytest.approx((3 * 8 / 0.5) ** 3 * 8, rel=1e-3)
    assert plain["memory_bound"] == pytest.approx(256 * 2 * 16 * 8, rel=1e-3)


def test_a_piece_is_connected_and_has_all_edges_among_its_vertices():
    ring = Graph(np.arange(50), np.roll(np.arange(50), 1), np.arange(50.0))
    family = pieces_of("", ring.plus(Graph([70], [71], [0.5])).edges())
    pieces = [Graph(*family.graph(9, seed)) for seed in range(3)]
    for piece in pieces:
        assert (piece.vertices, len(piece.weights)) == (9, 8)
        assert np.isfinite(piece.exact()).all()
    assert len({frozenset(piece.weights) for piece in pieces}) == 3
    assert (family.most_vertices, family.graph(51, 0).size) == (52, 51)


def test_own_graphs_grow_to_their_whole_size(tmp_path):
    graphs = {"line": tuple(path_graph(40)), "file": random_graph(0, 20, 60).write(tmp_path / "g")}
    result = sweep("streaming", graphs, weight=3, seeds=1)
    sizes = [(row["graph"], row["vertices"]) for row in result.table.to_pylist()[::2]]
    assert sizes[:5] == [("line", 4), ("line", 5), ("line", 10), ("line", 20), ("line", 40)]
    assert sizes[-1] == ("file", 20)
    with pytest.raises(OptionError, match="would overwrite"):
        result.save(tmp_path / "g")
    with pytest.raises(InputError, match="loops has no edges but loops"):
        sweep("streaming", {"loops": [(1, 1)]})


def test_a_run_that_does_not_fit_is_left_out_and_the_others_are_kept(caplog):
    result = sweep("mpc", vertices=32, gamma=[0.05, 0.9], seeds=1)
    assert result.table["gamma"].to_pylist() == [0.9, 0.9]
    assert [each["run"].split(", ")[3] for each in result.info["failed"]] == ["gamma = 0.05"] * 2
    assert "is left out: gamma = 0.05 is too small" in caplog.text
    with pytest.raises(StreamOracleError, match=r"no run succeeded.*too small"):
        sweep("mpc", vertices=40, gamma=0.05)


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("fastest", {}, "experiment must be one of clique, "),
        ("mpc", {"family": "tree"}, "family must be one of random, "),
        ("mpc", {"vertices": "64,many"}, "vertices must be whole numbers, not 'many'"),
        ("mpc", {"vertices": 1}, "vertices must be a whole number from 4"),
        ("mpc", {"k": 1}, "k must be a whole number from 2"),
        ("mpc", {"gamma": 2}, "gamma must be above 0"),
        ("mpc", {"epsilon": 0}, "epsilon must be above 0"),
        ("mpc", {"seeds": 0}, "seeds must be a whole number"),
        ("mpc", {"graphs": [(0, 1)]}, "must be files, or a dict"),
        ("mpc", {"graphs": {"arc": [(0, 1)]}, "directed": True}, "cannot go with directed"),
        ("mpc-log-k", {"k": 3}, "no use for k"),
        ("streaming", {"gamma": 0.5}, "no use for gamma"),
    ],
)
def test_bad_options(name, options, words):
    with pytest.raises(OptionError, match=words):
        sweep(name, **options)


@pytest.fixture
def figures(monkeypatch):
    """Those that are saved."""
    saved, save = [], Figure.savefig

    def keep(figure, *arguments, **options):
        saved.append(figure)
        save(figure, *arguments, **options)

    monkeypatch.setattr(Figure, "savefig", keep)
    return saved


def test_the_command_shows_progress_and_draws_what_it_writes(tmp_path, figures):
    edges, table, plot = path_graph(99).write(tmp_path / "own.csv"), tmp_path / "t", tmp_path / "p"
    flags = "--family", "grid", "--vertices", "16,32", "--vertices", 64, "-o", table, "--plot", plot
    result = invoke("sweep", "streaming", edges, *flags)
    rows = list(csv.DictReader(table.read_text().splitlines()))
    assert f"(own.csv, n = 64, k = 3, seed 2, hopset): {rows[-1]['count']} passes" in result.stderr
    assert "run 36 of 36" in result.stderr
    assert len(result.stdout.splitlines()) == 1 + 12
    assert plot.read_bytes().startswith(b"\x89PNG")

    (figure,) = figures
    assert [axes.get_title() for axes in figure.axes[:2]] == ["grid", "own.csv"]
    counts = np.array([int(row["count"]) for row in rows]).reshape(2, 3, 3, 2)
    plain, _, helped, _ = figure.axes[1].lines
    for line, expected in zip((plain, helped), np.median(counts[1], axis=1).T, strict=True):
        assert line.get_xydata().T.tolist() == [[16, 32, 64], expected.tolist()]


def test_k_goes_across_where_n_is_fixed(tmp_path, figures):
    flags = "--vertices", 32, "-k", "2,3", "--gamma", "0.8,1", "--seeds", 1
    found = invoke_json("sweep", "mpc", *flags, "--plot", tmp_path / "p.svg")
    assert found["runs"] == len(found["rows"]) == 8
    titles = [axes.get_title() for axes in figures[0].axes[:2]]
    assert titles == ["path, n = 32, γ = 0.8", "path, n = 32, γ = 1"]
    assert figures[0].axes[-1].get_xlabel() == "k"


def test_the_table_cannot_replace_a_graph(tmp_path):
    edges = path_graph(9).write(tmp_path / "own.csv")
    assert "would overwrite" in invoke("sweep", "mpc", edges, "-o", edges, status=2).stderr


def test_a_plot_that_cannot_be_written_is_refused_before_any_run(tmp_path):
    result = invoke("sweep", "mpc", "--plot", tmp_path / "missing" / "p.png", status=1)
    assert "cannot write" in result.stderr
    assert "run 1" not in result.stderr
