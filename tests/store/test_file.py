"""The oracle file: released samples, damage, and atomic replacement."""

import os
import struct
import threading

import numpy as np
import pytest

import streamoracle
from streamoracle import InputError, StreamOracleError
from streamoracle.engines.local.engine import LocalEngine
from streamoracle.oracle.oracle import snapshot_of
from tests.support import SAMPLES, Graph, all_bounds, damaged_copies, invoke, random_graph


@pytest.fixture(
    scope="module",
    params=[
        ("whole", {}),
        ("tenths", {}),
        ("whole", {"layout": "tree", "directed": True}),
        ("tenths", {"layout": "tree"}),
        ("whole", {"layout": "pruned", "directed": True}),
        ("whole", {"layout": "search", "directed": True}),
    ],
    ids=str,
)
def content(request):
    weights, options = request.param
    graph = random_graph(0, 60, 150, weights)
    named = [
        (f"v{u}" if u % 2 else u, f"v{v}" if v % 2 else v, w)
        for u, v, w in zip(*graph, strict=True)
    ]
    return bytes(snapshot_of(streamoracle.build(named, paths=True, **options)).mapped.buffer)


@pytest.mark.parametrize(("name", "unit"), [("narrow", 1), ("wide", 0.25)])
def test_version_1_files_open_whole(name, unit):
    """A path 1 - 2 - a - b - c with weights 1 to 4 units, and apart from it x - y."""
    oracle = streamoracle.load(SAMPLES / f"oracle-v1-{name}.oracle")
    snapshot_of(oracle).check()
    assert list(oracle) == ["1", "2", "a", "b", "c", "x", "y"]
    assert oracle.matrix([1], oracle).tolist() == [
        [*np.array([0, 1, 3, 6, 10]) * unit, np.inf, np.inf]
    ]
    assert oracle.path("c", 2) == ["c", "b", "a", "2"]
    assert (oracle.k, oracle.stretch_bound, oracle.info["ledger"][0]["edges"]) == (3, 5, 5)

    weights = np.array([1, 2, 3, 4, 5, 6]) * unit
    edges = list(zip("12abxc", "2abcyx", weights, strict=True))
    assert streamoracle.build(edges, from_oracle=oracle).path(1, "y") == list("12abcxy")


@pytest.mark.parametrize("name", ["near", "labels"])
def test_version_2_files_and_sketches_open_whole(name):
    """A hub 0 with the path 1 to 11 around it, all of weight 1, and apart from it x - y."""
    oracle = streamoracle.load(SAMPLES / f"oracle-v2-{name}.oracle")
    snapshot_of(oracle).check()
    assert oracle.distances([*range(1, 11), "x", "x"], [*range(2, 12), "y", 0]).tolist() == [
        *[1] * 10,
        3,
        np.inf,
    ]
    assert oracle.path(1, 9) == ["1", "0", "9"]
    sketches = [(SAMPLES / f"sketch-v2-{name}-{vertex}.bin").read_bytes() for vertex in (3, 4)]
    assert streamoracle.sketch_bounds(*sketches) == oracle.bounds(3, 4)

    edges = [*((0, v, 1) for v in range(1, 12)), *((v, v + 1, 1) for v in range(1, 11))]
    later = streamoracle.build([*edges, ("x", "y", 3), (0, "x", 1)], from_oracle=oracle)
    assert (later.distance(5, "x"), later.stretch_bound) == (2, oracle.stretch_bound)


@pytest.mark.parametrize(("version", "layout"), [(3, "tree"), (3, "pruned"), (4, "search")])
def test_later_files_and_sketches_open_whole(version, layout):
    """The one-way ring 1 → 2 → 3 → a → 1 with weights 1 to 4, and a dead end a ⇄ b of weight 5."""
    path = SAMPLES / f"oracle-v{version}-{layout}.oracle"
    oracle = streamoracle.load(path)
    assert (oracle.directed, oracle.info["layout"]) == (True, layout)
    assert oracle.distances([1, 2, "b"], [2, 1, 3]).tolist() == [1, 9, 12]
    assert oracle.path(2, 1) == ["2", "3", "a", "1"]
    assert oracle.updated([("3", "1", 1)]).distance(2, 1) == 3
    first, second = ((SAMPLES / f"sketch-v3-{layout}-{name}.bin").read_bytes() for name in "1b")
    assert [streamoracle.sketch_distance(*ends) for ends in ((first, second), (second, first))] == [
        11,
        9,
    ]


def test_a_version_3_file_with_extras_opens_whole():
    """The path 1, 2, a with weights 1 and 2 and tolls 0.5 and 7, along the 46th parallel."""
    oracle = streamoracle.load(SAMPLES / "oracle-v3-extras.oracle")
    assert oracle.snap([7.01, 7.19], [46, 46])[0].tolist() == ["1", "a"]
    assert oracle.updated([(1, 2, 5)]).carried("a", [1, 2]).tolist() == [7.5, 7]


def test_damaged_extras_give_an_answer_or_an_error_of_ours(tmp_path):
    refused = 0
    for path in damaged_copies("oracle-v3-extras.oracle", ("point", "carried"), tmp_path):
        try:
            oracle = streamoracle.load(path)
            assert oracle.snap(7, 46)[0][0] in oracle
            assert oracle.carried(1, ["a"]).shape == (1,)
        except InputError:
            refused += 1
    assert refused


@pytest.mark.parametrize(
    ("options", "file", "sketch"),
    [({}, 2, 2), ({"exact": True}, 3, 2), ({"directed": True}, 3, 3), ({"layout": "search"}, 4, 2)],
)
def test_earlier_releases_refuse_just_what_they_would_misread(options, file, sketch):
    oracle = streamoracle.build([("a", "b")], **options)
    assert (snapshot_of(oracle).mapped.buffer[8], oracle.sketch("a")[4]) == (file, sketch)


def test_version_1_sketches_answer():
    first, second = ((SAMPLES / f"sketch-v1-{name}.bin").read_bytes() for name in "1c")
    assert streamoracle.sketch_distance(first, second) == 10


def test_distances_beyond_31_bits_in_a_late_block_widen_the_whole_file(monkeypatch):
    monkeypatch.setattr(LocalEngine, "block_entries", 1)
    graph = Graph(np.array([0, 2, 3]), np.array([1, 3, 4]), np.array([1.0, 2**31 - 1, 1]))
    oracle = graph.build(k=1)
    snapshot_of(oracle).check()
    np.testing.assert_array_equal(all_bounds(oracle), [graph.exact()] * 2)


def test_every_truncation_is_refused_on_opening(content, tmp_path):
    for size in [*range(1, 70), *range(70, len(content), 97), len(content) - 1]:
        (tmp_path / "cut").write_bytes(content[:size])
        with pytest.raises(InputError, match="truncated"):
            streamoracle.load(tmp_path / "cut")


@pytest.mark.parametrize("foreign", [b"", b"source,target\na,b\n", b"PK\x03\x04" + bytes(99)])
def test_a_foreign_file_is_refused(tmp_path, foreign):
    (tmp_path / "other").write_bytes(foreign)
    with pytest.raises(InputError, match="is not an oracle"):
        streamoracle.load(tmp_path / "other")


def test_a_newer_version_is_refused(content, tmp_path):
    (tmp_path / "new").write_bytes(content[:8] + struct.pack("<I", 5) + content[12:])
    with pytest.raises(InputError, match=r"version 5.*upgrade"):
        streamoracle.load(tmp_path / "new")


def test_random_damage_is_caught_by_the_checksums_and_crashes_nothing(content, tmp_path):
    (tmp_path / "sound").write_bytes(content)
    sound, random, caught = streamoracle.load(tmp_path / "sound"), np.random.default_rng(0), 0
    labels = list(sound)
    questions = [
        lambda oracle: oracle.bounds("v1", 2),
        lambda oracle: oracle.distances(labels, labels[::-1]).tolist(),
        lambda oracle: oracle.matrix(labels, labels).tolist(),
        lambda oracle: oracle.nearest(2, labels, 70),
        lambda oracle: oracle.path("v1", 2),
        lambda oracle: oracle.sketch("v3"),
        list,
    ]
    for trial in range(400):
        damaged, start = np.frombuffer(content, np.uint8).copy(), random.integers(len(content))
        span = damaged[start : start + random.choice([1, 8, 200])]
        span[:] = 255 if trial % 3 == 0 else random.integers(256, size=len(span))
        (path := tmp_path / f"{trial}").write_bytes(damaged)
        try:
            oracle = streamoracle.load(path)
        except InputError:
            continue
        answers = []
        for ask in questions:
            try:
                answers.append(ask(oracle))
            except StreamOracleError as error:
                answers.append(error)
        try:
            snapshot_of(oracle).check()
        except InputError:
            caught += 1
        else:  # only padding was hit
            assert answers == [ask(sound) for ask in questions]
    assert caught > 200


def test_a_failed_build_leaves_the_previous_oracle_and_no_litter(tmp_path):
    edges, output = tmp_path / "edges.csv", tmp_path / "kept.oracle"
    edges.write_text("a,b,1\n")
    invoke("replay", edges, "-o", output)
    before = output.read_bytes()
    edges.write_text("a,b,1\nb,c,-1\n")
    invoke("replay", edges, "-o", output, status=1)
    assert output.read_bytes() == before
    assert sorted(path.name for path in tmp_path.iterdir()) == ["edges.csv", "kept.oracle"]


def test_an_open_oracle_outlives_its_replacement(tmp_path):
    old = streamoracle.build([("a", "b", 1)], tmp_path / "o")
    streamoracle.build([("a", "b", 2)]).save(tmp_path / "o")
    assert (old.distance("a", "b"), streamoracle.load(tmp_path / "o").distance("a", "b")) == (1, 2)


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    reader = threading.Thread(target=lambda: (tmp_path / "copy").write_bytes(pipe.read_bytes()))
    reader.start()
    streamoracle.build([("a", "b", 3)], pipe)
    reader.join()
    assert pipe.is_fifo()
    assert streamoracle.load(tmp_path / "copy").distance("a", "b") == 3
