"""Points in files of places, GeoJSON and pictures, on the town of the examples."""

import gzip
import io
import json
from pathlib import Path

import geopandas
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

import streamoracle
from tests.support import ROOT, haversine, invoke, invoke_json

TOWN = nx.read_graphml(ROOT / "replay/town.graphml", node_type=int)
NODES = pd.DataFrame.from_dict(dict(TOWN.nodes(data=True)), orient="index")
TIMES = dict(nx.all_pairs_dijkstra_path_length(TOWN, weight="travel_time"))
HOMES = pd.read_csv(ROOT / "replay/homes.csv")
CLINICS = pd.DataFrame(  # the first two are at one vertex
    {
        "id": [101, 102, 103],
        "name": ['"West"\\\tclinic', "Süd", "East"],
        "Latitude": [47.3119, 47.31191, 47.3231],
        "Longitude": [-24.5161, -24.5161, -24.4897],
    }
)
ASKED = [
    "query town 101 150",
    "query town 101 x --missing NA",
    "query town --pairs trips.csv --missing NA --keep-columns",
    "matrix town --sources homes.csv --targets clinics.csv --keep-columns",
    "nearest town 101 --among clinics.csv -n 2",
    "nearest town --sources homes.csv --among clinics.csv --limit 100 --keep-columns",
    "within town 101 --limit 90",
    "within town --sources homes.csv --among clinics.csv --limit 200",
    "path town 101 150",
]


@pytest.fixture(scope="module")
def town():
    graph = ROOT / "replay/town.graphml"
    return streamoracle.build(graph, directed=True, weight="travel_time", carry="length")


@pytest.fixture(autouse=True)
def files(town, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    town.save("town")
    HOMES.to_csv("homes.csv", index=False)
    CLINICS.to_csv("clinics.csv", index=False, sep=";", decimal=",")
    Path("trips.csv").write_text(
        "to_lat,to_lon,from_lat,from_lon\n47.3231,-24.4897,47.3252,-24.5185\n,,47.3252,-24.5185\n"
    )


def table(command):
    return pd.read_csv(io.StringIO(invoke(*command.split()).stdout))


def snapped(lon, lat):
    metres = haversine(np.c_[lon], np.c_[lat], NODES["x"].values, NODES["y"].values)
    return NODES.index[metres.argmin(axis=1)], metres.min(axis=1)


def test_a_matrix_of_points_has_offsets_times_and_lengths(town):
    found = table("matrix town --sources homes.csv --targets clinics.csv")
    homes, clinics = snapped(HOMES.lon, HOMES.lat), snapped(CLINICS.Longitude, CLINICS.Latitude)
    for role, truth in (("source", np.repeat(homes, 3, 1)), ("target", np.tile(clinics, 3))):
        np.testing.assert_allclose(found[[role, f"{role}_offset"]].T, truth, atol=1e-3)
    for row in found.itertuples():
        assert row.distance == TIMES[row.source][row.target]
        route = list(map(int, town.path(row.source, row.target)))
        assert row.length == nx.path_weight(TOWN, route, "length")
    as_json = invoke_json("matrix", "town", "--sources", "homes.csv", "--targets", "clinics.csv")
    assert as_json["source_offsets"] == found["source_offset"][::3].tolist()


@pytest.mark.parametrize("asked", ["nearest town 101 -n 3", "within town 101 --limit 999"])
def test_two_points_at_one_vertex_stay_two(asked):
    found = table(f"{asked} --among clinics.csv")
    vertices, offsets = snapped(CLINICS.Longitude, CLINICS.Latitude)
    assert found["vertex"].tolist() == vertices.tolist()
    np.testing.assert_allclose(found["target_offset"], offsets, atol=1e-3)


def test_pairs_of_points_and_points_as_arguments():
    found = table("query town --pairs trips.csv --missing NA")
    (source, target), offsets = snapped([-24.5185, -24.4897], [47.3252, 47.3231])
    assert found.loc[0, "distance"] == TIMES[source][target]
    np.testing.assert_allclose(found.loc[0, ["source_offset", "target_offset"]], offsets, atol=1e-3)
    assert found.loc[1].isna().tolist() == [False, True, True, True, False, True, True]
    assert "line 3: a coordinate is missing" in refusal("query town --pairs trips.csv")
    single = invoke("query", "town", "--", "-24.5185,47.3252", "-24.4897,47.3231")
    assert float(single.stdout) == TIMES[source][target]
    assert f"m from vertex '{target}'" in single.stderr


def test_a_column_that_is_named_for_vertices_goes_before_points():
    HOMES.assign(nearest_node=[101, 102, 103]).to_csv("homes.csv")
    CLINICS.to_csv("clinics.csv")
    for given in ("homes.csv", "clinics.csv --source id"):
        found = table(f"within town --limit 0 --sources {given}")
        assert found["vertex"].tolist() == [101, 102, 103]


def refusal(command, status=1):
    return invoke(*command.split(), status=status).stderr


def test_swapped_and_projected_points_are_caught():
    Path("swapped.csv").write_text("lon,lat\n47.3252,-24.5185\n")
    Path("projected.csv").write_text("x,y\n385000,5241000\n")
    notice = invoke("within", "town", "--sources", "swapped.csv", "--limit", 0).stderr
    assert "swapped.csv: points far from the network: 1 of 1" in notice
    assert "far from" not in invoke("within", "town", "--sources", "homes.csv", "--limit", 0).stderr
    assert "projected.csv, line 2" in refusal("nearest town 101 --among projected.csv")


def test_an_oracle_without_coordinates_says_so():
    streamoracle.build([(1, 2, 3), (2, 3, 4)], "line", exact=True)
    Path("points.csv").write_text("id,lon,lat\n1,7.14,46.10\n2,7.10,46.10\n")
    result = invoke("matrix", "line", "--sources", "points.csv", "--targets", "points.csv")
    assert "took 'id' for the vertex, since this oracle has no coordinates" in result.stderr
    assert "1,2,3" in result.stdout
    assert "these are points, but" in refusal("nearest line 1 --among homes.csv")
    for output in ("-o out.geojson", "--plot out.png"):
        assert "--coordinates" in refusal(f"within line 1 --limit 5 {output}", status=2)
    assert not list(Path().glob("out*"))


@pytest.mark.parametrize("asked", ASKED)
def test_geopandas_reads_the_columns_of_the_parquet_with_their_geometry(asked):
    for name in ("out.geojson", "out.parquet"):
        invoke(*asked.split(), "-o", name)
    found, rows = geopandas.read_file("out.geojson"), pd.read_parquet("out.parquet")
    assert list(found.columns) == [*rows.columns, "geometry"]
    assert found.crs == "EPSG:4326"
    rows = rows.replace(np.inf, np.nan)
    if asked.startswith("path"):  # no edge leads to its first vertex
        rows = rows[1:].reset_index(drop=True)
    assert found[rows.columns].to_csv() == rows.to_csv()
    ends = rows.get("vertex", rows.get("target"))
    for vertex, shape in zip([] if ends is None else ends, found.geometry, strict=False):
        if pd.isna(vertex) or vertex == "x":
            assert shape is None
        else:
            assert shape.coords[-1] == tuple(NODES.loc[int(vertex)])
            assert shape.geom_type == ("Point" if "within" in asked else "LineString")


def test_a_route_in_geojson_is_one_line_in_its_own_projection():
    (graph := TOWN.copy()).graph["crs"] = "EPSG:32626"
    oracle = streamoracle.build(graph, "plane", directed=True)
    invoke("path", "plane", 101, 150, "-o", "out.geojson")
    found, route = geopandas.read_file("out.geojson"), NODES.loc[map(int, oracle.path(101, 150))]
    assert found.crs == "EPSG:32626"
    assert [line.coords[0] for line in found.geometry] == [*map(tuple, route.values[:-1])]
    assert invoke_json("path", "plane", 101, 150)["coordinates"] == route.values.tolist()


def test_an_empty_result_is_geojson_too():
    invoke("nearest", "town", 150, "--among", "homes.csv", "--limit", 0, "-o", "out.geojson.gz")
    assert json.loads(gzip.decompress(Path("out.geojson.gz").read_bytes()))["features"] == []


@pytest.mark.parametrize("asked", ["path town 101 150", "within town 101 --limit 150"])
def test_a_picture_has_the_answer_in_colour(asked):
    printed = invoke(*asked.split()).stdout
    assert invoke(*asked.split(), "--plot", "out.png").stdout == printed
    red, _, blue, _ = imread("out.png").T
    assert np.count_nonzero(blue - red > 0.2) > 500


def test_names_that_promise_another_format_are_honoured_or_refused():
    invoke("within", "town", 101, "--limit", 0, "--plot", "out.svg")
    assert "<svg" in Path("out.svg").read_text()
    for command, message in {
        "path town 101 150 --plot out.csv": "names no picture",
        "replay homes.csv -o out.parquet": "an oracle has its own format",
        "update town homes.csv -o out.geojson": "an oracle has its own format",
    }.items():
        assert message in invoke(*command.split(), status=2).stderr


def test_a_title_and_a_typographic_minus_do_no_harm():
    asked = "within town --limit 0 --sources homes.csv"
    plain, rows = table(asked), HOMES.to_csv(index=False).replace("-", "\u2212")
    Path("homes.csv").write_text(f"Our homes,,\n,,\n{rows}# the end\n")
    pd.testing.assert_frame_equal(table(asked), plain)


def test_vertices_that_are_called_x_and_y_are_no_header():
    streamoracle.build([("x", "y", 3)], "named", exact=True)
    Path("both").write_text("x,y\n")
    assert table("within named x --limit 5 --among both")["vertex"].tolist() == ["x", "y"]


@pytest.mark.parametrize("far_side", [-179.995, 180.005])
@pytest.mark.parametrize("ends", [(1, 4), (4, 1), (1, 5), (5, 4), (2, 2)], ids=str)
def test_lines_are_valid_and_cut_at_180_degrees(far_side, ends):
    longitudes = [179.985, 179.995, far_side, -179.985, 180]
    nodes = pd.DataFrame({"id": range(1, 6), "lon": longitudes, "lat": [0, 0, 0.01, 0.01, 0.02]})
    edges = [(1, 2, 7), (2, 3, 7), (3, 4, 7), (2, 5, 9), (5, 3, 9)]
    streamoracle.build(edges, "fiji", exact=True, coordinates=nodes)
    invoke("path", "fiji", *ends, "-o", "out.geojson")
    shapes = geopandas.read_file("out.geojson").geometry
    assert shapes.is_valid.all()
    assert np.abs(shapes.get_coordinates().x).max() <= 180
    assert sum(shape.length for shape in shapes) < 0.06
    if ends == (1, 4):
        assert [list(part.coords) for part in shapes[1].geoms] == [
            [(179.995, 0), (180, pytest.approx(0.005))],
            [(-180, pytest.approx(0.005)), (pytest.approx(-179.995), 0.01)],
        ]


def test_a_point_beyond_the_greatest_offset_wins_nothing():
    Path("sites.csv").write_text("name,lon,lat\ngood,{},{}\nfailed,0,0\n".format(*NODES.loc[150]))
    asked = [
        "nearest",
        "town",
        "--among",
        "sites.csv",
        "-n",
        "2",
        "--keep-columns",
        "--max-offset",
        "500",
        "101",
    ]
    result = invoke(*asked)
    assert [line.split(",")[0] for line in result.stdout.split()] == ["vertex", "150"]
    assert "more than 500 m from the network: 1 of 2" in result.stderr
    assert invoke("query", "town", "--max-offset", 500, "0,0", 101).stdout == "inf\n"
    assert "no path joins '0,0'" in refusal("path town --max-offset 500 0,0 101")
    assert invoke_json("within", "town", "0,0", "--max-offset=500", "--limit=9e9")["within"] == []
