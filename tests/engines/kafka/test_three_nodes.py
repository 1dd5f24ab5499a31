"""A cluster whose brokers differ in what they know, stop, freeze, and are strict about topics."""

import signal
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import streamoracle
from streamoracle.edges.batch import LabelledEdges
from streamoracle.engines.kafka.stream.producing import produce
from streamoracle.kafka.client import faults, topics
from streamoracle.kafka.client.connection import Connection, Record
from streamoracle.request.request import Workers
from tests.engines.kafka.helpers import PATIENCE, Topic, Witness, assert_same_oracle
from tests.support import invoke, random_graph

pytestmark = [pytest.mark.kafka, pytest.mark.slow]

SMALL = random_graph(20, 100, 300)


@pytest.fixture
def broker(cluster):
    return cluster


def more_edges(seed):
    return random_graph(seed, 100, 10).take(slice(10))


def test_a_new_topic_can_be_used_at_once(cluster):
    for _ in range(20):
        topic = Topic(cluster.url())
        with topic.connection, Connection(topic.address) as other:
            topic.connection.create(store := topics.topic("oracle", topic.name()))
            assert [other.partition_count(store.name) for _ in range(5)] == [2] * 5
            topic.produce(SMALL, partitions=2)
            assert other.spans(topic.name()) == {0: (0, 1), 1: (0, 1)}
            other.delete([topic.name(), store.name])
            assert topic.family() == []


@pytest.mark.parametrize("stop", ["stop", "shut_down"], ids=["killed", "graceful"])
def test_a_follower_and_a_producer_outlive_the_whole_cluster(cluster, topic, spawn, stop):
    def batches():
        yield LabelledEdges(*more_edges(1))
        follower.await_edges(SMALL.plus(more_edges(1)))
        getattr(cluster, stop)()
        restarts.append(threads.submit(cluster.heal))
        yield LabelledEdges(*more_edges(2))

    topic.produce(SMALL)
    follower, restarts = spawn("run", topic.url, "--follow"), []
    follower.await_edges(SMALL)
    with ThreadPoolExecutor() as threads, pytest.MonkeyPatch.context() as patch:
        patch.setattr(faults, "OUTAGE_SECONDS", PATIENCE)
        produce(topic.address, batches())
    restarts[0].result()
    follower.await_edges(whole := SMALL.plus(more_edges(1)).plus(more_edges(2)))
    assert_same_oracle(streamoracle.load(topic.url), whole.build(from_oracle=SMALL.build()))


def test_a_writer_that_the_brokers_have_forgotten_goes_on(topic):
    topic.append(b"a,b,1")
    ((writer,),) = topic.connection._idle_writers.values()
    writer._producer = writer._producer._replace(sequence=100)  # which is how it looks to them
    topic.append(b"b,c,1")
    assert [record.value for record in topic.records(topic.name())] == [b"a,b,1", b"b,c,1"]


def test_each_broker_in_turn_is_frozen_under_a_follower(cluster, topic, spawn):
    """So the leaders, the group's coordinator and Kafka's own controller are each frozen once."""
    topic.produce(graph := SMALL, partitions=3)
    follower = spawn("run", topic.url, "--follow")
    follower.await_edges(graph)
    published = graph.build()
    for seed, node in enumerate(cluster.nodes):
        node.signal(signal.SIGSTOP)
        with ThreadPoolExecutor() as threads:
            query = threads.submit(streamoracle.load, topic.url)
            topic.produce(more_edges(seed))
        assert query.result().info["edges"] >= published.info["edges"]
        follower.await_edges(graph := graph.plus(more_edges(seed)))
        published = graph.build(from_oracle=published)
        assert_same_oracle(streamoracle.load(topic.url), published)
        cluster.heal()


def test_the_leader_of_the_reports_is_frozen_in_mid_run(cluster, topic, slow_graph, slow_oracle):
    def freeze(step):
        cluster.leader(topic.name("reports")).signal(signal.SIGSTOP)

    topic.produce(slow_graph)
    try:
        oracle = topic.run(Witness({2: freeze}), workers=Workers(), edge_cache=50)
    finally:
        cluster.heal()
    assert_same_oracle(oracle, slow_oracle)


def test_an_outage_is_waited_out_for_as_long_as_is_said(cluster, topic, monkeypatch):
    def batches():
        yield LabelledEdges(*SMALL)
        for node in cluster.nodes:
            node.signal(signal.SIGSTOP)
        frozen_at.append(time.monotonic())
        yield LabelledEdges(*SMALL)

    frozen_at, notices = [], []
    monkeypatch.setattr(faults, "REQUEST_SECONDS", 1)
    monkeypatch.setattr("streamoracle.kafka.client.requests._QUIET_SECONDS", 1)
    with Connection(topic.address, notices.append, patient=True) as patient:
        topic.create()
        with monkeypatch.context() as patch, ThreadPoolExecutor() as threads:
            patch.setattr(faults, "OUTAGE_SECONDS", 4)
            try:
                with pytest.raises(faults.OutageError, match="after 4 s while writing"):
                    produce(topic.address, batches())
                assert time.monotonic() - frozen_at[0] >= 4
                waiting = threads.submit(patient.append, topic.name(), 0, [Record(None, b"a,b")])
                with pytest.raises(faults.OutageError, match="after 4 s while finding the offsets"):
                    topic.connection.spans(topic.name())
                time.sleep(1)
                assert not waiting.done()
            finally:
                cluster.heal()
        assert waiting.result().stop > 0
    assert "waiting for Kafka" in notices[0]


@pytest.mark.parametrize(("service", "keeps_segments"), [("confluent", True), ("msk", False)])
def test_topics_are_made_as_a_managed_service_allows(cluster, service, keeps_segments):
    topic = Topic(cluster.url(f"{service}-edges"))
    with topic.connection as connection:
        lease, store = (topics.topic(role, topic.name()) for role in ("controller", "oracle"))
        with pytest.raises(faults.RefusedError, match=r"segment\.ms may not be set"):
            connection.create(lease._replace(config={"segment.ms": "1000000"}))
        for each in (lease, store):
            connection.create(each)
            assert connection.settings(each.name)["cleanup.policy"] == each.config["cleanup.policy"]
        assert connection.settings(lease.name)["segment.bytes"] != lease.config["segment.bytes"]
        kept = connection.settings(store.name)["segment.bytes"] == store.config["segment.bytes"]
        assert kept == keeps_segments
        connection.delete(topic.family())


def test_every_record_fits_a_small_limit(topic, worker, monkeypatch):
    """100 KB on the edge topic, and the cluster's 256 KiB on the others."""
    monkeypatch.setattr("streamoracle.engines.checkpoint_schedule._LEAST_INTERVAL", 0)
    monkeypatch.setattr("streamoracle.engines.checkpoint_schedule._WORK_PER_SAVE", 0)
    packed, repacked = (random_graph(seed, 3000, 30_000, "tenths") for seed in (1, 2))
    topic.create(settings={"max.message.bytes": "100000"})
    topic.produce(packed)
    topic.produce(repacked, records="json")
    topic.append(b"\xff" * 99_000)
    rejected = topics.topic("rejected", topic.name())
    topic.connection.create(rejected._replace(config={"max.message.bytes": "20000"}))
    sizes = []

    def measure(step):
        sizes.extend(len(each.value or b"") for each in topic.records(topic.name("checkpoints")))

    oracle = topic.run(Witness({2: measure}), k=2, edge_cache=20_000, on_bad_row="skip")
    assert max(sizes) > 250_000
    assert len(topic.records(rejected.name)) == 1
    assert_same_oracle(oracle, packed.plus(repacked).build(k=2))
    assert_same_oracle(streamoracle.load(topic.url), oracle)
    assert invoke("clean", topic.url).stdout.count("deleted") == 10
