"""What `verify` reports, against all pairs by SciPy."""

import numpy as np
import pytest
from matplotlib.image import imread

import streamoracle
from tests.support import all_bounds, invoke, invoke_json, random_graph


def test_the_figures_by_closeness_are_those_of_all_pairs():
    graph = random_graph(0, 250, 700, "1e-9 to 1e12")
    graph = graph._replace(weights=np.random.default_rng(0).uniform(1, 9, len(graph.weights)))
    oracle, exact, weight = graph.build(near_edges=False), graph.exact(), graph.matrix()
    found = streamoracle.verify(oracle, tuple(graph), weight=3, samples=250)
    with np.errstate(invalid="ignore"):
        stretch = all_bounds(oracle)[1] / exact
    by_distance = np.take_along_axis(stretch, exact.argsort(axis=1), axis=1)
    is_edge = np.triu(weight < np.inf, 1)
    expected = {
        "input edges": stretch[is_edge],
        "10th to 20th nearest": by_distance[:, 10:21],
        "100th to 200th nearest": by_distance[:, 100:201],
        "random pairs": stretch,
    }
    assert [row["kind"] for row in found.info["by_closeness"]] == list(expected)
    for row, values in zip(found.info["by_closeness"], expected.values(), strict=True):
        values = values[np.isfinite(values)]
        assert row["pairs"] == len(values)
        assert row["mean_stretch"] == pytest.approx(values.mean())
        assert row["p99_stretch"] == pytest.approx(np.quantile(values, 0.99))
        assert row["exact_share"] == pytest.approx(np.mean(values < 1 + 1e-9))
    above = (all_bounds(oracle)[1] > weight * (1 + 1e-9))[is_edge].mean()
    assert found.edges_above_weight == above > 0


def test_the_plot_shows_passes_only_where_they_did_the_work(tmp_path):
    edges, heights = random_graph(0, 30, 60).write(tmp_path / "edges.csv"), []
    for flags in ([], ["--exact"], ["--edge-cache", 0]):
        invoke("replay", edges, "-o", tmp_path / "o", *flags)
        text = invoke("verify", tmp_path / "o", edges, "--plot", tmp_path / "p.png").stdout
        assert "10th to 20th nearest" in text
        heights.append(len(imread(tmp_path / "p.png")))
    assert heights == [heights[0], heights[0], 2 * heights[0]]


def test_without_edges_it_checks_the_checksums(tmp_path):
    streamoracle.build([("a", "b")], path := tmp_path / "o")
    assert invoke("verify", path).stdout.split() == ["checksums", "ok"]
    assert (invoke_json("verify", path)["ok"], streamoracle.verify(path).pairs) == (True, 0)
    path.write_bytes(path.read_bytes().replace(b"ab", b"ac", 1))
    assert "checksum" in invoke("verify", path, status=1).stderr


@pytest.mark.parametrize(
    ("name", "edges_above", "close", "far"),
    [
        ("facebook_combined.txt.gz", 0.03, 1.05, 1.02),
        ("socfb-Northwestern25.edges.gz", 0.01, 1.05, 1.13),
        ("email-Enron.txt.gz", 0.01, 1.05, 1.10),
        ("soc-Slashdot0902.txt.gz", 0.01, 1.22, 1.13),
        ("us-airports.csv", 0.01, 1.05, 1.05),
    ],
)
def test_close_pairs_on_public_graphs(graphs, name, edges_above, close, far):
    found = streamoracle.verify(streamoracle.build(graphs / name), graphs / name, samples=200)
    assert found.ok
    assert found.edges_above_weight <= edges_above
    assert found.stretch["10th to 20th nearest"].mean() <= close
    assert found.stretch["random pairs"].mean() <= far
