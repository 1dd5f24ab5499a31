"""Places, pairs and coordinates in every kind of table, and their coordinate systems."""

import csv
import json
import sys

import geopandas
import networkx
import pandas
import pyproj
import pytest
import shapely

import streamoracle
from streamoracle import InputError
from tests.support import invoke

LINE = [(1, 2, 700), (2, 3, 700), (3, 4, 700)]
NODES = {node: (10 + (node - 1) / 100, 50) for node in range(1, 5)}
FORMS = ["csv", "parquet", "jsonl", "wkt", "geoparquet", "geoarrow", "geojson", "geojsonl"]


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    """A one-way street from 1 to 4."""
    path = tmp_path_factory.mktemp("town") / "town.oracle"
    streamoracle.build(LINE, path, directed=True, coordinates=NODES)
    return path


@pytest.fixture
def points(save):
    """A file with the columns of `others`, and these points."""

    def write(form, positions, crs=4326, **others):
        plain = pandas.DataFrame(others | dict(zip(["lon", "lat"], zip(*positions), strict=True)))  # noqa: B905
        frame = geopandas.GeoDataFrame(others, geometry=shapely.points(positions), crs=crs)
        path = save("", f"points.{form}")
        {
            "csv": lambda: plain.to_csv(path, index=False),
            "parquet": lambda: plain.to_parquet(path),
            "jsonl": lambda: plain.to_json(path, orient="records", lines=True),
            "wkt": lambda: frame.to_csv(path, index=False),
            "geoparquet": lambda: frame.to_parquet(path),
            "geoarrow": lambda: frame.to_parquet(path, geometry_encoding="geoarrow"),
            "geojson": lambda: path.write_text(frame.to_json()),
            "geojsonl": lambda: path.write_text("\n".join(map(json.dumps, frame.iterfeatures()))),
        }[form]()
        return path

    return write


def rows_of(result):
    return list(csv.DictReader(result.stdout.splitlines()))


@pytest.mark.parametrize("form", FORMS)
def test_points_as_places(town, points, save, form):
    path = points(form, [NODES[1], NODES[2]], id=[3, 4], name=["mill", "inn"])
    result = invoke("nearest", town, "--sources", path, "--among", save("4"), "--keep-columns")
    found = [(row["name"], row["distance"]) for row in rows_of(result)]
    assert found == [("mill", "2100"), ("inn", "1400")]
    assert "columns: point " in result.stderr


@pytest.mark.parametrize("form", FORMS)
def test_points_as_coordinates(points, form):
    order = [4, 2, 1, 3]
    path = points(form, [NODES[node] for node in order], fid=[1, 2, 3, 4], node=order)
    oracle = streamoracle.build(LINE, exact=True, coordinates=path)
    assert oracle.info["coordinates"] == "degrees"
    assert list(oracle.snap([10.0, 10.03], [50, 50])[0]) == ["1", "4"]


def test_a_geodataframe_as_coordinates():
    frame = geopandas.GeoDataFrame(
        geometry=shapely.points([*NODES.values()]), index=[*NODES], crs=4326
    )
    oracle = streamoracle.build(LINE, exact=True, coordinates=frame)
    assert list(oracle.snap([10.02], [50])[0]) == ["3"]


@pytest.mark.parametrize("suffix", ["parquet", "jsonl"])
def test_vertices_in_a_typed_table(town, save, suffix):
    frame = pandas.DataFrame({"name": ["mill", "inn"], "node": [1, 9]})
    for rows, status in (frame[:1], 0), (frame, 1):
        content = (
            rows.to_parquet() if suffix == "parquet" else rows.to_json(orient="records", lines=True)
        )
        arguments = "--sources", save(content), "--among", save("4", "among"), "--keep-columns"
        result = invoke("nearest", town, *arguments, status=status)
        if status:
            assert f"{'row' if suffix == 'parquet' else 'line'} 2" in result.stderr
        else:
            assert [(row["name"], row["distance"]) for row in rows_of(result)] == [("mill", "2100")]


def test_a_row_number_is_no_vertex_of_coordinates(save):
    rows = "1,4,10.03,50\n2,2,10.01,50\n3,1,10.00,50\n4,3,10.02,50\n"
    edges, table = save("1,2\n2,3\n3,4\n"), save(f"fid,N,lon,lat\n{rows}", "nodes.csv")
    output = edges.with_name("line.oracle")
    said = invoke("replay", edges, "--exact", "--coordinates", table, "-o", output).stderr
    assert "vertex 'N', position 'lon' and 'lat', in degrees" in said
    assert invoke("query", output, "10.0,50", "10.03,50").stdout == "3\n"
    for name, text in ("id", rows), ("index", rows.replace("1,4", "1.0,4")):
        with pytest.raises(InputError, match=f"any of '{name}', 'N' could hold the vertices"):
            streamoracle.build(LINE, coordinates=save(f"{name},N,lon,lat\n{text}"))
    with pytest.raises(InputError, match="Markdown fence"):
        streamoracle.build(LINE, coordinates=save(f"```\nfid,N,lon,lat\n{rows}```\n"))


def test_a_row_number_is_no_vertex_of_places(town, save):
    def nearest(text, **how):
        return invoke(
            "nearest", town, "--sources", save(text), "--among", save("4", "among"), **how
        )

    assert [row["source"] for row in rows_of(nearest("fid,N\n1,3\n2,1\n"))] == ["3", "1"]
    assert "it may only number the rows" in nearest("id,name\n1,mill\n2,inn\n").stderr
    zones = 'id,geometry\n1,"POLYGON ((0 0, 1 1, 1 0, 0 0))"\n2,"POLYGON ((0 0, 2 2, 2 0, 0 0))"\n'
    assert "'id' only numbers the rows" in nearest(zones, status=1).stderr


@pytest.mark.parametrize("form", ["csv", "parquet"])
@pytest.mark.parametrize(
    "header",
    [
        "dropoff_longitude,dropoff_latitude,pickup_longitude,pickup_latitude",
        "d_lon,d_lat,o_lon,o_lat",
        "lon2,lat2,lon1,lat1",
        "DOLocationID,PULocationID",
        "d_node,o_node",
        "arrival,departure",
    ],
)
def test_the_names_of_a_pairs_columns_go_before_their_order(town, save, form, header):
    names = header.split(",")
    frame = pandas.DataFrame([[*NODES[4], *NODES[1]] if len(names) == 4 else [4, 1]], columns=names)
    path = save(frame.to_csv(index=False) if form == "csv" else frame.to_parquet())
    result = invoke("query", town, "--pairs", path)
    assert [(row["source"], row["distance"]) for row in rows_of(result)] == [("1", "2100")]
    assert f"columns: source '{names[len(names) // 2]}'" in result.stderr


@pytest.mark.parametrize("cells", [",", "20.01,100"])
def test_a_row_of_totals_is_named(town, save, cells):
    path = save(f"name,lon,lat\nTotal,10.0,50\ninn,10.01,50\nTotal,{cells}\n")
    result = invoke("nearest", town, "--sources", path, "--among", save("4", "among"), status=1)
    assert "line 4: this is a row of totals" in result.stderr


def test_points_in_another_system_are_refused(town, points, save):
    path = points("geoparquet", [(10, 50)], crs=32632, name=["mill"])
    result = invoke("nearest", town, "--sources", path, "--among", save("4"), status=1)
    assert "the points are in EPSG:32632, and the oracle's vertices in degrees" in result.stderr


def sapporo(crs):
    graph = networkx.Graph([(1, 2, {"length": 800}), (1, 3, {"length": 900})], crs=crs)
    for node, (x, y) in {1: (141.35, 43.06), 2: (141.36, 43.06), 3: (141.35, 43.068)}.items():
        graph.add_node(node, x=x, y=y)
    return streamoracle.build(graph, exact=True)


@pytest.mark.parametrize("spell", [str, pyproj.CRS.to_wkt, pyproj.CRS.to_json])
@pytest.mark.parametrize("code", [4326, 6668, 4490, 7844, 2056, 27700, 32654])
def test_a_system_is_looked_up(caplog, code, spell):
    crs = pyproj.CRS(code)
    oracle = sapporo(spell(crs))
    assert oracle.info["coordinates"] == ("degrees" if crs.is_geographic else f"EPSG:{code}")
    assert not caplog.text
    if crs.is_geographic:  # in a plane, vertex 2 would be nearer
        (vertex,), (offset,) = oracle.snap([141.3595], [43.069])
        _, _, metres = pyproj.Geod(ellps="WGS84").inv(141.3595, 43.069, 141.35, 43.068)
        assert (vertex, offset) == ("3", pytest.approx(metres, rel=0.005))


def test_without_pyproj_the_assumption_is_stated(monkeypatch, caplog):
    plane = pyproj.CRS(2056).to_wkt()
    monkeypatch.setitem(sys.modules, "pyproj", None)
    assert [sapporo(crs).info["coordinates"] for crs in ("epsg:4326", "EPSG:32654")] == [
        "degrees",
        "EPSG:32654",
    ]
    assert not caplog.text
    assert [sapporo(crs).info["coordinates"] for crs in ("EPSG:6668", plane)] == [
        "degrees",
        "plane",
    ]
    for words in "`pip install pyproj`", "took x and y for degrees", "it was taken for a plane":
        assert words in caplog.text
