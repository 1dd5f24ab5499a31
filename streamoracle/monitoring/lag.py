"""How far the published version is behind its topic, as any reader would see it.

It is measured apart from the follower's own work, so it goes on during a build, a hang or a wait
for the lease. Seconds are by this process's clock, since records may carry any timestamps.
"""

from __future__ import annotations

import threading
import time
from collections import deque
from contextlib import suppress

from streamoracle.engines.kafka.stream.coverage import Coverage
from streamoracle.errors import StreamOracleError
from streamoracle.kafka.client.address import Address
from streamoracle.kafka.client.connection import Connection, Extent, Span
from streamoracle.live.publication import NotPublishedError, read_publication

_LOOK_SECONDS = 1.0
_MOST_SIGHTINGS = 3600


class Lag:
    def __init__(self, address: Address) -> None:
        self.offsets: int | None = None  # None until the first look
        self._address, self._stopped = address, threading.Event()
        self._looked = time.monotonic()
        self._published: float | None = None
        self._behind_since: float | None = None
        self._sightings: deque[tuple[float, Extent]] = deque()  # of offsets that are not covered

    @property
    def seconds(self) -> float | None:
        """For which the oldest of those offsets has been seen."""
        since = self._behind_since
        return None if self.offsets is None else time.monotonic() - since if since else 0.0

    @property
    def version_age(self) -> float | None:
        return None if self._published is None else max(0.0, time.time() - self._published)

    @property
    def seconds_since_look(self) -> float:
        return time.monotonic() - self._looked

    def start(self) -> None:
        # A daemon, as it may be waiting for a broker when the process ends.
        threading.Thread(target=self._watch, name="lag", daemon=True).start()

    def stop(self) -> None:
        self._stopped.set()

    def _watch(self) -> None:
        while not self._stopped.is_set():
            # The follower reports what is wrong with Kafka. Here it shows in `seconds_since_look`.
            with suppress(StreamOracleError), Connection(self._address) as connection:
                self._look(connection)
                while not self._stopped.wait(_LOOK_SECONDS):
                    self._look(connection)
            self._stopped.wait(_LOOK_SECONDS)

    def _look(self, connection: Connection) -> None:
        name = self._address.topic
        coverage = Coverage(name, None, {})
        with suppress(NotPublishedError):
            self._published, covered = read_publication(
                connection, lambda each: (each.published, each.description.kafka)
            )
            coverage = Coverage.from_json(covered or {})
        extent, now, sightings = connection.extent(name), time.monotonic(), self._sightings
        for partition, held in connection.held_back(name).items():  # up to the high watermark
            extent.spans[partition] = Span(extent.spans.get(partition, held).start, held.stop)
        if len(sightings) == _MOST_SIGHTINGS:
            now = sightings.pop()[0]
        sightings.append((now, extent))
        while sightings and not _is_ahead(sightings[0][1], coverage, extent.id):
            sightings.popleft()
        self._behind_since = sightings[0][0] if sightings else None
        self.offsets, self._looked = coverage.lag(extent), time.monotonic()


def _is_ahead(seen: Extent, coverage: Coverage, topic_id: str | None) -> bool:
    """Whether the present topic had offsets then that are still not covered."""
    covered = coverage.offsets if coverage.topic_id in (None, topic_id) else {}
    return seen.id == topic_id and any(
        stop > max(start, covered.get(partition, Span(0, 0)).stop)
        for partition, (start, stop) in seen.spans.items()
    )
