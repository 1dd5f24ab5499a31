"""What /metrics tells Prometheus."""

from __future__ import annotations

from collections.abc import Iterator

from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, InfoMetricFamily, Metric
from prometheus_client.exposition import generate_latest
from prometheus_client.registry import Collector

from streamoracle.server.memory import Memory
from streamoracle.server.versions import Watcher

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
_BUCKET_SECONDS = (0.0001, 0.0003, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1, 3, 10)


class Metrics(Collector):
    def __init__(self, watcher: Watcher) -> None:
        self.in_progress, self.memory = 0, Memory()
        self._watcher, self._registry = watcher, CollectorRegistry()
        self._requests = Counter(
            "streamoracle_requests",
            "Requests answered.",
            ["route", "status"],
            registry=self._registry,
        )
        self._seconds = Histogram(
            "streamoracle_request_seconds",
            "From a request's headers to its finished reply.",
            ["route"],
            registry=self._registry,
            buckets=_BUCKET_SECONDS,
        )
        self._stalls = Counter(
            "streamoracle_stalled_clients",
            "Clients dropped, by where they stalled.",
            ["part"],
            registry=self._registry,
        )
        for part in ("headers", "body", "reply"):
            self._stalls.labels(part)
        self._registry.register(self)
        ProcessCollector(registry=self._registry)

    def record(self, route: str, status: int, seconds: float) -> None:
        self._requests.labels(route, status).inc()
        self._seconds.labels(route).observe(seconds)

    def record_stall(self, part: str) -> None:
        self._stalls.labels(part).inc()

    def text(self) -> bytes:
        return generate_latest(self._registry)

    def collect(self) -> Iterator[Metric]:
        """The figures that are read when Prometheus asks."""
        watcher, version = self._watcher, self._watcher.current
        lag, is_alive = watcher.standing
        gauges = [
            ("bytes_in_flight", "Of the bodies and replies that are held.", self.memory.held),
            ("versions_held", "The newest, and those that requests use.", len(watcher.held)),
            ("oracle_lag", "The topic's offsets that the version does not cover.", lag),
            ("follower_alive", "1 while a run renews the topic's lease.", is_alive),
            ("requests_in_progress", "Requests begun and not answered.", self.in_progress),
            ("ready", "1 once there is a version to answer from.", version is not None),
            ("stale", "1 while a newer version may be missed.", watcher.problem is not None),
            ("seconds_since_check", "Since it was the newest.", watcher.seconds_since_check),
        ]
        if version is not None:
            yield InfoMetricFamily("streamoracle_oracle", "Its version.", {"version": version.id})
            gauges += [
                ("oracle_vertices", "The oracle's vertices.", version.description.vertices),
                ("oracle_edges", "The oracle's edges.", version.description.edges),
                ("oracle_bytes", "The oracle's bytes.", version.oracle.size),
                ("oracle_age_seconds", "Since the version was made.", version.age_seconds),
            ]
        for name, meaning, value in gauges:
            if value is not None:
                yield GaugeMetricFamily(f"streamoracle_{name}", meaning, value)
        yield CounterMetricFamily("streamoracle_versions", "Versions loaded.", watcher.versions)
        yield CounterMetricFamily(
            "streamoracle_failed_checks", "Failed searches for a new version.", watcher.failures
        )
