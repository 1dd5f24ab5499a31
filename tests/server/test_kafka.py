"""Serving a topic's oracle, on a real broker."""

import gc
import re
import signal
import time

import pytest
import yaml

from streamoracle.engines.kafka.control.lease import Lease
from streamoracle.engines.kafka.worker.status import WorkerStatus
from streamoracle.monitoring.worker import monitoring_worker
from tests.broker.base import HOST, free_port
from tests.engines.kafka.helpers import PATIENCE, PROMPTLY, Witness, wait_until
from tests.live.test_unattended import monitored
from tests.server.helpers import Client, serving
from tests.support import ROOT
from tests.test_docs import blocks

pytestmark = [pytest.mark.kafka, pytest.mark.slow]


@pytest.mark.usefixtures("worker")
def test_from_no_topic_through_new_versions_and_an_outage(
    apache_broker,
    restartable_broker,
    topic,
    tmp_path,
):
    broker = restartable_broker
    with serving(topic.url, tmp_path) as server:

        def distance(target):
            return server.ask(f"/distance?source=a&target={target}").json.get("distance")

        wait_until(lambda: "does not exist" in server.ask("/health").json["message"])
        assert server.ask("/health").status == 503

        topic.append(b"a,b,5", b"b,c,7")
        with topic.follow(k=1, weight=3) as versions:
            server.await_version(next(versions))
            assert (distance("c"), distance("d")) == (12, None)
            topic.append(b"a,d,1")
            server.await_version(newest := next(versions))
            assert (distance("c"), distance("d")) == (12, 1)
            server.await_health(status="ok", lag=0, follower_alive=True)
            topic.append(b"d,e,1", b"e,f,1")  # which the follower is not asked to take up
            server.await_health(status="ok", lag=2, follower_alive=True)
        health = server.await_health(status="behind", lag=2, follower_alive=False)
        assert (server.metric("oracle_lag"), server.metric("follower_alive")) == (2, 0)
        assert 0 < health["age_seconds"] < server.metric("oracle_age_seconds")
        with topic.follow(k=1, weight=3) as versions:
            server.await_version(newest := next(versions))
        server.await_health(status="ok", lag=0, follower_alive=False)

        broker.shut_down()
        try:
            assert server.await_health(status="stale")["version"] == newest.info["id"]
            assert (distance("d"), server.metric("stale")) == (1, 1)
            server.await_health(lag=None, follower_alive=None)
        finally:
            broker.start()
        server.await_health(status="ok", version=newest.info["id"], lag=0)
        assert server.metric("stale") == 0

        broker.signal(signal.SIGSTOP)  # a check that hangs must not hold up the exit
        try:
            wait_until(lambda: server.answer("/health")["seconds_since_check"] > 0.5)
            server.process.terminate()
            assert server.process.wait(PROMPTLY / 3) == 0
        finally:
            broker.signal(signal.SIGCONT)


@pytest.mark.usefixtures("worker")
def test_age_and_silence_are_the_topics_and_a_manifest_ends_the_wait(
    topic,
    start,
    monkeypatch,
):
    monkeypatch.setattr("streamoracle.server.origins.TOPIC_POLL_SECONDS", 10 * PATIENCE)
    monkeypatch.setattr("streamoracle.server.versions.STALE_SECONDS", 10 * PATIENCE)
    topic.append(b"a,b,5")
    with topic.follow(k=1, weight=3) as versions:
        next(versions)
        published = time.time()
        client = start(topic.url)
        assert time.time() - published <= client.answer("/health")["age_seconds"] + 0.001
        gc.disable()  # old versions must go without it
        try:
            for number in range(6):
                topic.append(b"b,%d,1" % number)
                client.await_version(next(versions))
            wait_until(lambda: client.metric("versions_held") == 1, PROMPTLY)
        finally:
            gc.enable()
        client.await_health(follower_alive=True)
        with monkeypatch.context() as frozen:
            frozen.setattr(Lease, "renew", lambda *_, **__: None)
            client.await_health(follower_alive=False)
        client.await_health(follower_alive=True)


@pytest.mark.usefixtures("worker")
def test_every_metric_that_an_alert_names_is_exported(topic, start):
    (text,) = blocks("yaml", (ROOT / "docs" / "kafka-clusters.md").read_text())
    rules = [rule for group in yaml.safe_load(text)["groups"] for rule in group["rules"]]
    named = {name for rule in rules for name in re.findall(r"streamoracle_\w+", rule["expr"])}
    assert len(named) >= len(rules) > 0
    topic.append(b"a,b,5")
    workers = Client(free_port())
    with (
        monitored(topic, Witness(), k=1) as (begin_next, follower),
        monitoring_worker(WorkerStatus(), (HOST, workers.port), print),
    ):
        begin_next().result(PATIENCE)
        server = start(topic.url)
        server.await_health(follower_alive=True)
        follower.await_health(lag=0)
        exported = {
            each.name for client in (server, follower, workers) for each in client.samples()
        }
    assert named <= exported
