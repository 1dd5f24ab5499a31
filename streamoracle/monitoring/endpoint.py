"""The HTTP side of monitoring, on threads of its own, so that it answers during any work."""

from __future__ import annotations

import json
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer
from typing import Any

from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.exposition import generate_latest
from prometheus_client.registry import Collector

from streamoracle.errors import StreamOracleError
from streamoracle.kafka.client.requests import Requests
from streamoracle.kafka.pulse import STALLED_SECONDS, Pulse

_CLIENT_SECONDS = 10  # for which a client may stall


class Monitor(Collector):
    """What followers and workers have in common. `kind` goes into the names of the metrics."""

    def __init__(self, kind: str, pulse: Pulse) -> None:
        self.registry, self.prefix = CollectorRegistry(), f"streamoracle_{kind}"
        self._pulse = pulse
        self.registry.register(self)
        ProcessCollector(registry=self.registry)

    def facts(self) -> dict[str, Any]:
        """For /health. They may include a `status` other than ok."""
        return {}

    def health(self) -> dict[str, Any]:
        quiet = self._pulse.quiet_seconds()
        stalled = {"status": "stalled"} if quiet > STALLED_SECONDS else {}
        return {"status": "ok", **self.facts(), "quiet_seconds": round(quiet, 1), **stalled}

    def collect(self) -> Iterator[Metric]:
        quiet = self._pulse.quiet_seconds()
        yield self.gauge("quiet_seconds", "Since the last sign of life.", quiet)
        yield self.gauge("stalled", "1 while it seems to hang.", quiet > STALLED_SECONDS)
        yield self.counter("retries", "Requests to Kafka that were repeated.", Requests.retries)

    def gauge(self, name: str, meaning: str, value: float | None) -> GaugeMetricFamily:
        """Without a value, it has no sample."""
        return GaugeMetricFamily(f"{self.prefix}_{name}", meaning, value)

    def counter(self, name: str, meaning: str, value: float) -> CounterMetricFamily:
        return CounterMetricFamily(f"{self.prefix}_{name}", meaning, value)


class _Server(ThreadingTCPServer):
    allow_reuse_address = daemon_threads = True

    def __init__(self, host: str, port: int, monitor: Monitor) -> None:
        self.address_family = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0][0]
        super().__init__((host, port), partial(_Handler, monitor))


class _Handler(BaseHTTPRequestHandler):
    timeout = _CLIENT_SECONDS

    def __init__(self, monitor: Monitor, *connection: Any) -> None:
        self._monitor = monitor
        with suppress(ConnectionError):  # the client has left
            super().__init__(*connection)

    def do_GET(self) -> None:
        route, status, kind = self.path.partition("?")[0], HTTPStatus.OK, "application/json"
        if route == "/metrics":
            body, kind = generate_latest(self._monitor.registry), CONTENT_TYPE_LATEST
        elif route == "/health":
            body = json.dumps(health := self._monitor.health()).encode()
            status = HTTPStatus.SERVICE_UNAVAILABLE if health["status"] == "stalled" else status
        else:
            body, status = b'{"error": "the routes are /health and /metrics"}', HTTPStatus.NOT_FOUND
        self.send_response(status)
        self.send_header("Content-Type", kind)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_: object, **__: object) -> None:
        """Probes would fill the log."""


@contextmanager
def answering(
    monitor: Monitor, listening: tuple[str, int], say: Callable[[str], None]
) -> Iterator[None]:
    host, port = listening
    try:
        server = _Server(host, port, monitor)
    except (OSError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise StreamOracleError(f"cannot listen on {host}:{port}: {cause}") from error
    with server:
        threading.Thread(target=server.serve_forever, name="monitoring", daemon=True).start()
        try:
            place = f"{f'[{host}]' if ':' in host else host}:{server.server_address[1]}"
            say(f"/health and /metrics are on http://{place}")
            yield
        finally:
            server.shutdown()
