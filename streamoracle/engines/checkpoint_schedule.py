"""When the next checkpoint is due, given how long one takes to save."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager

_LEAST_INTERVAL = 1.0  # seconds
_WORK_PER_SAVE = 10  # so that saving takes about a tenth of a run at most


class CheckpointSchedule:
    def __init__(self, seconds_per_entry: float) -> None:
        """`seconds_per_entry` estimates the time to save tables larger than any saved so far."""
        self._seconds_per_entry = seconds_per_entry
        self._saved_at, self._cost = time.monotonic(), 0.0

    def is_due(self, entries: int) -> bool:
        cost = max(self._cost, entries * self._seconds_per_entry)
        return time.monotonic() - self._saved_at >= max(_LEAST_INTERVAL, _WORK_PER_SAVE * cost)

    @contextmanager
    def saving(self) -> Iterator[None]:
        started = time.monotonic()
        yield
        self._saved_at = time.monotonic()
        self._cost = self._saved_at - started
