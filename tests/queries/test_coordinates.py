"""Stored coordinates, and snapping against the haversine formula over all vertices."""

import pickle

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import streamoracle
from streamoracle import InputError, OptionError
from streamoracle.oracle.oracle import snapshot_of
from tests.support import haversine, random_graph

LINE = [(10, 20, 3), (20, 30, 4)]
NODES = pd.DataFrame({"id": [30, 10, 20], "lon": [7.14, 7.1, 7.12], "lat": 46.1})
REGIONS = {  # longitudes and latitudes
    "a town": ((7.1, 7.2), (46.1, 46.2)),
    "the date line": ((179, 181), (-1, 1)),
    "a pole": ((-180, 180), (89, 90)),
    "the world": ((-180, 180), (-90, 90)),
}


def points_in(region, random, count):
    longitudes, latitudes = (random.uniform(*span, count) for span in region)
    return (longitudes + 180) % 360 - 180, latitudes


@settings(max_examples=20)
@given(st.sampled_from([*REGIONS.values()]), st.integers(1, 200), st.integers(0, 99))
def test_snap_finds_the_nearest_vertex_on_the_sphere(region, vertices, seed):
    random = np.random.default_rng(seed)
    lon, lat = points_in(region, random, vertices)
    table = {"node": range(vertices), "lon": lon, "lat": lat}
    oracle = random_graph(seed, vertices, 1).build(coordinates=table, label_type=int)
    xs, ys = points_in(region, random, 100)
    labels, offsets = oracle.snap(xs, ys)
    truth = haversine(xs[:, None], ys[:, None], lon, lat)
    assert labels.tolist() == truth.argmin(axis=1).tolist()
    np.testing.assert_allclose(offsets, truth.min(axis=1), rtol=1e-7)


def test_snap_in_a_plane():
    places, points = np.random.default_rng(0).uniform(0, 5000, (2, 2, 50))
    oracle = random_graph(0, 50, 50).build(coordinates=dict(enumerate(places.T)), label_type=int)
    truth = np.linalg.norm(points.T[:, None] - places.T, axis=2)
    labels, offsets = oracle.snap(*points)
    assert labels.tolist() == truth.argmin(axis=1).tolist()
    np.testing.assert_allclose(offsets, truth.min(axis=1))
    np.testing.assert_array_equal(oracle.coordinates(range(50)), places)


def assert_has_the_nodes(oracle, system="degrees"):
    assert oracle.info["coordinates"] == system
    assert oracle.snap([7.139, 7.1], [46.1, 46.1])[0].tolist() == ["30", "10"]
    np.testing.assert_array_equal(oracle.coordinates(NODES["id"]), NODES[["lon", "lat"]].T)


def as_graph(names=("x", "y"), **attributes):
    graph = nx.Graph(**attributes)
    graph.add_nodes_from(
        (v, dict(zip(names, at, strict=True))) for v, *at in NODES.itertuples(False)
    )
    graph.add_weighted_edges_from(LINE)
    return graph


TABLES = {
    "csv": lambda path: NODES.to_csv(path),
    "txt": lambda path: NODES.to_csv(path, sep=";", decimal=",", index=False),
    "parquet": NODES.to_parquet,
    "xlsx": NODES.to_excel,
    "csv.gz": NODES.set_axis(["osmid", "x", "y"], axis=1).assign(id=[10, 20, 30]).to_csv,
    "tsv": lambda path: NODES.add_prefix("stop_").to_csv(path, sep="\t"),
}


@pytest.mark.parametrize("suffix", TABLES)
def test_a_table_in_a_file(suffix, tmp_path):
    TABLES[suffix](path := tmp_path / f"nodes.{suffix}")
    assert_has_the_nodes(streamoracle.build(LINE, coordinates=path))


@pytest.mark.parametrize(
    "table",
    [
        NODES,
        NODES.set_index("id").rename_axis(None),
        pl.from_pandas(NODES),
        as_graph(),
        {v: at for v, *at in NODES.itertuples(False)},
    ],
    ids=["pandas", "by its index", "Polars", "NetworkX", "dict"],
)
def test_a_table_in_memory(table):
    assert_has_the_nodes(streamoracle.build(LINE, coordinates=table))


@pytest.mark.parametrize("write", [None, nx.write_graphml])
@pytest.mark.parametrize(
    ("graph", "system"),
    [
        (as_graph(crs="epsg:4326"), "degrees"),
        (as_graph(crs="+proj=longlat +datum=WGS84"), "degrees"),
        (as_graph(crs="EPSG:32632"), "EPSG:32632"),
        (as_graph(("Longitude", "Latitude")), "degrees"),
        (as_graph(("easting", "northing")), "plane"),
    ],
)
def test_the_attributes_of_nodes(graph, system, write, tmp_path, caplog):
    if write:
        write(graph, graph := tmp_path / "graph")
    assert_has_the_nodes(streamoracle.build(graph), system)
    assert not caplog.text


def test_coordinates_follow_the_names_that_label_by_gives(tmp_path):
    nx.write_gml(as_graph(("lon", "lat")), path := tmp_path / "graph.gml")
    assert_has_the_nodes(streamoracle.build(path, label_by="label"))


def test_a_guess_about_x_and_y_is_said(caplog):
    streamoracle.build(as_graph())
    assert "took x and y for degrees" in caplog.text
    drawing = streamoracle.build(LINE, coordinates={10: (0, 0.5), 20: (3, 4.5)})
    assert "took x and y for a plane" in caplog.text
    assert "1 of the 3 vertices, such as '30'" in caplog.text
    assert drawing.snap(6, 8.5)[1].tolist() == [5]


def test_faulty_attributes_cost_only_the_coordinates(caplog):
    (graph := as_graph()).nodes[20]["x"] = "left"
    assert "coordinates" not in streamoracle.build(graph).info
    assert "node 3: the coordinate 'left' is no number" in caplog.text


@pytest.mark.parametrize("kind", [{"layout": "tree"}, {"layout": "pruned", "directed": True}, {}])
def test_they_survive_new_vertices_saving_and_pickling(kind, tmp_path):
    oracle = streamoracle.build(LINE[1:], coordinates=NODES, **kind)
    grown = [streamoracle.build(LINE[::-1], from_oracle=oracle)]
    if kind:
        grown.append(oracle.updated(LINE))
        grown.append(streamoracle.build(LINE[1:], **kind).updated(LINE, coordinates=NODES))
        grown.append(streamoracle.build(LINE, coordinates=NODES[:2], **kind).updated(as_graph()))
    for each in grown:
        each.save(tmp_path / "saved")
        for copy in (each, pickle.loads(pickle.dumps(each)), streamoracle.load(tmp_path / "saved")):
            assert_has_the_nodes(copy)
    moved = streamoracle.build(LINE[::-1], from_oracle=oracle, coordinates={20: (7.0, 46.0)})
    assert moved.coordinates([10, 20])[0].tolist() == [7.1, 7.0]
    assert moved.info["id"] != grown[0].info["id"]


def test_far_points_get_a_warning(caplog):
    oracle = streamoracle.build(LINE, coordinates=NODES)
    oracle.snap([7.11, 7.15], [46.1, 46.11])
    assert not caplog.text
    oracle.snap([46.1, 7.1], [7.1, 46.1])
    assert "points far from the network: 1 of 2" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,a,b\n10,1,2\n", "no columns lon and lat, or x and y, among 'id', 'a', 'b'"),
        ("id,lon,lat\n1,7,46\n", "no column holds vertices of the graph"),
        ("id,lon,lat\n10,7,46\n20,7,north\n", "line 3: the coordinate 'north' is no number"),
        ("id,lon,lat\n10,7,46\n20,7,\n", "line 3: a coordinate is missing"),
        ("id,lon,lat\n10,37,-122\n", "line 2: .* swapped, or projected"),
        ("id,lon,lat\n10,7,46\n10,7,47\n", "vertex '10' has two positions"),
        ("id,lon,lat\n10,,\n", "no coordinates"),
        ("id,lon,lat\n", "no coordinates"),
        ("", "no coordinates"),
    ],
)
def test_a_bad_table_is_refused(text, message, tmp_path):
    (path := tmp_path / "nodes.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        streamoracle.build(LINE, coordinates=path)


def test_other_refusals(tmp_path):
    oracle = streamoracle.build(LINE, coordinates=NODES, exact=True)
    for message, call in {
        "point 2: .* swapped": lambda: oracle.snap([7, 7], [46, 5e6]),
        "two finite numbers": lambda: oracle.snap([np.nan], [46]),
        "same length": lambda: oracle.snap([7, 7], [46]),
        "must be numbers": lambda: oracle.snap(["east"], [46]),
        "not a table": lambda: streamoracle.build(LINE, coordinates=7),
        "no such file": lambda: streamoracle.build(LINE, coordinates=tmp_path / "none"),
        "cannot be mixed": lambda: oracle.updated([], coordinates=as_graph(crs="EPSG:32632")),
    }.items():
        with pytest.raises(InputError, match=message):
            call()
    with pytest.raises(OptionError, match=r"build it with .*coordinates"):
        streamoracle.build(LINE).snap([7], [46])


def test_vertices_that_share_a_position_are_one_point_of_the_tree():
    count = 3000
    nodes = {"id": np.arange(count), "x": np.arange(count) % 3 * 1.0, "y": np.zeros(count)}
    oracle = streamoracle.build((nodes["id"], np.roll(nodes["id"], 1)), coordinates=nodes)
    assert oracle.snap([0.1, 1.2, 7], [0, 1, 0])[0].tolist() == ["0", "1", "2"]
    assert snapshot_of(oracle).map._tree.n == 3
