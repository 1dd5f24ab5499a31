"""Results go to files in the format that the name asks for, and places keep their names."""

import gzip
import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet
import pytest

import streamoracle
from streamoracle.errors import OptionError
from tests.support import invoke, random_graph

GRAPH = random_graph(3, 30, 28)  # of several components
EXACT = GRAPH.exact()
HOMES = pd.DataFrame({"name": [f"home {n}" for n in range(40)], "node": np.arange(40) % 30})
CLINICS = pd.DataFrame(
    {
        "id": range(5),
        "name": ["North, old", "=North", "South", "", "Süd"],
        "nearest_node": [7, 7, 20, 7, 20],
    }
)
COMMANDS = [
    "query oracle 3 7",
    "query oracle 3 x --missing NA",
    "query oracle --pairs pairs.csv --missing NA",
    "query oracle --pairs pairs.csv --missing -1 --keep-columns",
    "query oracle --pairs no-pairs.csv",
    f"path oracle {GRAPH.sources[0]} {GRAPH.targets[0]}",
    "matrix oracle --sources homes.csv --targets clinics.csv",
    "nearest oracle 7 --among clinics.csv -n 2",
    "nearest oracle --sources homes.csv --among clinics.csv -n 2",
    "sssp edges.csv --from-vertex 7 --with-source",
    "mpc edges.csv --gamma 0.9 --from-vertex 7",
    "spanner edges.csv -t 2",
    "hopset edges.csv",
    "generate geometric --vertices 20",
]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    streamoracle.build(GRAPH.write(Path("edges.csv")), "oracle", k=1, paths=True)
    HOMES.to_csv("homes.csv", index=False)
    CLINICS.to_csv("clinics.csv", index=False)
    Path("pairs.csv").write_text("source,target,trip\n3,7,a\n3,x,b\n0,29,c\n")
    Path("no-pairs.csv").write_text("source,target\n")


def table(command):
    invoke(*command.split(), "-o", "out.parquet")
    return pd.read_parquet("out.parquet")


@pytest.mark.parametrize("command", COMMANDS)
def test_parquet_and_csv_have_the_same_table(command):
    found = table(command)
    for name in ("out.csv", "out.CSV.GZ", "out.edges"):
        invoke(*command.split(), "-o", name)
    text = Path("out.csv").read_bytes()
    assert (
        text == gzip.decompress(Path("out.CSV.GZ").read_bytes()) == Path("out.edges").read_bytes()
    )
    numbers = {"distance", "lower_bound", "weight"}
    types = {name: float if name in numbers else str for name in found}
    expected = pd.read_csv(io.BytesIO(text), dtype=types)
    assert set(found.select_dtypes(float)) == numbers & set(found)
    pd.testing.assert_frame_equal(found.fillna(np.nan), expected, check_dtype=False)


@pytest.mark.parametrize("command", COMMANDS)
def test_a_format_that_is_not_written_is_refused(command):
    for name, words in [("x.geojson", "coordinates"), ("x.xlsx", "Parquet"), ("x.pq.gz", "CSV")]:
        assert words in invoke(*command.split(), "-o", name, status=2).stderr
    assert not list(Path().glob("*x.*"))


def test_the_other_ways_to_write_a_table():
    result = streamoracle.sssp("edges.csv", 7)
    result.save("out.parquet")
    assert pyarrow.parquet.read_table("out.parquet") == result.table
    with pytest.raises(OptionError, match="not written"):
        result.save("out.json")
    assert "CSV" in invoke("clique", "edges.csv", "--trace", "out.pq", status=2).stderr
    assert "--json" in invoke("query", "oracle", 3, 7, "-o", "out", "--json", status=2).stderr


def test_parquet_results_are_read_back_and_replaced():
    invoke("generate", "band", "--vertices", 300, "-o", "roads.parquet")
    invoke("hopset", "roads.parquet", "-o", "hopset.parquet")
    assert streamoracle.build("roads.parquet", hopset_file="hopset.parquet").info["hopset"]["edges"]
    for _ in range(2):
        invoke("sssp", "--from-vertex", 1, "-o", "distances.parquet", "roads.parquet")
    invoke("sssp", "--from-vertex", 1, "-o", "hopset.parquet", "roads.parquet", status=2)


def test_a_failure_leaves_the_earlier_file():
    Path("out.parquet").write_text("earlier")
    invoke("query", "oracle", "--pairs", "pairs.csv", "-o", "out.parquet", status=1)
    assert Path("out.parquet").read_text() == "earlier"


def every_pair():
    pairs = HOMES.merge(CLINICS, how="cross", suffixes=("_home", "_clinic"))
    return pairs.assign(distance=EXACT[pairs.node, pairs.nearest_node])


def test_a_matrix_is_written_in_pieces_with_the_columns_of_both_files(monkeypatch):
    monkeypatch.setattr("streamoracle.queries.matrix.BLOCK_CELLS", 60)
    monkeypatch.setattr("streamoracle.queries.matrix._ROWS_AT_ONCE", 17)
    found = table("matrix oracle --sources homes.csv --targets clinics.csv --keep-columns")
    assert list(found) == ["source", "target", "distance", "source_name", "id", "target_name"]
    expected = every_pair().astype({"node": str, "nearest_node": str, "id": str})
    order = ["node", "nearest_node", "distance", "name_home", "id", "name_clinic"]
    assert found.values.tolist() == expected[order].values.tolist()
    assert pyarrow.parquet.read_metadata("out.parquet").num_row_groups >= 200 / 17


@pytest.mark.parametrize("count", [1, 2, 4, 9])
def test_two_facilities_at_one_vertex_stay_two(count):
    pairs = every_pair().query("distance < inf").sort_values("distance", kind="stable")
    among = f"--among clinics.csv -n {count} --keep-columns"
    found = table(f"nearest oracle --sources homes.csv {among}")
    assert 0 < found.vertex.isna().sum() < len(HOMES)
    for home in HOMES.itertuples():
        expected = pairs[pairs.name_home == home.name].head(count)
        rows = found[found.source_name == home.name]
        wanted = expected[["nearest_node", "distance", "name_clinic"]].astype({"nearest_node": str})
        assert set(rows.source) == {str(home.node)}
        reached = rows.dropna(subset="id")[["vertex", "distance", "target_name"]]
        assert reached.values.tolist() == wanted.values.tolist()
        if home.Index < 8:
            alone = invoke("nearest", "oracle", home.node, *among.split(), "--json").stdout
            entries = json.loads(alone)["nearest"]
            assert [
                [e["vertex"], e["distance"], e["name"]] for e in entries
            ] == wanted.values.tolist()


def test_without_the_flag_a_vertex_counts_once():
    assert table("nearest oracle 7 --among clinics.csv -n 9").vertex.tolist().count("7") == 1


@pytest.mark.parametrize("name", ["nearest_node", "osmid", "NearestNodeId", "osm_node_id"])
def test_row_numbers_are_not_taken_for_vertices(name):
    Path("places.csv").write_text(f"id,name,{name}\n1,North,7\n2,South,7\n")
    assert table("nearest oracle 7 --among places.csv").values.tolist() == [["7", 0]]


def test_not_even_when_the_vertices_are_of_another_graph():
    Path("places.csv").write_text("id,name,nearest_node\n1,North,700\n2,South,701\n")
    asked = "nearest", "oracle", 1, "--among", "places.csv"
    assert "line 2: unknown vertex '700'" in invoke(*asked, status=1).stderr
    assert invoke(*asked, "--source", "id").stdout == "vertex,distance\n1,0\n"


@pytest.mark.parametrize(
    ("command", "among", "rows"),
    [
        ("within line 1 --limit 7", "", ["1,0", "2,3", "3,7"]),
        (
            "nearest line 1 --among places.csv -n 2 --keep-columns",
            "node,name\n2,North clinic\n2,North pharmacy\n5,South clinic\n",
            ["2,3,North clinic", "2,3,North pharmacy"],
        ),
        ("nearest line 1 --among places.csv", "id,nearest_node\n1,5\n2,4\n", ["4,12"]),
    ],
)
def test_questions_along_a_line(command, among, rows):
    streamoracle.build([(1, 2, 3), (2, 3, 4), (3, 4, 5), (4, 5, 6)], "line")
    Path("places.csv").write_text(among)
    assert invoke(*command.split()).stdout.splitlines()[1:] == rows
