"""Writing records exactly once and in order, through any change of leader.

A broker recognises a repeated batch by its producer id and sequence number. It may forget an id,
as when it restarts after that producer's records were deleted, and then refuses the next batch.
So each partition has an id of its own, which is replaced when it is refused, and after a write
whose outcome is unknown.
"""

from __future__ import annotations

import threading
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from aiokafka.protocol.produce import ProduceRequest
from aiokafka.protocol.transaction import InitProducerIdRequest
from aiokafka.record.default_records import DefaultRecordBatchBuilder

from streamoracle.engines.kafka.client import faults
from streamoracle.engines.kafka.client.requests import Requests

Fields = tuple[bytes | None, bytes | None, Sequence[tuple[str, bytes]]]  # key, value, headers

_FRAMING_BYTES = 32  # at most, around a record or a header
_ALL_REPLICAS = -1
_TOO_LARGE = (10, 18)
_PRODUCER_FORGOTTEN = (45, 47, 59)


class _Producer(NamedTuple):
    id: int
    epoch: int
    sequence: int = 0


class PartitionWriter:
    def __init__(self, requests: Requests, name: str, partition: int) -> None:
        self._requests, self._name, self._partition = requests, name, partition
        self._needs = f"Write on the topic {name}"
        self._turn = threading.Lock()
        self._producer: _Producer | None = None

    def write(self, batch: Sequence[Fields]) -> int:
        """The offset of the first record, once all replicas in sync have the batch."""
        producer: _Producer | None = None

        async def attempt() -> tuple[int, _Producer]:
            nonlocal producer
            producer = producer or await self._new_producer()
            data = _encode(batch, producer)
            topics = [(self._name, [(self._partition, data)])]
            request = ProduceRequest(None, _ALL_REPLICAS, faults.BROKER_MILLISECONDS, topics)
            response = await self._requests.cluster.to_leader(self._name, self._partition, request)
            _, code, offset, *_ = response.topics[0][1][0]
            if code in _PRODUCER_FORGOTTEN:
                producer = None
                raise faults.PassingError("the broker has forgotten this producer")
            if code in _TOO_LARGE:
                raise faults.RefusedError(f"{len(data):,} bytes are over its max.message.bytes")
            faults.check(code, self._needs)
            return offset, producer._replace(sequence=(producer.sequence + len(batch)) % 2**31)

        with self._turn:
            producer, self._producer = self._producer, None
            offset, self._producer = self._requests.request(attempt, f"writing to {self._name}")
        return offset

    async def _new_producer(self) -> _Producer:
        response = await self._requests.cluster.to_controller(InitProducerIdRequest(None, 0))
        faults.check(response.error_code, self._needs)
        return _Producer(response.producer_id, response.producer_epoch)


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


def _encode(batch: Sequence[Fields], producer: _Producer) -> bytes:
    builder = DefaultRecordBatchBuilder(
        magic=2,
        compression_type=0,
        is_transactional=0,
        producer_id=producer.id,
        producer_epoch=producer.epoch,
        base_sequence=producer.sequence,
        batch_size=2**31 - 1,
    )
    for offset, (key, value, headers) in enumerate(batch):
        builder.append(offset, None, key, value, list(headers))
    return bytes(builder.build())
