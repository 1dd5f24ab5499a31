"""A controller is paused just before it acts, and wakes when another has taken over."""

import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from tempfile import TemporaryFile

import pytest

import streamoracle
from streamoracle.edges.names import VertexNames
from streamoracle.engines.kafka.control import lease
from streamoracle.engines.kafka.control.cleaning import clean
from streamoracle.engines.kafka.stream.intake import Intake
from streamoracle.formats.options import ReadOptions
from streamoracle.kafka.client import topics
from streamoracle.kafka.client.cluster import Cluster
from streamoracle.kafka.client.connection import Connection, Record
from streamoracle.kafka.wire.pointers import PointerTopic
from streamoracle.oracle.oracle import snapshot_of
from tests.engines.kafka.helpers import PATIENCE, Witness, assert_same_oracle, wait_until
from tests.support import invoke, random_graph

pytestmark = [pytest.mark.kafka, pytest.mark.usefixtures("apache_broker")]

GRAPHS = [random_graph(seed, 60, 150, span=4) for seed in range(40, 44)]


class Pause:
    """Holds the first connection that calls `method` as `is_next` wants, with its renewals."""

    def __init__(self, monkeypatch, method, is_next):
        self._connection, self._began, self._ended = None, threading.Event(), threading.Event()
        self._under_way = []
        monkeypatch.setattr(lease, "LEASE_SECONDS", 1.0)
        for name in {"append", method}:
            trigger = is_next if name == method else lambda *_: False
            monkeypatch.setattr(Connection, name, self._holding(getattr(Connection, name), trigger))

    def _holding(self, real, is_next):
        def call(connection, *arguments):
            if self._connection is None and is_next(*arguments):
                self._connection = connection
                self._began.set()
            if connection is self._connection:
                assert self._ended.wait(PATIENCE)
            self._under_way.append(connection)
            try:
                return real(connection, *arguments)
            finally:
                self._under_way.remove(connection)

        return call

    def start(self, run):
        self._running = ThreadPoolExecutor(1).submit(run)
        wait_until(lambda: self._began.is_set() or self._running.done())
        assert self._began.is_set(), self._running.result()
        wait_until(lambda: self._connection not in self._under_way)  # such as a last renewal

    def resume(self):
        self._ended.set()
        self._running.result(PATIENCE)

    def wake(self, *_):
        with pytest.raises(lease.LeaseError, match="was deposed"):
            self.resume()


def before_pointer(monkeypatch, name):
    return Pause(monkeypatch, "append", lambda to, partition, _: (to, partition) == (name, 0))


@pytest.mark.slow
@pytest.mark.parametrize("cleaned", [False, True])
def test_a_late_manifest_is_never_read(topic, worker, monkeypatch, cleaned):
    topic.produce(graph := GRAPHS[0])
    pause = before_pointer(monkeypatch, topic.name("oracle"))
    pause.start(topic.run)
    if cleaned:
        invoke("clean", topic.url)
    for more in GRAPHS[1:]:
        topic.produce(more)
        graph = graph.plus(more)
        topic.run()
    pause.wake()

    keys = [each.key for each in topic.records(topic.name("oracle")) if each.partition == 0]
    assert int(keys[-1]) < int(keys[-2])  # so it was written
    assert_same_oracle(streamoracle.load(topic.url), graph.build())
    assert float(invoke("query", topic.url, 0, 30).stdout) == graph.build().distance(0, 30)


@pytest.mark.slow
def test_late_progress_is_not_resumed(topic, worker, monkeypatch):
    topic.produce(GRAPHS[0])
    pause = before_pointer(monkeypatch, topic.name("progress"))
    pause.start(topic.run)
    topic.produce(GRAPHS[1])
    topic.run()
    pause.wake()
    assert_same_oracle(topic.run(resume=True), GRAPHS[0].plus(GRAPHS[1]).build())


@pytest.mark.slow
def test_a_late_command_is_not_obeyed(topic, worker, monkeypatch):
    topic.produce(GRAPHS[0])
    pause = before_pointer(monkeypatch, topic.name("commands"))  # it would open the shard anew
    pause.start(topic.run)
    oracle = topic.run(witness := Witness({1: pause.wake}), edge_cache=0)
    assert not witness.heard("starts again")
    assert_same_oracle(oracle, GRAPHS[0].build())


@pytest.mark.slow
@pytest.mark.parametrize("method", ["extent", "truncate"])
def test_a_late_deletion_spares_what_the_successor_wrote(topic, worker, monkeypatch, method):
    topic.produce(GRAPHS[0], records="json")
    pause = Pause(monkeypatch, method, lambda name, *_: name == topic.name("packed"))
    pause.start(topic.run)
    assert_same_oracle(topic.run(Witness({1: pause.wake}), edge_cache=0), GRAPHS[0].build())


@pytest.mark.slow
def test_a_late_deletion_spares_a_new_topic_of_the_same_name(topic, worker, monkeypatch):
    topic.produce(GRAPHS[0])
    topic.run()
    pause = Pause(monkeypatch, "truncate", lambda name, *_: name == topic.name("oracle"))
    pause.start(topic.run)
    invoke("clean", topic.url)
    topic.run()
    pause.wake()
    assert_same_oracle(streamoracle.load(topic.url), GRAPHS[0].build())


@pytest.mark.slow
def test_a_late_clean_spares_the_topics_of_its_successor(topic, worker, monkeypatch):
    topic.produce(GRAPHS[0])
    topic.run()
    real_describe, stale = Cluster.describe, {}

    async def describe(cluster, names, everyone=False):
        """As if `clean` had been paused later still, with its request ready to go."""
        if cluster is connection.cluster and everyone and stale:
            return stale.pop("topics")
        return await real_describe(cluster, names, everyone)

    with Connection(topic.address) as connection:
        pause = Pause(monkeypatch, "delete_by_id", lambda ids: True)
        pause.start(lambda: clean(connection))
        doomed = [name for name in topic.family() if name != topic.name()]
        looking = partial(topic.connection.cluster.describe, doomed)
        stale["topics"] = topic.connection.request(looking, "testing")
        monkeypatch.setattr(Cluster, "describe", describe)
        topic.run()
        pause.resume()
    assert not stale
    assert_same_oracle(streamoracle.load(topic.url), GRAPHS[0].build())


def test_late_repacked_edges_are_passed_over(topic):
    topic.connection.create(topics.topic("packed", topic.name()))
    with TemporaryFile() as first, TemporaryFile() as second:
        deposed, successor = (Intake(topic.connection, ReadOptions(), f) for f in (first, second))
        for intake, epoch in (successor, 2), (deposed, 1), (successor, 2):
            topic.append(b"a,b,%d" % epoch)
            list(intake.extend(topic.connection.spans(topic.name())))
            intake.share(epoch)
    labels = VertexNames.from_arrays(snapshot_of(streamoracle.build([("a", "b")])).mapped.arrays)
    (batch,) = successor.replay.batches(topic.connection, labels)
    assert batch.weights.tolist() == [2, 1, 2]


def test_epochs_rise_above_the_released_format_and_above_a_kept_oracle(topic):
    store = PointerTopic(topic.connection, "oracle", "publication")
    topic.connection.create(store.topic)
    blob = store.write(b"")
    old = topics.encode("publication", {"start": 0, "directory": blob, "published": 1})
    topic.connection.append(store.topic.name, 0, [Record(b"current", old)])
    assert store.current()["published"] == 1

    store.point(blob.start, {"directory": blob, "published": 2}, lambda: 2**50)  # from a fast clock
    with lease.hold_lease(topic.connection, 1, above=store.highest_epoch()) as held:
        store.point(blob.start, {"directory": blob, "published": 3}, held.confirm)
    assert store.current()["published"] == 3
