"""The commands sssp, hopset and spanner, and builds through what they make."""

import gzip

import pytest

from tests.support import invoke, invoke_json, random_graph

TOWNS = "source,target,weight\nA,B,1\nB,C,1.5\nA,C,4\nD,E,1\n"


@pytest.fixture
def roads(tmp_path):
    return random_graph(0, 300, 3000, span=6).write(tmp_path / "roads.csv")


@pytest.mark.parametrize(
    ("flags", "rows", "guarantee"),
    [
        ((), "A,0 B,1 C,2.5 D,inf E,inf", "every distance is exact"),
        (("--hops", 1), "A,0 B,1 C,4 D,inf E,inf", "paths of at most 1 edge\n"),
        (("--from-vertex", "E"), "A,0 B,1 C,2.5 D,1 E,0", "every distance is exact"),
        (("--spanner", 1, "--epsilon", 0.5), "A,0 B,1 C,2.5 D,inf E,inf", "1 to 1.5 times"),
        (("--max-passes", 1, "--edge-cache", 0), "A,0 B,inf C,inf D,inf E,inf", "uncertified"),
    ],
)
def test_sssp_prints_only_csv_on_stdout(flags, rows, guarantee):
    result = invoke("sssp", "-", "--from-vertex", "A", *flags, stdin=TOWNS)
    assert result.stdout.split() == ["vertex,distance", *rows.split()]
    assert guarantee in result.stderr


def test_sssp_as_json(tmp_path):
    (towns := tmp_path / "towns.csv").write_text(TOWNS)
    info = invoke_json("sssp", towns, "--from-vertex", "A")
    assert info["distances"] == {"A": 0, "B": 1, "C": 2.5, "D": None, "E": None}
    assert (info["reached"], info["stretch_bound"], info["passes"]) == (3, 1, 1)
    saved = tmp_path / "distances.csv.gz"
    assert "distances" not in invoke_json("sssp", towns, "--from-vertex", "A", "-o", saved)
    assert gzip.decompress(saved.read_bytes()).startswith(b"vertex,distance\nA,0\n")


def test_a_hopset_is_saved_and_used(roads, tmp_path):
    saved, oracle = tmp_path / "hopset.csv", tmp_path / "roads.oracle"
    summary = invoke("hopset", roads, "-o", saved, "--kappa", 3, "--rho", 0.33).stdout
    assert "kappa = 3, rho = 0.333" in summary
    assert "measured from 8 vertices; the paper's beta" in summary.replace(", in 1 more pass", "")
    edges = len(saved.read_text().splitlines()) - 1
    built = invoke("replay", roads, "-o", oracle, "--hopset-file", saved, "--edge-cache", 0)
    assert f"{edges:,} edges, 0 of the passes" in built.stdout
    plain = invoke("sssp", roads, "--from-vertex", 0)
    assert invoke("sssp", roads, "--from-vertex", 0, "--hopset-file", saved).stdout == plain.stdout
    refused = invoke(
        "replay", roads, "-o", oracle, "--hopset-file", saved, "--unweighted", status=1
    )
    assert "made from other edges" in refused.stderr


def test_a_spanner_is_saved_and_built_on(roads, tmp_path):
    saved = tmp_path / "spanner.csv"
    info = invoke_json("spanner", roads, "-t", 2, "-o", saved)
    assert info["spanner"] == {"t": 2, "edges": len(saved.read_text().split()) - 1, "passes": 2}
    assert invoke("spanner", roads, "-t", 2, "-o", "-").stdout == saved.read_text()
    built = invoke_json("replay", roads, "-o", tmp_path / "roads.oracle", "--spanner", 2)
    assert (built["stretch_bound"], built["spanner"]["edges"]) == (15, info["spanner"]["edges"])


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (("sssp", "--from-vertex", "nowhere"), 1, "unknown vertex 'nowhere'"),
        (("sssp", "--from-vertex", 0, "--hopset-file", "absent.csv"), 1, "no such file"),
        (("sssp", "--from-vertex", 0, "--hop-cap", 3), 2, "--hop-cap needs --hopset"),
        (("spanner", "-t", 0, "-o", "-"), 2, "t must be"),
        (("spanner", "-t", 2, "-o", "-", "--json"), 2, "both want standard output"),
        (("hopset", "-o", "-", "--measure", -1), 2, "measure must be"),
    ],
)
def test_mistakes_are_named(roads, arguments, status, words):
    assert words in invoke(arguments[0], roads, *arguments[1:], status=status).stderr


@pytest.mark.parametrize("command", [("replay", "-o", "out"), ("sssp", "--from-vertex", "A")])
@pytest.mark.parametrize(
    ("name", "cause"), [("absent.csv", "no such file"), (".", "it is a folder")]
)
def test_a_missing_hopset_is_refused_before_any_edge_is_read(
    command, name, cause, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    refused = invoke(*command, "-", "--hopset-file", name, stdin=TOWNS + "A,B,-1\n", status=1)
    assert f"cannot use the hopset {name}: {cause}" in refused.stderr


def test_a_file_that_is_no_hopset_is_called_so(roads, tmp_path):
    (other := tmp_path / "other.csv").write_text("source,target,km\n0,1,2\n")
    refused = invoke("sssp", roads, "--from-vertex", 0, "--hopset-file", other, status=1)
    assert f"cannot use the hopset {other}: it is no table of" in refused.stderr


def test_no_input_is_overwritten(roads, tmp_path):
    invoke("hopset", roads, "-o", saved := tmp_path / "hopset.csv")
    before = roads.read_bytes(), saved.read_bytes()
    invoke("spanner", roads, "-t", 2, "-o", roads, status=2)
    invoke("sssp", roads, "--from-vertex", 0, "--hopset-file", saved, "-o", saved, status=2)
    invoke("replay", roads, "--hopset-file", saved, "-o", saved, status=2)
    assert (roads.read_bytes(), saved.read_bytes()) == before


def test_sssp_says_which_source_won(tmp_path):
    (edges := tmp_path / "edges.csv").write_text("a,b,1\nb,c,5\nc,d,1\nx,y,1\n")
    arguments = "sssp", edges, "--from-vertex", "a", "--from-vertex", "d", "--with-source"
    assert invoke(*arguments).stdout.split()[:6] == [
        "vertex,distance,source",
        "a,0,a",
        "b,1,a",
        "c,1,d",
        "d,0,d",
        "x,inf,",
    ]
    assert invoke_json(*arguments)["nearest_sources"]["c"] == "d"
