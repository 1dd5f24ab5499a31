"""A schema registry on loopback, with as much of Confluent's HTTP interface as clients need."""

import json
import re
import threading
import uuid
from collections import defaultdict
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, unquote, urlsplit

from tests.broker.base import HOST, free_port


class RegistryServer(ThreadingHTTPServer):
    def __init__(self, tls=None):
        super().__init__((HOST, free_port()), _Handler)
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        self.url = f"{'https' if tls else 'http'}://{HOST}:{self.server_port}"
        self.schemas = []  # an id is a place in this list, from 1
        self.subjects = defaultdict(list)
        self.contexts = {}  # other registries by name, each with ids of its own
        self.requests = []
        self.authorization = None  # the header that it insists on
        self.next_replies = []  # statuses and headers, to give in place of the next answers

    def register(self, subject, schema):
        if schema not in self.schemas:
            self.schemas.append(schema)
        if (number := self.schemas.index(schema) + 1) not in self.subjects[subject]:
            self.subjects[subject].append(number)
        version = self.subjects[subject].index(number) + 1
        return self.described(number, serialized=True) | {"subject": subject, "version": version}

    def described(self, number, serialized):
        schema = {**self.schemas[number - 1], "id": number, "guid": str(uuid.UUID(int=number))}
        if schema.get("schemaType") == "AVRO":
            del schema["schemaType"]  # the default goes unsaid
        elif schema.get("schemaType") == "PROTOBUF" and not serialized:
            schema["schema"] = 'syntax = "proto3";'  # stands for the text of the .proto file
        return schema

    def look_up(self, path, serialized, subject=None):
        for name, context in self.contexts.items():
            inner = unquote(path).replace(f":.{name}:", "")
            if subject in context.subjects or inner != unquote(path):
                return context.look_up(inner, serialized) | {"subject": f":.{name}:{subject}"}
        if subject is not None and subject not in self.subjects:
            raise LookupError(subject)
        if match := re.fullmatch(r"/schemas/ids/([1-9]\d*)", path):
            return self.described(int(match[1]), serialized)
        if match := re.fullmatch(r"/schemas/guids/(.*)", path):
            return self.described(uuid.UUID(match[1]).int, serialized)
        if match := re.fullmatch(r"/subjects/([^/]*)/versions/(\d+)", path):
            return self.described(self.subjects[unquote(match[1])][int(match[2]) - 1], serialized)
        raise LookupError(path)


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, url = self.server, urlsplit(self.path)
        server.requests.append(self.path)
        if server.next_replies:
            status, headers = server.next_replies.pop(0)
            return self._reply(status, {}, headers)
        if server.authorization not in (None, self.headers["Authorization"]):
            return self._reply(401, {"message": f"not {self.headers['Authorization']}"})
        try:
            query = dict(parse_qsl(url.query))
            serialized = query.get("format") == "serialized"
            return self._reply(200, server.look_up(url.path, serialized, query.get("subject")))
        except (LookupError, OverflowError):
            return self._reply(404, {"error_code": 40403, "message": "Schema not found"})

    def do_POST(self):
        subject = unquote(urlsplit(self.path).path.split("/")[2])
        schema = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self._reply(200, self.server.register(subject, schema))

    def _reply(self, status, content, headers=None):
        body = json.dumps(content).encode()
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **(headers or {})}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@contextmanager
def running_registry(tls=None):
    with RegistryServer(tls) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
