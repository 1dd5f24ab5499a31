"""A value of any size that is replaced atomically: blobs in partition 1, then a pointer in 0.

Readers go by the last pointer, so they see the old value or the new one. The blobs of the value
before are kept too, for readers that are part way through it; older ones are deleted.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from streamoracle.engines.kafka.client import topics
from streamoracle.engines.kafka.client.connection import Connection, Record
from streamoracle.engines.kafka.client.reading import latest
from streamoracle.engines.kafka.wire.blobs import Blob, read_blob, write_blob

_POINTERS, _BLOBS = 0, 1


class PointerTopic:
    """`kind` is the schema of the pointers."""

    def __init__(self, connection: Connection, role: str, kind: str) -> None:
        self.topic = topics.topic(role, connection.address.topic)
        self._connection, self._kind = connection, kind

    def current(self) -> dict[str, Any] | None:
        records = latest(self._connection, self.topic.name)
        return topics.decode(self._kind, records[0].value) if records else None

    def read(self, blob: list[Any]) -> bytes:
        return read_blob(self._connection, self.topic.name, Blob(*blob))

    def write(self, data: bytes) -> Blob:
        return write_blob(self._connection, self.topic.name, _BLOBS, data)

    def point(self, first: Blob, fields: Mapping[str, Any]) -> None:
        """Make current the value whose earliest blob is `first`."""
        previous = self.current()
        value = topics.encode(self._kind, {"start": first.start, **fields})
        written = self._connection.append(self.topic.name, _POINTERS, [Record(b"current", value)])
        if previous is not None:
            cuts = {_POINTERS: written.start, _BLOBS: previous["start"]}
            self._connection.truncate(self.topic.name, cuts)
