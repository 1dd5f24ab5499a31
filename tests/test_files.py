"""No output replaces an input, and part files outlive only a build that is still running."""

import gzip
import os
import subprocess
import sys

import pytest
from click.shell_completion import ShellComplete

import streamoracle
from streamoracle.cli import cli
from streamoracle.errors import OptionError
from streamoracle.files import replacing
from tests.support import command_line, invoke

EDGES = "source,target,weight\na,b,1\nb,c,2\n"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working folder. Its files must be the same after the test as before."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "parts").mkdir()
    for name in ("edges", "parts/one", "shortcuts", "settings", "out.checkpoint"):
        (tmp_path / name).write_text(EDGES)
    (tmp_path / "soft").symlink_to("edges")
    (tmp_path / "hard").hardlink_to("edges")
    streamoracle.build("edges", "oracle")

    def contents():
        return {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}

    before = contents()
    yield tmp_path
    assert contents() == before


@pytest.mark.parametrize(
    "command",
    [
        "verify oracle edges --plot edges",
        "verify oracle edges --plot oracle",
        "verify oracle edges --plot soft",
        "replay edges -o hard",
        "replay soft -o parts/../edges",
        "replay parts -o parts/one",
        "replay out.checkpoint -o out",
        "replay edges --hopset-file out.checkpoint -o out",
        "replay edges --hopset-file shortcuts -o shortcuts",
        "sssp edges --from-vertex a --hopset-file shortcuts -o shortcuts",
        "hopset edges -o soft",
        "spanner edges -t 2 -o edges",
        "clique edges --trace hard",
        "mpc edges --gamma 0.5 --from-vertex a -o edges",
        "run kafka://127.0.0.1:24000/roads --kafka-config settings -o settings",
    ],
)
def test_no_command_writes_over_an_input(folder, command):
    assert "is an input" in invoke(*command.split(), status=2).stderr


@pytest.mark.parametrize("command", ["replay", "mpc --gamma 0.9", "clique", "run"])
def test_no_command_puts_an_oracle_in_place_of_another_kind_of_file(folder, command):
    edges = "kafka://127.0.0.1:24000/roads" if command == "run" else "edges"
    refusal = invoke(*command.split(), edges, "-o", "settings", status=2)
    assert "settings is not an oracle" in refusal.stderr


def test_no_function_puts_an_oracle_in_place_of_another_kind_of_file(folder):
    for call in (
        lambda: streamoracle.build("edges", "settings"),
        lambda: streamoracle.load("oracle").save("soft"),
        lambda: streamoracle.simulate_clique("edges", "settings"),
        lambda: streamoracle.simulate_mpc("edges", "settings", gamma=0.9),
    ):
        with pytest.raises(OptionError, match="is not an oracle"):
            call()


def test_an_oracle_replaces_a_damaged_one_or_an_empty_file(tmp_path):
    oracle = streamoracle.build([("a", "b")], path := tmp_path / "oracle.csv")
    sound = path.read_bytes()
    for old in (b"", sound[:2], sound[:100], bytes(64) + sound[64:], sound.replace(b"\r", b"")):
        path.unlink()
        path.write_bytes(old)
        oracle.save(path)
        assert path.read_bytes() == sound


@pytest.mark.parametrize(
    "command",
    [
        "replay -o",
        "sssp --from-vertex a -o",
        "mpc --gamma 0.9 --from-vertex a --output",
        "clique --trace",
        "verify oracle --plot",
    ],
)
def test_a_glob_after_the_flag_of_an_output_does_not_cost_the_first_file(folder, command):
    refusal = invoke(*command.split(), "edges", "settings", "shortcuts", status=2)
    assert "edges may be data" in refusal.stderr


@pytest.mark.parametrize("command", ["spanner -t 2", "hopset"])
def test_data_that_looks_like_an_earlier_result_is_kept_beside_it(tmp_path, command):
    first, second = tmp_path / "a.csv", tmp_path / "b.csv"
    first.write_text(data := EDGES + "x,y,3\n")
    second.write_text(EDGES)
    for _ in range(2):
        assert "is kept as" in invoke(*command.split(), "-o", first, second).stderr
    assert (tmp_path / "a.csv.~1~").read_text() == data != first.read_text()
    assert "is kept as" not in invoke(*command.split(), second, "-o", first).stderr
    first.write_text(data := "from,to\nx,y\n")
    invoke(*command.split(), "-o", first, second, status=2)
    assert first.read_text() == data


@pytest.mark.parametrize("command", ["sssp --from-vertex a -o", "clique --trace", "replay -o"])
@pytest.mark.parametrize("suffix", [".csv", ".gz"])
def test_an_earlier_result_is_replaced_wherever_its_flag_stands(tmp_path, command, suffix):
    output, edges = tmp_path / f"a{suffix}", tmp_path / f"b{suffix}"
    results = set()
    for text in (EDGES, EDGES + "c,d,4\n"):
        edges.write_bytes(gzip.compress(text.encode()) if suffix == ".gz" else text.encode())
        invoke(*command.split(), output, edges)
        results.add(output.read_bytes())
    assert len(results) == 2


def test_two_outputs_cannot_be_one_file(folder):
    refusal = invoke("clique", "edges", "-o", "new", "--trace", "./new", status=2)
    assert "the other output" in refusal.stderr


@pytest.mark.parametrize(
    ("command", "stream", "mode"),
    [("replay - -o edges", "stdin", "rb"), ("query oracle --pairs edges", "stdout", "ab")],
)
def test_a_file_behind_a_standard_stream_is_guarded(folder, command, stream, mode):
    with (folder / "edges").open(mode) as file:
        done = subprocess.run(
            command_line(*command.split()), stderr=subprocess.PIPE, text=True, **{stream: file}
        )
    assert done.returncode == 2
    assert "is an input" in done.stderr


def test_no_function_writes_over_an_input(folder):
    for call in (
        lambda: streamoracle.build(folder.glob("e*"), "soft"),
        lambda: streamoracle.build("edges", "shortcuts", hopset_file="shortcuts"),
        lambda: streamoracle.simulate_clique(["parts"], "parts/one"),
        lambda: streamoracle.simulate_mpc("edges", "hard", gamma=0.5),
    ):
        with pytest.raises(OptionError, match=r"is an input|is not an oracle"):
            call()


def test_a_result_is_not_saved_over_its_input(folder, monkeypatch):
    results = {
        "soft": streamoracle.sssp(folder.glob("e*"), "a"),
        "hard": streamoracle.hopset("edges"),
        "parts/one": streamoracle.spanner("parts", 2),
        "edges": streamoracle.simulate_mpc_sssp("edges", "a", gamma=0.9).result,
    }
    monkeypatch.chdir("parts")
    for name, result in results.items():
        with pytest.raises(OptionError, match="is an input"):
            result.save(folder / name)


def test_an_oracle_may_be_extended_in_place_and_a_device_is_no_file(tmp_path):
    edges, oracle = tmp_path / "edges", tmp_path / "oracle"
    edges.write_text(EDGES)
    invoke("replay", edges, "-o", oracle)
    edges.write_text(EDGES + "c,d,4\n")
    invoke("replay", edges, os.devnull, "--from", oracle, "-o", oracle)
    assert streamoracle.load(oracle).distance("c", "d") == 4


def test_the_next_build_removes_part_files_only_once_their_writer_is_dead(tmp_path):
    output = tmp_path / "oracle"
    script = (
        "import sys; from streamoracle.files import replacing\n"
        "with replacing(sys.argv[1]), replacing(sys.argv[1] + '.checkpoint'):\n"
        "    print(flush=True); sys.stdin.read()"
    )
    bystanders = {tmp_path / ".other.0123abcd.part", tmp_path / ".oracle.mine.part"}
    for path in bystanders:
        path.touch()
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script, output], **pipes) as writer:
        writer.stdout.readline()
        streamoracle.build([("a", "b")], output)
        assert len(set(tmp_path.glob(".*.part")) - bystanders) == 2
        writer.kill()
    streamoracle.build([("a", "b")], output)
    assert set(tmp_path.iterdir()) == {output, *bystanders}


def test_two_writers_in_one_process_leave_each_other_alone(tmp_path):
    with replacing(tmp_path / "result") as first:
        with replacing(tmp_path / "result") as second:
            second.write(b"second")
        first.write(b"first")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"first"]


@pytest.mark.parametrize(
    "typed",
    [
        "replay",
        "replay edges -o",
        "replay edges --from",
        "query",
        "query oracle --pairs",
        "matrix oracle --sources",
        "generate grid -o",
        "verify oracle",
    ],
)
def test_the_shell_completes_file_names(typed):
    items = ShellComplete(cli, {}, "streamoracle", "").get_completions(typed.split(), "ro")
    assert [item.type for item in items] == ["file"]
