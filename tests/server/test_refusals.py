"""Bad requests get a JSON error that says why, and the server lives."""

import gzip
import json
import socket

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streamoracle.server import answers
from streamoracle.server.messages import MAX_BODY_BYTES
from tests.broker.base import HOST
from tests.server.helpers import Reply

DEEP = 200_000
BAD_REQUESTS = [
    ("/distance?source=1", None, 400, "source=U&target=V"),
    ("/distance?source=1&target=2&target=3", None, 400, "a parameter is repeated"),
    ("/distance?source=1&target=nowhere", None, 404, "unknown vertex 'nowhere'"),
    ("/distance?source=%ff%00&target=1", None, 404, "unknown vertex"),
    ("/path?source=60&target=1", None, 404, "unknown vertex '60'"),
    ("/nowhere", None, 404, "/openapi.json"),
    ("/distances", None, 405, "takes POST"),
    ("/distance", b"{}", 405, "takes GET"),
    ("/distances", b"", 400, "truncated"),
    ("/distances", b"source=1&target=2", 400, "malformed"),
    ("/distances", b'{"sources": [1], "targets": [1', 400, "truncated"),
    ("/distances", b'{"sources": ["\xff"], "targets": [1]}', 400, "body"),
    ("/distances", b'{"sources": ["\\ud800x"], "targets": [1]}', 400, "body"),
    ("/distances", b'{"sources": [NaN], "targets": [1]}', 400, "malformed"),
    ("/distances", b'{"sources": [%b], "targets": [1]}' % (b"9" * 5000), 400, "out of range"),
    ("/distances", b"[" * DEEP, 400, "Expected `object`"),
    ("/distances", b'{"sources":' + b"[" * DEEP + b"]" * DEEP + b"}", 400, "$.sources[0]"),
    ("/matrix", b'{"x":' * DEEP + b"1" + b"}" * DEEP, 400, "unknown field `x`"),
    ("/distances", {"sources": [1]}, 400, "`targets`"),
    ("/distances", {"sources": "12", "targets": "12"}, 400, "$.sources"),
    ("/distances", {"sources": [1, True], "targets": [1, 1]}, 400, "$.sources[1]"),
    ("/distances", {"sources": [1, "2", None], "targets": [1, 1, 1]}, 400, "$.sources[2]"),
    ("/distances", {"sources": [1, 2], "targets": [1]}, 400, "2 sources but 1 targets"),
    ("/distances", {"sources": [1, -1], "targets": [1, 1]}, 404, "'-1'"),
    ("/distances", {"sources": [10**30], "targets": [1]}, 404, str(10**30)),
    ("/matrix", {"sources": ["x" * 100_000], "targets": [1]}, 404, "xxx"),
    ("/nearest", {"among": [1]}, 400, "either"),
    ("/nearest", {"source": 1, "sources": [1], "among": [1]}, 400, "either"),
    ("/nearest", {"source": 1, "among": [1], "n": 0}, 400, "$.n"),
    ("/distances", dict.fromkeys(["sources", "targets"], [1] * 1_000_001), 413, "1,000,001 pairs"),
    ("/matrix", {"sources": [1] * 2001, "targets": [1] * 2000}, 413, "4,002,000 cells"),
    ("/matrix", {"sources": [], "targets": [1] * 10_001}, 413, "10,001 targets"),
    ("/nearest", {"sources": [1] * 10_001, "among": [1] * 10_000}, 413, "100,010,000 pairs"),
    ("/nearest", {"sources": [1] * 1001, "among": [1] * 100, "n": 100}, 413, "100,100 results"),
    ("/distances", b" " * (MAX_BODY_BYTES + 1), 413, "8,388,609 bytes"),
]


def assert_error(reply, status, words):
    assert (reply.status, len(reply.body) < 1000) == (status, True), reply.body[:1000]
    assert words in reply.json["message"]


def test_bad_requests(client):
    for path, body, status, words in BAD_REQUESTS:
        assert_error(client.ask(path, body), status, words)
    assert client.answer("/distance?source=1&target=1")["distance"] == 0


def test_an_unknown_vertex_is_told_from_an_unknown_route(client, oracle):
    assert client.ask("/distance?source=1&target=x").json == {
        "error": "unknown_vertex",
        "message": "unknown vertex 'x'",
        "version": oracle.info["id"],
    }
    assert client.ask("/distanc?source=1&target=2").json["error"] == "unknown_route"


def test_no_body_makes_the_server_fail(client):
    labels = st.integers(0, 70) | st.integers() | st.text(max_size=3)
    scalars = labels | st.none() | st.floats() | st.booleans()
    values = st.lists(labels, max_size=2) | st.recursive(scalars, st.lists, max_leaves=3)
    lists = st.lists(labels, min_size=2, max_size=2)
    bodies = st.fixed_dictionaries({"sources": lists, "targets": lists}) | st.dictionaries(
        st.sampled_from(["source", "sources", "targets", "among", "n", "missing"]), values
    )

    @settings(max_examples=60)
    @given(st.sampled_from(["/distances", "/matrix", "/nearest"]), bodies)
    def check(path, body):
        reply = client.ask(path, body)
        assert reply.status in (200, 400, 404)
        assert ("message" in reply.json) == (reply.status != 200)

    check()


def test_an_oversized_body_is_refused_before_it_is_sent(client):
    with client.connect() as connection:
        connection.request("POST", "/distances", headers={"Content-Length": str(10**12)})
        assert_error(Reply.read(connection), 413, "1,000,000,000,000 bytes")


def test_a_body_of_unstated_length(client):
    body = json.dumps({"sources": [1], "targets": [1]}).encode()
    padding = b" " * (MAX_BODY_BYTES - len(body))
    assert client.answer("/distances", iter([padding, body]))["distances"] == [0]
    assert_error(client.ask("/distances", iter([padding, body, b" "])), 413, "8,388,608 bytes")


def test_a_compressed_body(client):
    reply = client.ask("/distances", gzip.compress(b"{}"), {"Content-Encoding": "gzip"})
    assert_error(reply, 400, "uncompressed")


def test_a_body_that_stops_coming(client, monkeypatch):
    monkeypatch.setattr("streamoracle.server.transfer.BODY_SECONDS", 0.05)
    assert_error(client.ask("/matrix", b"{", {"Content-Length": "2"}), 400, "did not arrive")


def test_what_is_not_http(client):
    with socket.create_connection((HOST, client.port)) as connection:
        connection.sendall(b"hello\r\n\r\n")
        assert b" 400 " in connection.recv(100)
    assert client.answer("/health")["status"] == "ok"


def test_a_fault_of_the_server_is_logged_and_not_shown(client, monkeypatch, caplog):
    monkeypatch.setattr(answers, "info", lambda _: 1 / 0)
    assert_error(client.ask("/info"), 500, "its log")
    assert "ZeroDivisionError" in caplog.text


@pytest.mark.parametrize("path", ["/distance?source=1&target=2", "/metrics", "/openapi.json"])
def test_the_token(start, file, path):
    client = start(file, token="s3cret")
    for wrong in ("", "Bearer", "Bearer s3cre", "Bearer s3cret2", "Basic s3cret", "Bearer \xe9"):
        reply = client.ask(path, headers={"Authorization": wrong} if wrong else {})
        assert_error(reply, 401, "Bearer TOKEN")
        assert reply.headers["WWW-Authenticate"] == "Bearer"
    assert client.ask(path, headers={"Authorization": "bearer s3cret"}).status == 200


def test_health_needs_no_token_and_names_no_place_without_it(start, file):
    client = start(file, token="s3cret")
    file.unlink()
    assert file.name not in client.await_health(status="stale")["message"]
    trusted = client.ask("/health", headers={"Authorization": "Bearer s3cret"})
    assert file.name in trusted.json["message"]
