"""With --json, a failure prints one object, and keeps its message and exit status."""

import json
from pathlib import Path

import pytest
from click.testing import CliRunner

import streamoracle
from streamoracle.cli import cli
from streamoracle.queries.pairs import SinglePairs
from tests.broker.base import HOST, free_port
from tests.support import invoke


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("edges").write_text("a,b,1\nb,c,2\n")
    streamoracle.build("edges", "oracle")


@pytest.mark.parametrize(
    ("command", "status", "code"),
    [
        ("query oracle a x", 1, "unknown_vertex"),
        ("info edges", 1, "bad_input"),
        ("replay edges -o new -k 0", 2, "bad_usage"),
        ("replay edges --no-such-flag", 2, "bad_usage"),
        ("replay edges -o nowhere/new", 1, "failed"),
        ("generate grid --vertices 9999 -o /dev/full", 1, "out_of_space"),
        ("info kafka://{nobody}/roads", 1, "kafka_unavailable"),
    ],
)
def test_each_kind_of_failure(command, status, code):
    if "/dev/full" in command and not Path("/dev/full").exists():
        pytest.skip("this system has no device that is always full")
    words = command.format(nobody=f"{HOST}:{free_port()}").split()
    plain, with_json = invoke(*words, status=status), invoke(*words, "--json", status=status)
    failure = json.loads(with_json.stdout)
    assert (plain.stdout, plain.stderr) == ("", with_json.stderr)
    assert f"Error: {failure.pop('message')}" in plain.stderr
    assert failure == {"error": code, "restart_can_help": code == "kafka_unavailable"}


@pytest.mark.parametrize(
    ("error", "code"),
    [(KeyboardInterrupt, "interrupted"), (MemoryError, "out_of_memory"), (IndexError, "internal")],
)
def test_what_can_happen_anywhere(monkeypatch, error, code):
    def fail(*_):
        raise error

    monkeypatch.setattr(SinglePairs, "bounds", fail)
    result = CliRunner().invoke(cli, ["query", "oracle", "a", "b", "--json"])
    assert (result.exit_code, json.loads(result.stdout)["error"]) == (1, code)


def test_help_and_a_label_are_not_taken_for_it():
    assert "restart_can_help" not in invoke("query", "--json", "--help").stdout
    assert invoke("query", "oracle", "--", "a", "--json", status=1).stdout == ""


def test_a_failed_check_is_one_object_with_its_report(monkeypatch):
    monkeypatch.setattr("streamoracle.queries.verify._TOLERANCE", 0.5)
    failure = json.loads(invoke("verify", "oracle", "edges", "--json", status=1).stdout)
    assert (failure["error"], failure["ok"]) == ("check_failed", False)
    assert failure["violations"] > 0
