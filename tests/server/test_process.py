"""The command: how it starts, refuses to, and ends."""

import errno
import json
import os
import socket
import time

import psutil
import pytest
import yaml

from streamoracle.cli import cli
from tests.broker.base import HOST, free_port, is_listening
from tests.engines.kafka.helpers import PROMPTLY, wait_until
from tests.server.helpers import Reply, serving
from tests.support import ROOT, invoke, run_process

TRUSTED = {"Authorization": "Bearer s3cret"}


def test_it_listens_on_loopback_and_drains(file, tmp_path):
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    with (
        serving(file, tmp_path, STREAMORACLE_TOKEN="s3cret\n", TMPDIR=str(scratch)) as server,
        server.connect() as idle,
        server.connect() as uploading,
        server.connect() as downloading,
    ):
        server.await_health(status="ok")
        sockets = psutil.Process(server.process.pid).net_connections()
        assert {each.laddr for each in sockets if each.status == "LISTEN"} == {(HOST, server.port)}
        idle.request("GET", "/info")
        assert Reply.read(idle).status == 401
        body = json.dumps({"sources": [5] * 2000, "targets": [20] * 2000})
        uploading.request("POST", "/distances", body[:9], TRUSTED | {"Content-Length": len(body)})
        downloading.request("POST", "/matrix", body, TRUSTED)
        matrix = downloading.getresponse()  # too large for the sockets' buffers

        server.process.terminate()
        wait_until(lambda: not is_listening(server.port))
        time.sleep(0.4)  # beyond the grace that every connection has
        uploading.send(body[9:].encode())
        reply = Reply.read(uploading)
        assert (len(reply.json["distances"]), reply.headers["Connection"]) == (2000, "close")
        assert matrix.read().count(b"]") == 2000 + 3
        assert server.process.wait(PROMPTLY) == 0
    assert "s3cret" not in server.process.output
    assert not list(scratch.iterdir())


@pytest.mark.parametrize(
    ("place", "status", "words"),
    [
        ("absent.oracle", 1, "cannot read absent.oracle: No such file"),
        (ROOT / "README.md", 1, f"{ROOT}/README.md is not an oracle"),
        (f"kafka://{HOST}", 2, "is not of the form"),
    ],
)
def test_what_will_never_be_an_oracle_ends_it(place, status, words):
    result = run_process("serve", place, "--port", free_port(), timeout=PROMPTLY)
    assert (result.returncode, words in result.stderr) == (status, True), result.stderr


def test_a_port_that_is_taken(file):
    with socket.create_server((HOST, port := free_port())):
        result = run_process("serve", file, "--port", port, timeout=PROMPTLY)
    assert result.returncode == 1
    assert (
        result.stderr == f"Error: cannot listen on {HOST}:{port}: {os.strerror(errno.EADDRINUSE)}\n"
    )


def test_an_empty_token_or_host_does_not_open_the_server(monkeypatch):
    assert "--host is empty" in invoke("serve", "absent", "--host", "", status=2).stderr
    monkeypatch.setenv("STREAMORACLE_TOKEN", "")
    assert "STREAMORACLE_TOKEN" in invoke("serve", "absent", status=2).stderr


def test_compose_has_a_follower_a_standby_and_a_server_on_loopback():
    services = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
    names = ("follower", "standby", "serve", "worker")
    follower, standby, server, worker = settings = [
        cli.get_command(None, name).make_context(name, arguments).params
        for name, *arguments in (services[name]["command"] for name in names)
    ]
    assert follower["standby"] and standby == follower
    assert follower["follow"] and follower["url"] == server["oracle"] == worker["url"]
    assert services["serve"]["ports"] == [f"127.0.0.1:{server['port']}:{server['port']}"]
    for name, given in zip(names, settings, strict=True):
        port = given.get("metrics_port") or given["port"]
        assert f"{HOST}:{port}/health" in services[name]["healthcheck"]["test"][-1]
