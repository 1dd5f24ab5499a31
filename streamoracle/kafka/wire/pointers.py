"""A value of any size that is replaced atomically: blobs in partition 1, then a pointer in 0.

Readers go by the last pointer of the highest epoch, so they see the old value or the new one, and
never that of a deposed controller in place of its successor's. The blobs of the value before are
kept too, for readers that are part way through it; older ones are deleted.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from aiokafka import ConsumerRecord

from streamoracle.kafka.client import topics
from streamoracle.kafka.client.connection import Connection, Record
from streamoracle.kafka.client.reading import latest
from streamoracle.kafka.wire import epochs
from streamoracle.kafka.wire.blobs import Blob, read_blob, write_blob

Confirm = Callable[[], int]  # returns the caller's epoch, or raises if it has been deposed

_POINTERS, _BLOBS = 0, 1


class PointerTopic:
    """`kind` is the schema of the pointers."""

    def __init__(self, connection: Connection, role: str, kind: str) -> None:
        self.topic = topics.topic(role, connection.address.topic)
        self._connection, self._kind = connection, kind

    def current(self) -> dict[str, Any] | None:
        record = self._last_word()
        return topics.decode(self._kind, record.value) if record and record.value else None

    def highest_epoch(self) -> int:
        record = self._last_word()
        return epochs.epoch_of(record.key) if record else 0

    def read(self, blob: list[Any]) -> bytes:
        return read_blob(self._connection, self.topic.name, Blob(*blob))

    def write(self, data: bytes) -> Blob:
        return write_blob(self._connection, self.topic.name, _BLOBS, data)

    def point(self, start: int, fields: Mapping[str, Any], confirm: Confirm) -> None:
        """Make current the value whose earliest blob lies at the offset `start`."""
        previous = self.current()
        value = topics.encode(self._kind, {"start": start, **fields})
        self._replace(value, min(start, previous["start"]) if previous else start, confirm)

    def clear(self, confirm: Confirm) -> None:
        """Leave no value. The tombstone fences off earlier controllers as a pointer would."""
        self._replace(None, self._connection.spans(self.topic.name)[_BLOBS].stop, confirm)

    def _replace(self, value: bytes | None, keep_from: int, confirm: Confirm) -> None:
        """Both cuts are fixed before the last `confirm`, so a successor's records lie beyond."""
        topic_id = self._connection.topic_ids([self.topic.name]).get(self.topic.name)
        record = Record(epochs.key_of(confirm()), value)
        written = self._connection.append(self.topic.name, _POINTERS, [record])
        confirm()
        with self._connection.tidying():
            cuts = {_POINTERS: written.start, _BLOBS: keep_from}
            self._connection.truncate(self.topic.name, cuts, topic_id)

    def _last_word(self) -> ConsumerRecord | None:
        return epochs.last_word(latest(self._connection, self.topic.name, epochs.RECENT))


def oracle_topic(connection: Connection) -> PointerTopic:
    return PointerTopic(connection, "oracle", "publication")
