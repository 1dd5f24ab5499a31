"""What a first try in Python is told: about its options, and about a misspelt vertex."""

import pickle

import numpy as np
import pytest

import streamoracle
from streamoracle import OptionError, UnknownVertexError
from streamoracle.request.spelling import as_keywords
from tests.support import invoke

EDGES = [("Oak Bay", "Écluse", 1), ("Écluse", "McDonald's", 2), ("McDonald's", 17, 3)]


@pytest.mark.parametrize(
    "wrong",
    [
        {"exact": "no"},
        {"paths": "false"},
        {"near_edges": 2},
        {"unweighted": "no"},
        {"progress": []},
        {"k": True},
        {"k": "3"},
        {"epsilon": True},
        {"weight": True},
        {"sheet": 1.5},
        {"kafka_config": {"sasl.username": "a"}},
    ],
)
def test_an_option_of_the_wrong_type_is_refused_by_name(wrong):
    with pytest.raises(OptionError, match=f"^{next(iter(wrong))} "):
        streamoracle.build(EDGES, **wrong)


@pytest.mark.parametrize(("exact", "bound"), [(1, 1), (np.True_, 1), (0, 5), (None, 5)])
def test_a_switch_may_be_spelled_as_in_numpy_or_c(exact, bound):
    assert streamoracle.build(EDGES, exact=exact).stretch_bound == bound


def test_errors_name_keywords_in_python_and_flags_on_the_command_line(tmp_path):
    (tmp_path / "e.csv").write_text("a,b,1\n")
    refused = invoke("replay", tmp_path / "e.csv", "-o", tmp_path / "o", "-k3", "--exact", status=2)
    assert "-k cannot go with --exact" in refused.stderr
    with pytest.raises(OptionError, match=r"^k= cannot go with exact=True"):
        streamoracle.build(EDGES, k=3, exact=True)


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("-k 4, or --stretch 1.1 if", "k=4, or stretch=1.1 if"),
        ("--no-changelog or --undirected.", "changelog=False or directed=False."),
        ("--on-bad-row skip leaves", "on_bad_row='skip' leaves"),
        ("--format jsonl; --encoding utf-16)", "format='jsonl'; encoding='utf-16')"),
        ("--delete-when after=null, or --from", "delete_when='after=null', or from_oracle="),
        ("pass --weight with it", "pass weight= with it"),
        ("the label '--exact' and `run --resume`", None),
        ("a--exact/--exact.csv, --worker-wait", None),
    ],
)
def test_flags_become_keywords(flags, keywords):
    assert as_keywords(flags) == (keywords or flags)


@pytest.mark.parametrize("others", [0, 30_000])
def test_an_unknown_vertex_gets_a_suggestion(others):
    crowd = [(f"{start} {n}", 17, 1) for n in range(others // 3) for start in ("A", "Mc", "Oak")]
    oracle = streamoracle.build(EDGES + crowd)
    meant = {"oak bay": "Oak Bay", "OAK-BAY": "Oak Bay", "Oak Bai": "Oak Bay", " 17": "17"}
    meant |= {
        "mcdonalds": "McDonald's",
        "écluze": "Écluse",
        "Atlantis": None,
        "18181818": None,
        "": None,
    }
    for asked, label in meant.items():
        for ask in (oracle.distance, lambda u, v: oracle.distances([u], [v])):
            with pytest.raises(UnknownVertexError) as raised:
                ask(17, asked)
            message = f"unknown vertex {asked!r}" + (f"; did you mean {label!r}?" if label else "")
            assert str(raised.value) == str(pickle.loads(pickle.dumps(raised.value))) == message


@pytest.mark.parametrize("name", ["sweep -k 3.csv", "all --exact/part -k 2.csv"])
def test_a_path_in_a_message_is_not_taken_for_flags(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    (path := tmp_path / name).parent.mkdir(exist_ok=True)
    path.write_text("source,target,weight\na,b,1\nb,c,-1\n")
    oracle, given = streamoracle.build(EDGES, exact=True), name.partition("/")[0]
    for read in (streamoracle.build, oracle.updated):
        with pytest.raises(streamoracle.InputError) as raised:
            read(given)
        assert str(raised.value).startswith(name)
        assert "on_bad_row='skip'" in str(raised.value)
    with pytest.raises(streamoracle.InputError, match=f"^{given}"):
        streamoracle.load(name)


@pytest.mark.parametrize(
    ("earlier", "default"),
    [({"seed": 5}, {"seed": 0}), ({"sampling": "uniform"}, {"sampling": "mixed"})],
)
def test_an_explicit_default_is_not_taken_for_no_choice(tmp_path, earlier, default):
    (edges := tmp_path / "e.csv").write_text("a,b,1\n")
    streamoracle.build(edges, old := tmp_path / "old", **earlier)
    assert earlier.items() <= streamoracle.build(edges, from_oracle=old).info.items()
    with pytest.raises(OptionError, match="cannot take"):
        streamoracle.build(edges, from_oracle=old, **default)
    ((name, value),) = default.items()
    words = "replay", edges, "-o", tmp_path / "new", "--from", old
    invoke(*words)
    assert "cannot take" in invoke(*words, f"--{name}={value}", status=2).stderr
