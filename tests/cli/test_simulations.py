import csv

import numpy as np
import pytest

import streamoracle
from tests.support import all_bounds, invoke, invoke_json, random_graph

GRAPH = random_graph(0, 60, 200)
COMMANDS = [("mpc", "--gamma", 0.5), ("clique",)]


@pytest.fixture
def edges(tmp_path):
    return GRAPH.write(tmp_path / "edges.csv")


@pytest.mark.parametrize("command", COMMANDS)
def test_the_oracle_is_that_of_replay_and_the_trace_adds_up(command, edges, tmp_path):
    output, trace = tmp_path / "out.oracle", tmp_path / "trace.csv"
    info = invoke_json(*command, edges, "-o", output, "--seed", 4, "--trace", trace)
    oracle = streamoracle.load(output)
    np.testing.assert_array_equal(all_bounds(oracle), all_bounds(GRAPH.build(seed=4)))
    assert oracle.info["rounds"] == info["rounds"]

    rounds = list(csv.DictReader(trace.read_text().splitlines()))
    assert [int(each["round"]) for each in rounds] == list(range(1, info["rounds"] + 1))
    assert sum(int(each["messages"]) for each in rounds) == info["messages"]
    load = max(int(each[name]) for each in rounds for name in ("peak_sent", "peak_received"))
    if command[0] == "clique":
        assert load == info["peak_node_messages"] < 60
    else:
        assert load == info["peak_round_io_words"] <= info["machine_words"] == int(32 * 60**0.5)
        assert load <= info["peak_machine_words"] <= info["machine_words"]
        assert info["machines"] * info["machine_words"] > 2 * info["entries"]


@pytest.mark.parametrize("command", COMMANDS)
def test_the_summary_has_rounds_by_phase_and_the_peak_load(command, edges):
    info, text = invoke_json(*command, edges), invoke(*command, edges).stdout
    lines = [line.split() for line in text.splitlines()]
    assert ["rounds", f"{info['rounds']:,}"] in lines
    assert f" of {info.get('machine_words', 59)} " in text
    for phase in info["phases"]:
        name, *counts = phase.values()
        assert [*name.split(), *(f"{count:,}" for count in counts)] in lines


def test_queries(edges):
    arguments = "mpc", edges, "--gamma", 0.5, "--query", 1, 2, "--query", 3, 4
    lower, upper = GRAPH.build().bounds(3, 4)
    expected = {"source": "3", "target": "4", "distance": upper, "lower_bound": lower, "rounds": 2}
    assert invoke_json(*arguments)["queries"][1] == expected
    assert f"3 to 4: {upper:.0f}, in 2 more rounds" in invoke(*arguments).stdout


@pytest.mark.parametrize("command", COMMANDS)
def test_a_saved_hopset_costs_no_rounds_to_make(command, tmp_path):
    invoke("generate", "path", "--vertices", 300, "-o", edges := tmp_path / "path.csv")
    invoke("hopset", edges, "-o", saved := tmp_path / "hopset.csv", "--hop-cap", "none")
    arguments = *command, edges, "--from-vertex", 0
    plain, helped = invoke_json(*arguments), invoke_json(*arguments, "--hopset-file", saved)
    assert (plain["edges"], plain["hop_diameter"]) == (299, 299)
    assert helped["distances"] == plain["distances"]
    assert [phase["phase"] for phase in helped["phases"]] == ["layout", "sssp"]
    assert helped["rounds"] < plain["rounds"] / 5
    other = GRAPH.write(tmp_path / "other.csv")
    assert "other edges" in invoke(*command, other, "--hopset-file", saved, status=1).stderr


def test_the_baseline_writes_the_spanner(edges, tmp_path):
    arguments = "clique", edges, "--gather-spanner", 2, "--seed", 3
    result = invoke(*arguments)
    assert result.stdout == invoke("spanner", edges, "-t", 2, "--seed", 3, "-o", "-").stdout
    assert "gather" in result.stderr
    assert invoke_json(*arguments)["spanner"]["edges"] == len(result.stdout.splitlines()) - 1
    for foreign in (("-k", 2), ("--hopset",), ("--from-vertex", 1)):
        assert f"drop {foreign[0]}" in invoke(*arguments, *foreign, status=2).stderr


@pytest.mark.parametrize("command", COMMANDS)
def test_single_source_distances_have_standard_output_to_themselves(command, edges):
    arguments = *command, edges, "--from-vertex", 3
    result = invoke(*arguments)
    assert result.stdout == invoke("sssp", edges, "--from-vertex", 3).stdout
    assert "peak load" in result.stderr
    info = invoke_json(*arguments)
    assert list(info["distances"].values()) == GRAPH.exact()[3].tolist()
    assert info["rounds"] > 0


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (("--gamma", 0.1), 1, "Use --gamma"),
        (("--gamma", 1.5), 2, "at most 1"),
        (("--gamma", 0.5, "--query", 1, "nobody"), 1, "unknown vertex 'nobody'"),
        (("--gamma", 0.5, "--from-vertex", "nobody"), 1, "unknown vertex 'nobody'"),
        (("--gamma", 0.5, "--hops", 3), 2, "--hops needs --from-vertex"),
        (("--gamma", 0.5, "--from-vertex", 1, "--query", 1, 2), 2, "needs sketches"),
        (("--gamma", 0.5, "--from-vertex", 1, "--hops", 2, "--epsilon", 1), 2, "--epsilon"),
        (("--gamma", 0.5, "--edge-cache", 5), 2, "--edge-cache has no meaning"),
        (("--gamma", 0.5, "--paths"), 2, "--paths has no meaning"),
        (("--gamma", 0.5, "--from", "old.oracle"), 2, "--from has no meaning"),
        (("--gamma", 0.5, "kafka://127.0.0.1:1/edges"), 2, "not Kafka"),
    ],
)
def test_a_refusal_leaves_nothing_behind(edges, tmp_path, arguments, status, message):
    files = "-o", tmp_path / "out", "--trace", tmp_path / "trace.csv"
    assert message in invoke("mpc", edges, *arguments, *files, status=status).stderr
    assert list(tmp_path.iterdir()) == [edges]


def test_several_sources_from_python_as_from_the_command_line(edges):
    found = streamoracle.simulate_mpc_sssp(edges, [3, 5], gamma=0.5, threads=1)
    assert found.result.table == streamoracle.sssp(edges, [3, 5]).table


def test_the_least_epsilon_has_a_finite_hop_bound(edges):
    flags = "--hopset-kind", "censor-hillel", "--epsilon", 1e-320, "--threads", 1
    info = invoke_json("clique", edges, *flags)
    assert info["hopset"]["hop_bound"] >= info["vertices"]


def test_the_trace_cannot_replace_the_input(edges):
    before = edges.read_text()
    assert "would overwrite" in invoke("clique", edges, "--trace", edges, status=2).stderr
    assert edges.read_text() == before


@pytest.mark.parametrize("command", COMMANDS)
def test_a_public_graph_gives_the_answers_of_replay(command, graphs, tmp_path):
    edges = graphs / "facebook_combined.txt.gz"
    invoke(*command, edges, "-o", tmp_path / "out.oracle")
    simulated, replayed = streamoracle.load(tmp_path / "out.oracle"), streamoracle.build(edges)
    pairs = np.random.default_rng(0).integers(4039, size=(2, 100_000))
    np.testing.assert_array_equal(simulated.intervals(*pairs), replayed.intervals(*pairs))
