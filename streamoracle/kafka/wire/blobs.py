"""Bytes of any length, as consecutive records under the size limit, found again by offset."""

from __future__ import annotations

import uuid
from collections.abc import Iterator
from typing import NamedTuple

from crc32c import crc32c

from streamoracle.errors import BrokerError
from streamoracle.kafka.client.connection import Connection, Record
from streamoracle.kafka.client.reading import (
    FETCH_BYTES,
    UncheckedCursor,
    place,
    records_gone,
)


class Blob(NamedTuple):
    """Where some bytes are. In JSON it is a list; see topics/schemas/blob.json."""

    key: str
    partition: int
    start: int
    stop: int
    size: int
    checksum: int


def chunks(data: bytes, size: int) -> Iterator[bytes]:
    return (data[at : at + size] for at in range(0, max(len(data), 1), size))


def write_blob(connection: Connection, name: str, partition: int, data: bytes) -> Blob:
    key, parts = uuid.uuid4().hex[:16], chunks(data, connection.record_bytes(name))
    records = (Record(f"{key}/{index}".encode(), part) for index, part in enumerate(parts))
    span = connection.append(name, partition, records)
    return Blob(key, partition, *span, len(data), crc32c(data))


def read_blob(connection: Connection, name: str, blob: Blob) -> bytes:
    cursor = UncheckedCursor(connection, name, blob.partition, blob.start)
    fetches = cursor.read_to(blob.stop, min(blob.size + 1024, FETCH_BYTES))
    prefix = f"{blob.key}/".encode()
    data = b"".join(
        record.value or b""
        for records in fetches
        for record in records
        if (record.key or b"").startswith(prefix)  # another writer's records may lie between
    )
    if len(data) < blob.size:
        raise records_gone(name, blob.partition, blob.start)
    if crc32c(data) != blob.checksum:
        raise BrokerError(f"{place(name, blob.partition, blob.start)}: the checksum does not match")
    return data
