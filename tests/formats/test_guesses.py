"""Tables whose direction, ids or format could be mistaken."""

import json

import geopandas
import pandas
import pytest
import shapely

from streamoracle import InputError
from tests.formats.helpers import read_input, zipped

OSM = "osm_id,source,target,length_m,oneway\n"


def arcs(result):
    return sorted(source + target for source, target, _ in result.edges)


def test_an_osm_id_does_not_make_a_table_osmnxs(read):
    assert arcs(read(f"{OSM}70,1,2,10,f\n71,2,3,10,t\n", directed=True)) == ["12", "21", "23"]
    with pytest.raises(InputError, match="line 3: 'T' in the column 'oneway' is no direction"):
        read(f"{OSM}70,1,2,10,B\n71,2,3,10,T\n", directed=True)


def test_u_and_v_of_osmnxs_undirected_table_draw_a_warning(read):
    table = "u,v,key,osmid,oneway,length,from,to\n1,2,0,50,True,10,2,1\n2,3,0,51,False,10,2,3\n"
    assert "only 'from' and 'to' keep" in read(table, directed=True, source="u", target="v").notices
    result = read(table, directed=True, source="from", target="to")
    assert (arcs(result), result.notices) == (["21", "23", "32"], "")


@pytest.mark.parametrize("form", ["csv", "parquet", "jsonl", "frame", "attributes", "networkx"])
def test_roundabouts_and_motorways_are_one_way_unless_tagged(read, form):
    tags = [
        (None, "residential", None),
        (None, "primary", "roundabout"),
        (None, "motorway", None),
        ("no", "motorway", None),
        (None, "motorway_link", None),
        (None, "primary", "circular"),
    ]
    rows = [
        {"u": 0, "v": at, "oneway": oneway, "highway": highway, "junction": junction}
        for at, (oneway, highway, junction) in enumerate(tags, 1)
    ]
    frame = pandas.DataFrame(rows)
    edges = [(0, row["v"], {k: v for k, v in row.items() if type(v) is str}) for row in rows]
    content = {
        "csv": frame.to_csv(index=False),
        "parquet": frame.to_parquet(),
        "jsonl": "\n".join(map(json.dumps, rows)),
        "networkx": "".join(f"{u} {v} {data}\n" for u, v, data in edges),
    }.get(form)
    if content is None:
        result = read_input(frame if form == "frame" else edges, directed=True)
    else:
        result = read(content, directed=True)
    assert [source for source, target, _ in result.edges if target == "0"] == ["1", "4", "5"]
    assert len(result.edges) == 9


@pytest.mark.parametrize(
    ("table", "options", "name"),
    [
        ("ID,Dir,From_Node,To_Node,Length\n1,0,1,2,10\n2,-1,2,3,10\n", {}, "Dir"),
        ("u,v,length,DIR_TRAVEL\n1,2,10,B\n", {}, "DIR_TRAVEL"),
        ("u,v,length_m,cost,reverse_cost\n1,2,10,-1,5\n", {"weight": "length_m"}, "reverse_cost"),
        ('{"u": 1, "v": 2, "two_way": true, "tags": {}}\n', {}, "two_way"),
        ("u,v,length,director\n1,2,10,x\n", {}, None),
        ("u,v,length,oneway,oneway_bicycle\n1,2,10,yes,no\n", {}, None),
    ],
)
def test_an_unused_column_that_looks_like_a_direction_draws_a_note(read, table, options, name):
    notices = read(table, directed=True, **options).notices
    assert f"'{name}' is not used" in notices if name else not notices
    assert not read(table, **options).notices


def test_the_names_of_a_trips_ends_give_its_direction(read):
    assert read("dropoff_zone,pickup_zone,minutes\na,b,3\n").edges == [("b", "a", 3)]


@pytest.mark.parametrize("rounded", ["1.18607E+10", "1,18607E+10", "6.17E+17"])
def test_ids_that_a_spreadsheet_has_rounded_draw_a_warning(read, rounded):
    result = read(f"u;v;length\n564341154;{rounded};7\n{rounded};564341143;3\n")
    assert result.notices.count(f"a spreadsheet has rounded ids such as '{rounded}'") == 1
    assert not read("u,v\n1e+05,2\n2,3\n").notices


@pytest.mark.parametrize(
    ("written", "given", "name"),
    [
        ("a.shp", "a.shp", "a shapefile"),
        ("a.shp", "a.dbf", "a shapefile's table"),
        ("a.gpkg", "a.gpkg", "a GeoPackage"),
        ("a.fgb", "a.fgb", "a FlatGeobuf file"),
    ],
)
def test_a_gis_file_is_named_with_code_that_converts_it(
    tmp_path, monkeypatch, written, given, name
):
    monkeypatch.chdir(tmp_path)
    street = {
        "u": [1],
        "v": [2],
        "length": [7.5],
        "geometry": [shapely.LineString([(0, 0), (1, 1)])],
    }
    geopandas.GeoDataFrame(street, crs=4326).to_file(written)
    with pytest.raises(InputError, match=f"this is {name}") as refusal:
        read_input(given)
    assert "`geopandas.read_file(FILE).to_parquet('table.parquet')`" in str(refusal.value)
    geopandas.read_file(written).to_parquet("table.parquet")
    assert read_input("table.parquet").edges == [("1", "2", 7.5)]


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (zipped(a__shp=b"", a__dbf=b""), "a zipped shapefile"),
        (b"\0\0\0\x0e\n\tOSMHeader\x18", "an OpenStreetMap extract"),
        (b"Obj\x01\x04\x14avro.codec\0", "an Avro file"),
        (pandas.DataFrame({"u": [1]}).to_orc(), "an ORC file"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\r", "an image"),
        (b"\x07\x01\0\0\0\x02\xfe\x11" * 9, "a binary file of an unknown format"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_binary_file_gets_no_advice_about_encodings(read, content, name):
    with pytest.raises(InputError, match=f"this is {name}") as refusal:
        read(content)
    assert "UTF-16" not in str(refusal.value)
