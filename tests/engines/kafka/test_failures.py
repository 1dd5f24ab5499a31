"""A hopeless run ends promptly and says why."""

import os
import signal
import socket
import time

import psutil
import pytest

from streamoracle import StreamOracleError
from streamoracle.engines.kafka.control import lease
from streamoracle.kafka.client.connection import Connection
from tests.engines.kafka.helpers import PATIENCE, PROMPTLY, Witness, assert_same_oracle, wait_until
from tests.support import invoke, random_graph

pytestmark = pytest.mark.kafka


def complaint(*arguments):
    started = time.monotonic()
    message = invoke(*arguments, status=1).stderr
    assert time.monotonic() - started < PROMPTLY
    return message


@pytest.mark.parametrize("command", ["run", "worker", "info", "clean"])
def test_no_broker(command):
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        server = f"127.0.0.1:{unheard.getsockname()[1]}"
        assert f"no Kafka broker at {server}" in complaint(command, f"kafka://{server}/edges")


def test_a_server_that_never_answers(monkeypatch):
    monkeypatch.setattr("streamoracle.kafka.client.faults.CONNECT_SECONDS", 0.2)
    with socket.create_server(("127.0.0.1", 0)) as mute:
        url = f"kafka://127.0.0.1:{mute.getsockname()[1]}/edges"
        assert "no Kafka broker answered" in complaint("run", url)


def test_no_such_topic_and_none_is_created(topic, tmp_path):
    assert "does not exist" in complaint("run", topic.url)
    assert "does not exist" in complaint("query", topic.url, "a", "b")
    assert "no such file" in complaint("produce", tmp_path / "missing.csv", topic.url)
    assert topic.family() == []


def test_an_empty_topic(topic):
    topic.create()
    assert "is empty" in complaint("run", topic.url)
    assert "no oracle is published" in complaint("info", topic.url)
    assert topic.family() == [topic.name()]


def test_no_workers(topic):
    topic.append(b"a,b")
    message = complaint("run", topic.url, "--external-workers", "--worker-wait", 2)
    assert "no workers answered within 2 s" in message


def test_the_head_of_the_topic_is_deleted(apache_broker, topic, worker, slow_graph):
    topic.produce(slow_graph)
    topic.produce(slow_graph)
    deleted = []

    def delete(step):
        topic.connection.truncate(topic.name(), {0: 1})
        deleted.append(time.monotonic())

    with pytest.raises(StreamOracleError, match=r"partition 0, offset 0: .* have been deleted"):
        topic.run(Witness({1: delete}), edge_cache=0)
    assert time.monotonic() - deleted[0] < PROMPTLY
    topic.run(witness := Witness())
    assert witness.heard("the graph is what remains")


def test_a_second_controller_is_turned_away(topic, worker, slow_graph, slow_oracle):
    def intrude(step):
        assert "another controller is already running" in complaint("run", topic.url)
        assert "another controller is already running" in complaint("clean", topic.url)
        assert "in progress: bunches" in invoke("info", topic.url).stdout

    topic.produce(slow_graph)
    assert_same_oracle(topic.run(Witness({1: intrude}), edge_cache=0), slow_oracle)


def test_a_controller_that_fell_silent_learns_that_it_was_replaced(topic, monkeypatch):
    monkeypatch.setattr(lease, "LEASE_SECONDS", 0.3)
    monkeypatch.setattr(lease.Lease, "_keep_renewing", lambda self: None)
    with (
        Connection(topic.address) as other,
        lease.hold_lease(topic.connection, 1) as first,
        lease.hold_lease(other, 2) as second,
    ):
        with pytest.raises(lease.LeaseError):
            first.renew()
        second.renew()
        assert lease.current_claim(other).shards == 2


def test_ctrl_c_leaves_no_process_and_no_file(topic, spawn, tmp_path):
    topic.produce(random_graph(8, 5000, 15000, span=3))
    folder = tmp_path / "output"
    folder.mkdir()
    controller = spawn("run", topic.url, "--edge-cache", 0, "--shards", 2, "-o", folder / "oracle")
    controller.await_output("pass 3")
    workers = psutil.Process(controller.pid).children(recursive=True)
    controller.send_signal(signal.SIGINT)
    wait_until(lambda: controller.poll() is not None, PROMPTLY)

    assert workers
    assert not any(worker.is_running() for worker in workers)
    assert "Traceback" not in controller.output
    assert list(folder.iterdir()) == []
    assert lease.current_claim(topic.connection).released


@pytest.mark.slow
@pytest.mark.parametrize("has_edges", [False, True], ids=["waiting", "building"])
def test_a_follower_that_is_stopped_before_its_first_version_ends_well(topic, spawn, has_edges):
    topic.create()
    if has_edges:
        topic.append(b"a,b,1")
    follower = spawn("run", topic.url, "--follow", "--external-workers", "--worker-wait", PATIENCE)
    follower.await_output("external workers")
    wait_until(lambda: topic.connection.partition_count(topic.name("commands", 4)))
    follower.terminate()
    assert follower.wait(PATIENCE) == 0
    assert follower.output.endswith("stopped before a first version was published\n")
    assert lease.current_claim(topic.connection).released


@pytest.mark.slow
def test_a_killed_worker_leaves_no_file(topic, spawn, tmp_path):
    (folder := tmp_path / "scratch").mkdir()
    worker = spawn("worker", topic.url, cwd=folder, env=os.environ | {"TMPDIR": str(folder)})
    topic.append(b"a,b,1")
    topic.run()
    worker.kill()
    worker.wait()
    assert list(folder.iterdir()) == []
