"""Clients that stall are dropped, hold a bounded memory meanwhile, and shut nobody out."""

import json
import resource
import time
from contextlib import ExitStack, suppress

import pytest

from streamoracle.server import connections, memory
from tests.engines.kafka.helpers import PATIENCE, wait_until
from tests.server.helpers import HALF_A_HEADER, Reply, post, stalled

LARGE = {"sources": [5] * 2000, "targets": [20] * 2000}  # its reply overfills the sockets' buffers
SMALL = {"sources": [5], "targets": [5]}


def await_end(link):
    with link, suppress(ConnectionError):
        while link.recv(1 << 16):
            pass


@pytest.mark.parametrize(
    ("start_of_request", "part"),
    [
        (b"", "headers"),
        (HALF_A_HEADER, "headers"),
        (post("/distances", SMALL)[:-3], "body"),
        (post("/matrix", LARGE), "reply"),
        (post("/matrix", {"sources": [5] * 100, "targets": [20] * 100}) * 400, "reply"),
    ],
    ids=["silent", "in a header", "in the body", "a large reply", "many small replies"],
)
def test_a_client_that_stalls_is_dropped(client, monkeypatch, start_of_request, part):
    with monkeypatch.context() as hasty:
        hasty.setattr(connections, "STALL_SECONDS", 1)
        link = stalled(client.port, start_of_request)
        wait_until(lambda: ask_patiently(client, "stalled_clients_total", part=part))
    if part == "body":
        assert b" 400 " in link.recv(100)
        link.sendall(b"...")
    await_end(link)
    wait_until(lambda: client.metric("bytes_in_flight") == 0)


def ask_patiently(client, metric, **labels):
    """On a busy machine, a short deadline may catch the test's own request."""
    with suppress(OSError):
        return client.metric(metric, **labels)


def test_a_trickle_of_headers_gains_no_time_and_an_idle_client_loses_none(client, monkeypatch):
    with client.connect() as idle, client.connect() as trickling:
        for connection in (idle, trickling):
            connection.request("GET", "/health")
            assert Reply.read(connection).status == 200
        with monkeypatch.context() as hasty, pytest.raises(ConnectionError):
            hasty.setattr(connections, "STALL_SECONDS", 0.3)
            trickling.sock.sendall(HALF_A_HEADER)
            for _ in range(20 * PATIENCE):
                time.sleep(0.05)
                trickling.sock.sendall(b"x")
        idle.request("GET", "/health")
        assert Reply.read(idle).status == 200


def test_a_large_reply_leaves_the_connection_fit_for_the_next(client):
    with client.connect() as connection:
        for question in (LARGE, SMALL, LARGE):
            connection.request("POST", "/matrix", json.dumps(question))
            reply = Reply.read(connection)
            assert reply.body.count(b"]") == len(question["sources"]) + 3
            assert reply.headers["Content-Type"] == "application/json"


def test_bodies_count_against_the_bound(client, monkeypatch):
    monkeypatch.setattr(connections, "STALL_SECONDS", PATIENCE)
    monkeypatch.setattr(memory, "MAX_BYTES", 4 << 20)
    padded = b" " * (2 << 20) + json.dumps(SMALL).encode()
    with client.connect() as holder:
        holder.request("POST", "/distances", padded, {"Content-Length": len(padded) + 1})
        wait_until(lambda: client.metric("bytes_in_flight") == len(padded))
        for body in (padded, iter([padded])):
            assert client.ask("/distances", body).json["error"] == "busy"
        assert client.answer("/distances", SMALL)["distances"] == [0]
    wait_until(lambda: client.ask("/distances", padded).status == 200)


def test_two_hundred_stalled_clients_of_each_kind(client, monkeypatch):
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, min(hard, 2048)), hard))
    monkeypatch.setattr(connections, "STALL_SECONDS", PATIENCE)
    size = len(client.ask("/matrix", LARGE).body)

    def matrices(status):
        return client.metric("requests_total", route="/matrix", status=status) or 0

    def are_all_answered():
        assert client.metric("bytes_in_flight") <= memory.MAX_BYTES
        assert client.answer("/distances", SMALL)["distances"] == [0]
        assert client.answer("/distance?source=5&target=5")["distance"] == 0
        return matrices("200") + matrices("503") == 1 + 200

    with ExitStack() as clients:
        for start_of_request in [HALF_A_HEADER, post("/matrix", LARGE)] * 200:
            clients.enter_context(stalled(client.port, start_of_request))
        wait_until(are_all_answered)
        assert 0 < client.metric("bytes_in_flight") == (matrices("200") - 1) * size
        refusal = client.ask("/matrix", LARGE)
        assert (refusal.status, refusal.json["error"]) == (503, "busy")
        assert refusal.headers["Retry-After"] == "1"
    wait_until(lambda: client.metric("bytes_in_flight") == 0)
    assert client.ask("/matrix", LARGE).status == 200
