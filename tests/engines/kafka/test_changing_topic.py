"""The graph is what the topic holds: when it is replaced or loses edges, so does the oracle."""

import os

import pytest

import streamoracle
from streamoracle.engines.kafka.stream.coverage import Coverage
from streamoracle.kafka.client.connection import Extent, Span
from tests.engines.kafka.helpers import Witness, assert_same_oracle
from tests.support import invoke, invoke_json, random_graph

OLD, NEW, MORE = (random_graph(seed, 60, 150, span=6) for seed in (30, 31, 32))


def on_kafka(test):
    return pytest.mark.kafka(pytest.mark.usefixtures("apache_broker", "worker")(test))


@on_kafka
def test_a_follower_starts_again_on_a_topic_of_the_same_name(topic):
    topic.produce(OLD)
    with topic.follow(witness := Witness()) as versions:
        next(versions)
        topic.replace(NEW)
        topic.produce(MORE)  # so its offsets alone look as if the topic had grown
        info = invoke_json("info", topic.url)
        assert (info["lag"], "created again" in info["lost"]) == (2, True)
        assert_same_oracle(next(versions), NEW.plus(MORE).build())
        assert witness.heard("has been deleted and created again")
        assert "up to date" in invoke("info", topic.url).stdout

        topic.replace(OLD)
        said = invoke("info", topic.url).stdout
        assert "out of date" in said
        assert "up to date" not in said
        assert_same_oracle(next(versions), OLD.build())


@on_kafka
@pytest.mark.parametrize("options", [{"exact": True}, {"k": 2, "paths": True}], ids=str)
@pytest.mark.parametrize("is_running", [False, True])
def test_a_follower_keeps_the_published_options_on_a_new_topic(topic, options, is_running):
    topic.produce(OLD)
    topic.run(**options)
    with topic.follow() as versions:
        if is_running:
            next(versions)
        topic.replace(NEW)
        assert_same_oracle(next(versions), NEW.build(**options))


@on_kafka
@pytest.mark.slow
def test_a_topic_that_is_replaced_in_mid_run_is_never_published(topic):
    """The passes cannot tell: the same vertices, as many edges, and the same offsets."""
    heavier = OLD._replace(weights=OLD.weights + 100)
    topic.produce(OLD)
    with pytest.raises(streamoracle.BrokerError, match="deleted and created again"):
        topic.run(Witness({1: lambda step: topic.replace(heavier)}), edge_cache=0)
    assert "no oracle is published" in invoke("info", topic.url, status=1).stderr
    with topic.follow(Witness({1: lambda step: topic.replace(OLD)}), edge_cache=0) as versions:
        assert_same_oracle(next(versions), OLD.build())


@on_kafka
@pytest.mark.slow
def test_a_follower_waits_for_a_deleted_topic_to_come_back(topic):
    class Producing(Witness):
        def notice(self, message):
            if "there are no edges" in message:
                assert invoke_json("info", topic.url)["lost"].endswith("has been deleted")
                topic.produce(NEW, partitions=2)

    topic.produce(OLD)
    with topic.follow(Producing()) as versions:
        next(versions)
        topic.connection.delete([topic.name()])
        assert_same_oracle(next(versions), NEW.build())


@on_kafka
@pytest.mark.slow
@pytest.mark.parametrize("records", ["packed", "json"])
def test_a_follower_drops_the_edges_that_retention_has_dropped(topic, records):
    def add(graph):
        topic.produce(graph, records=records)
        return {0: topic.connection.spans(topic.name())[0].stop}

    old, new = add(OLD), add(NEW)
    with topic.follow(witness := Witness(), edge_cache=0) as versions:
        assert_same_oracle(next(versions), OLD.plus(NEW).build())
        topic.connection.truncate(topic.name(), old)
        assert f"lost {old[0]} of its oldest" in invoke_json("info", topic.url)["lost"]
        assert_same_oracle(next(versions), NEW.build())
        assert witness.heard(f"lost {old[0]} of its oldest offsets: building again")

        add(MORE)  # and now in the middle of a build, which JSON records let finish
        witness.step = lambda step: topic.connection.truncate(topic.name(), new)
        if (oracle := next(versions)).info["edges"] > len(MORE.weights):
            oracle = next(versions)
        assert_same_oracle(oracle, MORE.build())


@pytest.mark.parametrize(
    ("topic_id", "now", "lag", "loss"),
    [
        ("a", Extent("a", {0: Span(2, 9), 1: Span(4, 5)}), 5, None),
        ("a", Extent("b", {0: Span(2, 5)}), 3, "created again"),
        ("a", Extent("a", {0: Span(7, 9)}), 2, "lost 3 of"),
        ("a", Extent(None, {}), 0, "has been deleted"),
        (None, Extent("b", {0: Span(2, 5)}), 0, None),
        (None, Extent("b", {0: Span(0, 4)}), 4, "created again"),
    ],
)
def test_what_has_become_of_covered_offsets(topic_id, now, lag, loss):
    coverage = Coverage("edges", topic_id, {0: Span(2, 5)})
    assert coverage.lag(now) == lag
    assert loss in coverage.loss(now) if loss else coverage.loss(now) is None


@on_kafka
@pytest.mark.slow
def test_a_log_that_is_cut_back_and_grows_again_is_noticed(restartable_broker, topic):
    """The broker comes back without its last records, as after an unclean election."""

    def restart(keeping):
        restartable_broker.shut_down()
        os.truncate(log, keeping)
        for index in log.parent.glob("*index"):
            index.unlink()
        restartable_broker.start()

    topic.produce(OLD)
    (log,) = restartable_broker.folder.glob(f"data/{topic.name()}-0/*.log")
    first = log.stat().st_size
    topic.produce(NEW)
    with topic.follow(witness := Witness()) as versions:
        next(versions)
        restart(keeping=first)
        topic.produce(MORE)
        assert "cut short" in invoke_json("info", topic.url)["lost"]
        assert_same_oracle(next(versions), OLD.plus(MORE).build())
        assert witness.heard("cut short")

    restart(keeping=log.stat().st_size)
    topic.produce(NEW)
    info = invoke_json("info", topic.url)
    assert (info["lost"], info["lag"]) == (None, 1)
