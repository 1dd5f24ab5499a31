"""Stretch, size and pass counts on real and on dense graphs. None of it is timed."""

import numpy as np
import pytest

import streamoracle
from tests.support import generated, invoke_json


@pytest.mark.parametrize(
    ("name", "mean_stretch"),
    [
        ("USA-road-d.NY.gr.gz", 1.04),
        ("email-Enron.txt.gz", 1.10),
        ("soc-Slashdot0902.txt.gz", 1.13),
    ],
)
def test_stretch_size_and_passes(graphs, tmp_path, name, mean_stretch):
    info = streamoracle.build(graphs / name, tmp_path / "o", k=3).info
    assert info["entries"] <= 1.25 * 3 * info["vertices"] ** (4 / 3)
    assert info["bytes"] <= 8 * (info["entries"] + info["near_edges"])
    assert info["passes"] <= 2
    assert invoke_json("verify", tmp_path / "o", graphs / name)["mean_stretch"] <= mean_stretch
    (tmp_path / "o").unlink()


@pytest.mark.parametrize("name", ["rome99.gr", "cal.cedge"])
def test_road_networks_build_without_a_cache(graphs, name):
    plain, cached = (streamoracle.build(graphs / name, edge_cache=size) for size in (0, None))
    assert plain.info["cached_edges"] == 0
    assert plain.stretch_bound == 5
    pairs = np.random.default_rng(0).choice(list(plain), (2, 50_000))
    np.testing.assert_array_equal(plain.intervals(*pairs), cached.intervals(*pairs))


@pytest.mark.parametrize(
    ("kind", "edges", "unweighted"),
    [
        ("random", 3_800_000, False),
        ("random", 3_800_000, True),
        ("geometric", 3_500_000, False),
        ("band", 2_500_000, False),
    ],
)
def test_dense_streams_take_few_passes(kind, edges, unweighted):
    graph = generated(kind, 10_000, edges)
    graph = graph._replace(weights=np.ones(edges)) if unweighted else graph
    info = graph.build(k=4, epsilon=0.1).info
    assert info["stretch_bound"] == pytest.approx(7.7)
    assert info["cached_edges"] <= 400_000
    assert info["passes"] <= 8
