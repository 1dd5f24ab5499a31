"""A worker's /health and /metrics."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from typing import Any

from prometheus_client.core import Metric

from streamoracle.engines.kafka.worker.status import WorkerStatus
from streamoracle.monitoring.endpoint import Monitor, answering


class _WorkerMonitor(Monitor):
    def __init__(self, status: WorkerStatus) -> None:
        super().__init__("worker", status.pulse)
        self._status = status

    def facts(self) -> dict[str, Any]:
        status = self._status
        activity = "working" if status.running else "waiting for work"
        return {"role": "worker", "activity": activity, "shards": status.shards}

    def collect(self) -> Iterator[Metric]:
        yield from super().collect()
        yield self.gauge("shards", "Shards that it holds.", self._status.shards)
        yield self.counter("passes", "Passes that its shards have made.", self._status.passes)


def monitoring_worker(
    status: WorkerStatus, listening: tuple[str, int], say: Callable[[str], None]
) -> AbstractContextManager[None]:
    return answering(_WorkerMonitor(status), listening, say)
