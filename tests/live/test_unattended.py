"""A follower that nobody watches: its standby, its health and metrics, and bad records."""

import re
import signal
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import pytest

import streamoracle
from streamoracle.api.requests import make_request
from streamoracle.kafka import pulse
from streamoracle.kafka.client.connection import Record
from streamoracle.live.status import FollowerStatus
from streamoracle.live.subscription import published_info
from streamoracle.monitoring import endpoint, lag
from streamoracle.monitoring.follower import monitoring_follower
from tests.broker.base import HOST, free_port
from tests.engines.kafka.helpers import EXTERNAL, PATIENCE, Witness, follow, wait_until
from tests.server.helpers import Client
from tests.support import invoke

pytestmark = pytest.mark.kafka


@contextmanager
def monitored(topic, witness, standby=False, **options):
    """A function that starts work on the follower's next version, and a client of its metrics."""
    status, port = FollowerStatus(witness), free_port()
    request = make_request({"shards": 1} | options, witness, None, EXTERNAL)
    versions = follow(topic.url, request, standby, status)

    def begin_next():
        pool = ThreadPoolExecutor(1)
        version = pool.submit(next, versions)
        pool.shutdown(wait=False)
        return version

    with (
        pytest.MonkeyPatch.context() as patch,
        monitoring_follower(status, topic.address, (HOST, port)),
        closing(versions),
    ):
        patch.setattr(lag, "_LOOK_SECONDS", 0.1)
        yield begin_next, Client(port)


def client_of(process):
    process.await_output("/metrics are on")
    return Client(int(re.search(rf"http://{HOST}:(\d+)", process.output)[1]))


def test_a_standby_takes_over_and_the_metrics_show_the_lag(topic, worker):
    topic.append(b"a,b,1", b"b,c,2", b"not an edge at all", b"c,d,3")
    options, witness = {"on_bad_row": "skip", "edge_cache": 99}, Witness()
    with monitored(topic, witness, standby=True, **options) as (begin_next, client):
        with topic.follow(**options) as leader:
            next(leader)
            version = begin_next()
            client.await_health(role="standby", activity="waiting for the lease", lag=0)
            assert client.metric("follower_lag_seconds") == client.metric("follower_leader") == 0
            topic.append(b"a,d,2", b"d,e,1")
            client.await_health(status="ok", lag=2)
            wait_until(lambda: client.metric("follower_lag_seconds") > 0.3)
            assert client.metric("follower_version_age_seconds") > 0.3
            assert not version.done()
        assert version.result(PATIENCE).distance("d", "e") == 1
        client.await_health(role="leader", lag=0, lag_seconds=0)
        assert client.metric("follower_versions_total", kind="patch") == 1
        assert client.metric("follower_versions_total", kind="whole") == 0
        assert client.metric("follower_version_seconds_sum", kind="patch") > 0
        assert client.metric("follower_skipped_records") == 1
        assert client.ask("/").status == 404
    assert witness.heard("taking over")


@pytest.mark.parametrize("is_first", [False, True], ids=["later", "at the start"])
def test_a_bad_record_holds_up_a_changelog_until_it_is_corrected(topic, worker, is_first):
    def send(key, value):
        topic.connection.append(topic.name(), 0, [Record(key, value)])

    topic.create()
    send(b"1", b"a,b,1")
    with monitored(topic, witness := Witness(), changelog=True) as (begin_next, client):
        if not is_first:
            begin_next().result(PATIENCE)
        send(b"2", b"b,c,-4")
        version = begin_next()
        bad = client.await_health(status="blocked", activity="waiting for a correction")
        assert (bad["bad_record"]["partition"], bad["bad_record"]["offset"]) == (0, 1)
        send(b"3", b"c,d,1")
        wait_until(lambda: published_info(topic.url, None)["run"]["problem"])
        assert client.metric("follower_blocked") == 1
        assert not version.done()
        send(b"2", b"b,c,4")
        assert set(version.result(PATIENCE)) == set("abcd")
        client.await_health(status="ok", bad_record=None)
    assert sum("offset 1" in message for message in witness.messages) == 1


def test_a_bad_record_of_a_plain_topic_holds_it_up_until_it_is_gone(topic, worker):
    topic.append(b"a,b,1")
    with monitored(topic, Witness()) as (begin_next, client):
        begin_next().result(PATIENCE)
        topic.append(b"b,c,-4", b"c,d,1")
        version = begin_next()
        assert "--skip-record 0:1" in client.await_health(status="blocked")["bad_record"]["message"]
        assert set(streamoracle.load(topic.url)) == set("ab")
        topic.connection.truncate(topic.name(), {0: 2})
        assert set(version.result(PATIENCE)) == set("cd")


def test_health_tells_long_work_from_a_hang(monkeypatch):
    monkeypatch.setattr(endpoint, "STALLED_SECONDS", 0.2)
    monkeypatch.setattr(pulse, "_SAMPLE_SECONDS", 0.01)
    monkeypatch.setattr(pulse, "_processor_seconds", lambda: work.is_set() * time.monotonic())
    work, client = threading.Event(), Client(free_port())
    with endpoint.answering(endpoint.Monitor("any", pulse.Pulse()), (HOST, client.port), print):
        client.await_health(status="stalled")
        assert (client.ask("/health").status, client.metric("any_stalled")) == (503, 1)
        work.set()
        client.await_health(status="ok")
        time.sleep(0.3)
        assert client.ask("/health").status == 200


def test_flags_that_cannot_work_are_refused(topic):
    assert "needs --follow" in invoke("run", topic.url, "--standby", status=2).stderr
    flags = "--external-workers", "--metrics-host", HOST
    assert "needs --metrics-port" in invoke("run", topic.url, *flags, status=2).stderr
    with socket.create_server((HOST, port := free_port())):
        failure = invoke("run", topic.url, *flags, "--metrics-port", port, status=1)
    assert f"cannot listen on {HOST}:{port}" in failure.stderr


@pytest.mark.slow
def test_a_frozen_leader_is_replaced_and_then_stands_by(topic, spawn):
    topic.append(b"a,b,1")
    worker = client_of(spawn("worker", topic.url, "--metrics-port", free_port()))
    flags = "--follow", "--standby", "--external-workers", "--shards", 1, "--worker-wait", PATIENCE
    first = spawn("run", topic.url, *flags, "--metrics-port", free_port())
    first.await_output("published")
    worker.await_health(status="ok", shards=1)
    assert worker.metric("worker_passes_total") > 0
    second = spawn("run", topic.url, *flags)
    second.await_output("standing by")
    first.send_signal(signal.SIGSTOP)
    try:
        topic.append(b"b,c,1")
        second.await_output("published 3 vertices")
    finally:
        first.send_signal(signal.SIGCONT)
    client_of(first).await_health(role="standby", activity="waiting for the lease")
    second.kill()
    topic.append(b"c,d,1")
    first.await_output("published 4 vertices")
    assert "was deposed" in first.output
