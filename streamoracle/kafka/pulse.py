"""Telling long work from a hang, by how long a process has shown no sign of life."""

from __future__ import annotations

import time
from contextlib import suppress

import psutil

from streamoracle.kafka.client.requests import Requests

STALLED_SECONDS = 60.0
_BUSY_SHARE = 0.1  # of a core; renewing a lease and answering probes take far less
_SAMPLE_SECONDS = 1.0


class Pulse:
    """The signs are a `beat`, a retried request, and the use of a processor, as by a kernel."""

    def __init__(self) -> None:
        self._beaten = self._sampled = time.monotonic()
        self._used, self._retries = _processor_seconds(), Requests.retries

    def beat(self) -> None:
        self._beaten = time.monotonic()

    def quiet_seconds(self) -> float:
        now = time.monotonic()
        if now - self._sampled >= _SAMPLE_SECONDS:
            used, retries = _processor_seconds(), Requests.retries
            if used - self._used > _BUSY_SHARE * (now - self._sampled) or retries > self._retries:
                self._beaten = now
            self._sampled, self._used, self._retries = now, used, retries
        return max(0.0, now - self._beaten)


def _processor_seconds() -> float:
    """Of this process and of those that it has started."""
    seconds = time.process_time()
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            seconds += sum(child.cpu_times()[:2])
    return seconds
