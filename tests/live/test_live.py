"""A follower's patches, and readers that fetch only what they lack."""

import base64
import json
import signal
import subprocess
import sys
import threading
from contextlib import contextmanager

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import streamoracle
from streamoracle.api.requests import make_request
from streamoracle.kafka.client import topics
from streamoracle.kafka.client.connection import Record
from streamoracle.kafka.wire.pointers import PointerTopic, oracle_topic
from streamoracle.live import chain, entry_patches, publishing
from streamoracle.live.subscription import published_info
from tests.engines.kafka.helpers import (
    EXTERNAL,
    PATIENCE,
    Witness,
    assert_same_oracle,
    follow,
    published_bounds,
    wait_until,
)
from tests.engines.kafka.test_definitions import validate
from tests.support import SAMPLES, Graph, generated, invoke, random_graph

pytestmark = pytest.mark.kafka

ends = st.integers(0, 90).map(lambda number: f"v{number}" if number % 3 else str(number))
insertions = st.lists(st.tuples(ends, ends, st.integers(0, 60)), min_size=1, max_size=4)


def send(topic, edges):
    topic.append(*(f"{u},{v},{weight}".encode() for u, v, weight in edges))


def is_patch(oracle):
    return oracle.info["ledger"][-1]["phase"] == "new edges"


def assert_within_the_bound(oracle, edges):
    labels = list(oracle)
    assert set(labels) == {end for edge in edges for end in edge[:2]}
    numbered = [(labels.index(u), labels.index(v), float(w)) for u, v, w in edges]
    exact = Graph(*map(np.array, zip(*numbered, strict=True))).exact()
    answers = oracle.matrix(labels, labels)
    assert ((exact <= answers) & (answers <= oracle.stretch_bound * exact)).all()


def await_sent_bases():
    wait_until(lambda: all(thread.name != "base" for thread in threading.enumerate()))


@contextmanager
def counting_reads():
    sizes, read = [], PointerTopic.read

    def counted(store, blob):
        sizes.append(len(data := read(store, blob)))
        return data

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(PointerTopic, "read", counted)
        yield sizes


def test_all_readers_agree_after_any_insertions(topic, worker, tmp_path, monkeypatch):
    """One follower goes through all examples, so each also starts where the last one ended."""
    monkeypatch.setattr(publishing, "_BLOCK_BYTES", 600)
    monkeypatch.setattr(chain, "MOST_PATCHES", 5)
    monkeypatch.setattr(chain, "PATCH_SHARE", 10)
    monkeypatch.setattr(entry_patches, "_PIECE_CHANGES", 20)
    edges = [(f"v{u}", f"v{v}", int(w)) for u, v, w in zip(*random_graph(0, 70, 90), strict=True)]
    send(topic, edges)
    request = make_request({"shards": 1, "edge_cache": 10_000}, Witness(), tmp_path / "o")
    versions, bases, kinds = follow(topic.url, request._replace(workers=EXTERNAL)), set(), []
    next(versions)
    readers = [streamoracle.load(topic.url)]

    @settings(max_examples=12, phases=["generate"])
    @given(st.lists(insertions, min_size=1, max_size=3))
    def check(steps):
        for step in steps:
            send(topic, step)
            edges.extend(step)
            kinds.append(is_patch(followed := next(versions)))
            await_sent_bases()
            manifest = oracle_topic(topic.connection).current()
            validate("publication", topics.encode("publication", manifest))
            bases.add(manifest["directory"][0])
        readers.append(readers[-1].refresh())
        assert_within_the_bound(followed, edges)
        for other in (readers[-1], streamoracle.load(topic.url), streamoracle.load(tmp_path / "o")):
            assert_same_oracle(other, followed)
            assert other.info == followed.info
        for source, target, _ in [*steps[-1], *steps[0]]:
            for pair in ((source, target), (source, "v1")):
                assert published_bounds(topic.url, *pair) == followed.bounds(*pair)

    try:
        check()
    finally:
        versions.close()
    assert sum(kinds) > 0.8 * len(kinds)
    assert len(bases) > 3
    assert_within_the_bound(readers[0], edges[: readers[0].info["edges"]])
    assert_same_oracle(readers[0].refresh(), readers[-1])


def test_writers_and_readers_pay_for_the_change(topic, worker, tmp_path, monkeypatch):
    monkeypatch.setattr(publishing, "_BLOCK_BYTES", 30_000)
    monkeypatch.setattr(chain, "MOST_PATCHES", 2)
    topic.produce(generated("grid", 10_000, 19_800))
    with topic.follow() as versions:
        size, reader = next(versions).info["bytes"], streamoracle.load(topic.url)
        send(topic, [(5050, "new", 7)])
        first = next(versions)
        assert oracle_topic(topic.connection).current()["patches"][0]["bytes"] < size / 100

        (pairs := tmp_path / "pairs.csv").write_text("source,target\n5050,new\n3,9000\n3,nowhere\n")
        with counting_reads() as sizes:
            rows = invoke("query", topic.url, "--pairs", pairs, "--missing", "NA").stdout.split()
        assert [row.split(",")[2] for row in rows[1:]] == [
            "7",
            f"{first.distance(3, 9000):g}",
            "NA",
        ]
        assert sum(sizes) < size / 15
        assert published_info(topic.url, None)["bytes"] == pytest.approx(
            first.info["bytes"], abs=2000
        )

        send(topic, [(5051, "new", 2)])
        next(versions)
        base = oracle_topic(topic.connection).current()["directory"]
        send(topic, [(5052, "new", 2)])
        next(versions)  # while a new base is being sent
        await_sent_bases()
        send(topic, [(5053, "new", 2)])
        second = next(versions)
        assert oracle_topic(topic.connection).current()["directory"] != base
        with counting_reads() as sizes:
            newer = reader.refresh()
            assert newer.refresh() is newer
        assert 0 < sum(sizes) < size / 20
        assert_same_oracle(newer, second)
        assert "new" not in reader

        for weight in range(6):
            send(topic, [(1, 2, weight)])
            next(versions)
            await_sent_bases()
        held = sum(len(record.value) for record in topic.records(topic.name("oracle")))
        assert held < 3.3 * size  # the last base, this one, and the next


@pytest.mark.parametrize(
    ("options", "edge"),
    [
        ({}, (1, 2, 0.5)),
        ({}, (1, "far", 2**32)),
        ({"paths": True}, (1, 2, 1)),
        ({"exact": True, "layout": "pruned"}, (1, 2, 1)),
        ({"edge_cache": 9}, (1, 2, 1)),
    ],
    ids=["a first fraction", "beyond 31 bits", "paths", "pruned labels", "not cached"],
)
def test_what_no_patch_can_do_is_built_whole(topic, worker, options, edge):
    edges = [(str(u), str(v), int(w)) for u, v, w in zip(*random_graph(0, 40, 90), strict=True)]
    send(topic, edges)
    with topic.follow(**options) as versions:
        next(versions)
        reader = streamoracle.load(topic.url)
        send(topic, [edge])
        assert not is_patch(next(versions))
    assert_within_the_bound(reader.refresh(), [*edges, (str(edge[0]), str(edge[1]), edge[2])])


KILLED_BEFORE_THE_MANIFEST = """
import os, signal, sys
from streamoracle.cli import main
from streamoracle.kafka.wire.pointers import PointerTopic
point, calls = PointerTopic.point, []
def point_or_die(store, *arguments):
    calls.append(store.topic.name.endswith("oracle"))
    if sum(calls) == 3:
        os.kill(os.getpid(), signal.SIGKILL)
    point(store, *arguments)
PointerTopic.point = point_or_die
main()
"""


@pytest.mark.slow
def test_a_follower_killed_in_mid_publication_leaves_a_version_and_is_carried_on(topic, worker):
    edges = [(str(u), str(v), int(w)) for u, v, w in zip(*random_graph(0, 300, 700), strict=True)]
    send(topic, edges)
    flags = (
        "run",
        topic.url,
        "--follow",
        "--external-workers",
        "--shards",
        "1",
        "--worker-wait",
        "200",
    )
    with subprocess.Popen([sys.executable, "-c", KILLED_BEFORE_THE_MANIFEST, *flags]) as follower:
        try:
            for edge in [("1", "a", 1), ("a", "200", 1)]:
                wait_until(
                    lambda: (
                        (oracle_topic(topic.connection).current() or {}).get("current")
                        and published_info(topic.url, None)["lag"] == 0
                    )
                )
                reader = streamoracle.load(topic.url)
                send(topic, [edge])
                edges.append(edge)
            assert follower.wait(PATIENCE) == -signal.SIGKILL
        finally:
            follower.kill()
    assert reader.refresh() is reader
    assert_within_the_bound(streamoracle.load(topic.url), edges[:-1])
    with topic.follow() as versions:
        carried_on = next(versions)
    assert is_patch(carried_on)
    assert_within_the_bound(carried_on, edges)
    for other in (reader.refresh(), streamoracle.load(topic.url)):
        assert_same_oracle(other, carried_on)


@pytest.mark.parametrize(("version", "patched"), [(1, [False, True]), (2, [True, True])])
def test_a_released_publication_is_read_and_carried_on(topic, worker, version, patched):
    """Of the edges a - b, 1.5 and b - é, 2. Version 2 has the second as a patch."""
    topic.connection.create(topics.topic("oracle", topic.name()))
    for partition, key, value in json.loads(
        (SAMPLES / f"kafka-{version}" / "oracle-topic.json").read_text()
    ):
        topic.connection.append(
            topic.name("oracle"), partition, [Record(key.encode(), base64.b64decode(value))]
        )
    reader, witness = streamoracle.load(topic.url), Witness()
    assert published_bounds(topic.url, "a", "é")[1] == reader.distance("a", "é") == 3.5
    assert reader.refresh() is reader
    send(topic, [("a", "b", 1.5), ("b", "é", 2), ("a", "é", 3)])
    with topic.follow(witness) as versions:
        kinds = [is_patch(next(versions))]
        send(topic, [("é", "b", 0.5)])
        kinds.append(is_patch(next(versions)))
    assert witness.heard("carrying on from the published oracle")
    assert (kinds, reader.refresh().distance("b", "é")) == (patched, 0.5)


@pytest.mark.parametrize("kind", [{}, {"layout": "tree"}, {"layout": "pruned"}])
def test_coordinates_reach_readers_in_bases_and_through_patches(topic, worker, kind, tmp_path):
    table = {"node": range(41), "lon": np.arange(41) / 1000, "lat": np.full(41, 50)}
    topic.create(1)
    send(topic, [(v, v + 1, 1) for v in range(1, 40)])
    with topic.follow(coordinates=table, **kind) as versions:
        next(versions)
        reader = streamoracle.load(topic.url)
        assert reader.snap(0, 50)[0].tolist() == ["1"]
        send(topic, [(0, 1, 1)])  # which moves every other vertex's number
        for oracle in (next(versions), reader.refresh(), streamoracle.load(topic.url)):
            assert oracle.snap([0, 0.0071], [50, 50])[0].tolist() == ["0", "7"]
    (trips := tmp_path / "trips.csv").write_text("x1,y1,x2,y2\n0,50,0.001,50\n")
    assert "\n0,1,1," in invoke("query", topic.url, "--pairs", trips).stdout
    assert invoke("query", topic.url, "0,50", "0.001,50").stdout == "1\n"
