"""A follower's /health and /metrics."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, get_args

from prometheus_client import Counter, Histogram
from prometheus_client.core import Metric

from streamoracle.kafka.client.address import Address
from streamoracle.live.status import FollowerStatus, VersionKind
from streamoracle.monitoring.endpoint import Monitor, answering
from streamoracle.monitoring.lag import Lag

_BUCKET_SECONDS = (0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000)


class _FollowerMonitor(Monitor):
    def __init__(self, status: FollowerStatus, lag: Lag) -> None:
        super().__init__("follower", status.pulse)
        self._status, self._lag = status, lag
        self._versions = Counter(
            f"{self.prefix}_versions", "Versions published.", ["kind"], registry=self.registry
        )
        self._seconds = Histogram(
            f"{self.prefix}_version_seconds",
            "From reading a version's records to its publication.",
            ["kind"],
            registry=self.registry,
            buckets=_BUCKET_SECONDS,
        )
        for kind in get_args(VersionKind):
            self._versions.labels(kind)
        status.on_version = self._count_version

    def facts(self) -> dict[str, Any]:
        status, lag, bad = self._status, self._lag, self._status.bad_record
        return {
            "status": "blocked" if bad else "ok",
            "role": status.role,
            "activity": status.activity,
            "lag": lag.offsets,
            "lag_seconds": lag.seconds,
            "version_age_seconds": lag.version_age,
            "bad_record": bad
            and {"partition": bad.partition, "offset": bad.offset, "message": str(bad)},
        }

    def collect(self) -> Iterator[Metric]:
        status, lag = self._status, self._lag
        yield from super().collect()
        for name, meaning, value in [
            ("leader", "1 while it holds the lease, 0 as a standby.", status.role == "leader"),
            ("blocked", "1 while a bad record holds it up.", status.bad_record is not None),
            ("lag", "Offsets that the published version does not cover.", lag.offsets),
            ("lag_seconds", "For which the oldest of those has waited.", lag.seconds),
            ("seconds_since_check", "Since the lag was measured.", lag.seconds_since_look),
            ("version_age_seconds", "Since a version was published.", lag.version_age),
            ("skipped_records", "Bad records that its last version leaves out.", status.skipped),
        ]:
            yield self.gauge(name, meaning, value)
        yield self.counter("passes", "Passes over the topic.", status.passes)

    def _count_version(self, kind: VersionKind, seconds: float) -> None:
        self._versions.labels(kind).inc()
        self._seconds.labels(kind).observe(seconds)


@contextmanager
def monitoring_follower(
    status: FollowerStatus, address: Address, listening: tuple[str, int]
) -> Iterator[None]:
    lag = Lag(address)
    with answering(_FollowerMonitor(status, lag), listening, status.inform):
        lag.start()
        try:
            yield
        finally:
            lag.stop()
