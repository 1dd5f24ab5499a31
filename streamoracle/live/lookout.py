"""Watching a topic for a reader of its oracle: new versions, the lag, and signs of a follower."""

from __future__ import annotations

import time

from streamoracle.engines.kafka.control.lease import LEASE_SECONDS, Claim, current_claim
from streamoracle.engines.kafka.stream.coverage import Coverage
from streamoracle.kafka.client.address import Address
from streamoracle.kafka.client.connection import Connection
from streamoracle.kafka.client.faults import RecordsGoneError
from streamoracle.kafka.client.reading import Cursor
from streamoracle.kafka.wire.pointers import oracle_topic
from streamoracle.live.publication import read_publication
from streamoracle.paths import FilePath
from streamoracle.store.description import Description


class Lookout:
    """It has its own connection, since a broker answers nothing else on one that is waiting."""

    def __init__(self, url: str, kafka_config: FilePath | None) -> None:
        self._connection = Connection(Address.parse(url, kafka_config))
        self._manifests: Cursor | None = None
        self._claim: Claim | None = None
        self._heard = 0.0

    def close(self) -> None:
        self._connection.close()

    def await_version(self, seconds: float) -> bool:
        """Wait until a version may have been published; False if `seconds` pass first."""
        if self._manifests is None:
            name = oracle_topic(self._connection).topic.name
            if (span := self._connection.spans(name).get(0)) is None:
                time.sleep(seconds)
                return False
            self._manifests = Cursor(self._connection, name, 0, span.stop)
            return True
        try:
            return bool(self._manifests.poll(seconds))
        except RecordsGoneError:  # newer manifests have cut off the position
            self._manifests = None
            return True

    def published(self) -> float:
        """When the newest version was published, in seconds since 1970."""
        return read_publication(self._connection, lambda publication: publication.published)

    def lag(self, description: Description) -> int:
        """The offsets up to the topic's high watermark that this version does not cover."""
        coverage = Coverage.from_json(description.kafka or {})
        held = self._connection.held_back(coverage.topic)
        lag = coverage.lag(coverage.look(self._connection))
        return lag + sum(stop - start for start, stop in held.values())

    def is_follower_alive(self) -> bool:
        """Whether a run is renewing the topic's lease. After the first look, by our own clock."""
        claim, earlier = current_claim(self._connection), self._claim
        if claim is None:
            return False
        if claim != earlier:
            silence = 0.0 if earlier else max(0.0, time.time() - claim.renewed)
            self._claim, self._heard = claim, time.monotonic() - silence
        is_held = claim.shards > 0 and not claim.released
        return is_held and time.monotonic() - self._heard < LEASE_SECONDS
