"""Kafka's record batches, version 2, uncompressed.

aiokafka can build them too, but slowly: it computes their checksum in software, under the GIL.
"""

from __future__ import annotations

import struct
import time
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from aiokafka.record.util import encode_varint
from crc32c import crc32c

Fields = tuple[bytes | None, bytes | None, Sequence[tuple[str, bytes]]]  # key, value, headers

_FRAMING_BYTES = 32  # at most, around a record or a header
_MAGIC, _NO_LEADER_EPOCH = 2, -1
_PREFIX = struct.Struct(">qiibI")  # base offset, length, leader epoch, magic, checksum
_COUNTED_FROM = 12  # the length leaves out the base offset and itself
_HEADER = struct.Struct(">hiqqqhii")  # attributes, last offset, two times, the producer, the count


class Producer(NamedTuple):
    id: int
    epoch: int
    sequence: int = 0


def batches(records: Iterable[Fields], most_bytes: int) -> Iterator[list[Fields]]:
    """A topic's limit applies to a whole batch. A record that exceeds `most_bytes` goes alone."""
    batch: list[Fields] = []
    total = 0
    for record in records:
        key, value, headers = record
        size = len(key or b"") + len(value or b"") + _FRAMING_BYTES
        size += sum(len(name) + len(text) + _FRAMING_BYTES for name, text in headers)
        if batch and total + size > most_bytes:
            yield batch
            batch, total = [], 0
        batch.append(record)
        total += size
    if batch:
        yield batch


def encode_batch(batch: Sequence[Fields], producer: Producer) -> bytes:
    now = int(1000 * time.time())
    parts = [_HEADER.pack(0, len(batch) - 1, now, now, *producer, len(batch))]
    for offset, (key, value, headers) in enumerate(batch):
        record = [b"\0\0", _varint(offset), *_sized(key), *_sized(value), _varint(len(headers))]
        for name, text in headers:
            record += *_sized(name.encode()), *_sized(text)
        parts += _varint(sum(map(len, record))), *record
    checksum = 0
    for part in parts:
        checksum = crc32c(part, checksum)
    length = _PREFIX.size - _COUNTED_FROM + sum(map(len, parts))
    return b"".join([_PREFIX.pack(0, length, _NO_LEADER_EPOCH, _MAGIC, checksum), *parts])


def _sized(data: bytes | None) -> tuple[bytes, bytes]:
    return (_varint(-1), b"") if data is None else (_varint(len(data)), data)


def _varint(number: int) -> bytes:
    encode_varint(number, (encoded := bytearray()).append)
    return bytes(encoded)
