"""A server in a process of its own, and a plain client of it."""

import http.client
import json
import os
import re
import socket
import subprocess
import sys
from contextlib import closing, contextmanager
from typing import NamedTuple

from prometheus_client.parser import text_string_to_metric_families

from tests.broker.base import HOST, free_port
from tests.engines.kafka.helpers import PATIENCE, Process, wait_until


class Reply(NamedTuple):
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    @classmethod
    def read(cls, connection):
        response = connection.getresponse()
        return cls(response.status, response.headers, response.read())

    @property
    def json(self):
        assert self.headers["Content-Type"] == "application/json"
        return json.loads(self.body, parse_constant=_refuse)


def _refuse(constant):
    raise AssertionError(f"{constant} is not JSON")


def stalled(port, start):
    """A socket that has sent `start`, and does no more."""
    link = socket.socket()
    link.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    link.settimeout(PATIENCE)
    link.connect((HOST, port))
    link.sendall(start)
    return link


def post(path, question):
    body = json.dumps(question).encode()
    return f"POST {path} HTTP/1.1\r\nHost: x\r\nContent-Length: {len(body)}\r\n\r\n".encode() + body


HALF_A_HEADER = b"GET /health HTTP/1.1\r\nHost: x\r\nAcce"


class Client:
    def __init__(self, port):
        self.port = port

    def connect(self):
        return closing(http.client.HTTPConnection(HOST, self.port, timeout=PATIENCE))

    def ask(self, path, body=None, headers=None):
        """GET, or POST if there is a body. A dict goes as JSON."""
        body = json.dumps(body).encode() if isinstance(body, dict) else body
        with self.connect() as connection:
            connection.request("GET" if body is None else "POST", path, body, headers or {})
            return Reply.read(connection)

    def answer(self, path, body=None):
        reply = self.ask(path, body)
        assert reply.status == 200, reply.body
        return reply.json

    def samples(self):
        families = text_string_to_metric_families(self.ask("/metrics").body.decode())
        return [sample for family in families for sample in family.samples]

    def metric(self, name, **labels):
        samples, wanted = self.samples(), (f"streamoracle_{name}", labels)
        return next((each.value for each in samples if (each.name, each.labels) == wanted), None)

    def await_health(self, **facts):
        def health():
            found = self.ask("/health").json
            return facts.items() <= found.items() and found

        return wait_until(health)

    def await_version(self, oracle):
        self.await_health(status="ok", version=oracle.info["id"])


class Server(Client):
    def __init__(self, process):
        process.await_output("listening on")
        super().__init__(int(re.search(rf"http://{HOST}:(\d+)", process.output)[1]))
        self.process = process


@contextmanager
def serving(place, folder, **environment):
    arguments = "serve", place, "--port", free_port()
    process = Process(folder / "serve.log", *arguments, env=os.environ | environment)
    try:
        yield Server(process)
    finally:
        process.terminate()
        try:
            process.wait(30)
        except subprocess.TimeoutExpired:
            process.kill()
            raise
        print(process.output, file=sys.stderr)  # shown if the test has failed
    assert "Traceback" not in process.output
