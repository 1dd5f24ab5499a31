"""Reading the published oracle, and clearing up."""

import numpy as np
import pytest

import streamoracle
from streamoracle.kafka.wire.pointers import PointerTopic
from streamoracle.live import publication, publishing
from streamoracle.oracle.oracle import Oracle, snapshot_of
from tests.engines.kafka.helpers import assert_same_oracle
from tests.support import invoke, random_graph, run_process

pytestmark = pytest.mark.kafka


def publish(topic, oracle, confirm=lambda: 1):
    manifest = publishing.send_base(topic.connection, snapshot_of(oracle)).manifest
    publication.oracle_topic(topic.connection).point(manifest["start"], manifest, confirm)


def ask(found, source, target):
    return Oracle(found.excerpt([source, target], "excerpt")).bounds(source, target)


def bounds(topic, source, target):
    return publication.read_publication(topic.connection, lambda found: ask(found, source, target))


def test_a_query_reads_the_directory_and_two_blocks(topic, monkeypatch):
    labels = [*map(str, range(0, 600, 2)), *(f"é{number}" for number in range(300)), "007"]
    graph = random_graph(9, len(labels), 900, "tenths")
    oracle = streamoracle.build([(labels[u], labels[v], w) for u, v, w in zip(*graph, strict=True)])
    monkeypatch.setattr(publishing, "_BLOCK_BYTES", 5000)
    publish(topic, oracle)

    sizes, real_read = [], PointerTopic.read

    def read(store, blob):
        sizes.append(len(data := real_read(store, blob)))
        return data

    monkeypatch.setattr(PointerTopic, "read", read)
    pairs = [
        ("0", "é99"),
        ("007", "007"),
        *np.random.default_rng(0).choice(labels, (20, 2)).tolist(),
    ]
    for source, target in pairs:
        sizes.clear()
        assert bounds(topic, source, target) == oracle.bounds(source, target)
        assert len(sizes) <= 3
        assert sum(sizes) < oracle.info["bytes"] / 4
    assert bounds(topic, "2.0", "5.98e2") == oracle.bounds("2", "598")
    for unknown in ("1", "", "zzz", "ü"):
        with pytest.raises(streamoracle.UnknownVertexError):
            bounds(topic, "0", unknown)


def test_a_query_loads_neither_numba_nor_faust(topic, monkeypatch):
    publish(topic, streamoracle.build([("a", "b", 2.5)]))
    monkeypatch.setenv("PYTHONPROFILEIMPORTTIME", "1")
    query = run_process("query", topic.url, "a", "b")
    assert query.stdout == "2.5\n"
    assert "aiokafka" in query.stderr
    assert "numba" not in query.stderr
    assert "faust" not in query.stderr


def test_a_publication_that_is_broken_off_is_never_seen(topic):
    def fail():
        raise ConnectionError

    old, new = (streamoracle.build([("a", "b", weight)]) for weight in (5, 1))
    publish(topic, old)
    with pytest.raises(ConnectionError):
        publish(topic, new, confirm=fail)
    assert_same_oracle(streamoracle.load(topic.url), old)


def test_old_versions_go_and_a_slow_reader_moves_on(apache_broker, topic):
    versions = [streamoracle.build([("a", "b", weight)]) for weight in (4, 3, 2, 1)]
    publish(topic, versions.pop(0))
    records_of_one = len(topic.records(topic.name("oracle")))

    def slowly(found):
        while versions:
            publish(topic, versions.pop(0))
        return ask(found, "a", "b")

    assert publication.read_publication(topic.connection, slowly) == (1, 1)
    assert len(topic.records(topic.name("oracle"))) < 2 * records_of_one


def test_clean_spares_edges_and_neighbours_and_workers_carry_on(topic, worker):
    neighbour = topic.name() + ".streamoracle.mine"
    topic.append(b"a,b,1", b"nonsense")
    topic.connection.create(
        publication.oracle_topic(topic.connection).topic._replace(name=neighbour)
    )
    topic.run(shards=2, on_bad_row="skip")

    invoke("clean", topic.url, "--keep-oracle")
    assert topic.family() == [topic.name(), neighbour, topic.name("oracle")]
    assert invoke("query", topic.url, "a", "b").stdout == "1\n"
    assert topic.run(shards=2, on_bad_row="skip").distance("a", "b") == 1

    worker()
    assert f"deleted {topic.name('oracle')}" in invoke("clean", topic.url).stdout
    assert invoke("clean", topic.url).stdout == "nothing to delete\n"
    assert topic.family() == [topic.name(), neighbour]
    assert len(topic.records(topic.name())) == 2
