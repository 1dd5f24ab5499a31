"""Many records to the edge topic at once, with kafka-python's idempotent producer.

Its `send` takes one record a call, at 30 µs each. So whole batches are put in its queue instead,
and it does the rest: leaders, sequence numbers, checksums and retries. That relies on its private
names, which is why pyproject.toml pins its minor version.
"""

from __future__ import annotations

import time
from collections import deque
from contextlib import suppress
from typing import Any, Self

import numpy as np
from kafka import KafkaProducer, TopicPartition
from kafka.errors import KafkaError, KafkaTimeoutError
from kafka.net.sasl.oauth import AbstractTokenProvider
from kafka.producer.future import FutureRecordMetadata
from kafka.producer.producer_batch import ProducerBatch
from kafka.record.memory_records import MemoryRecordsBuilder

from streamoracle.engines.kafka.stream.bulk import Records, partitions_of
from streamoracle.kafka.client import faults
from streamoracle.kafka.client.connection import Connection
from streamoracle.kafka.client.oauth import Tokens

_MOST_UNACKNOWLEDGED_BYTES = 32 << 20  # kafka-python's own buffer has no limit
_BATCH_BYTES = 256 << 10
_REQUEST_SECONDS = 10  # how long a frozen broker holds up the producer


class Sender:
    """Records with a key go to its partition. The others are dealt out, `run` at a time."""

    def __init__(self, connection: Connection, partitions: int, run: int) -> None:
        self._connection, self._name = connection, connection.address.topic
        self._partitions, self._run, self._dealt = partitions, run, 0
        self._batch_bytes = min(_BATCH_BYTES, connection.record_bytes(self._name))
        self._pending: deque[tuple[Any, int]] = deque()
        self._pending_bytes = 0
        self._producer: Any = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        if self._producer is not None:
            if error is not None:  # `close` alone raises if records are pending, and sends on
                self._producer._sender.force_close()
            with suppress(KafkaTimeoutError):
                self._producer.close(timeout=0 if error is None else 1)
        if isinstance(error, KafkaError):
            doing = f"writing to {self._name}"
            if faults.is_passing(error):
                raise faults.outage(self._connection.address, doing, "no answer") from error
            raise faults.refusal(error, doing) from error

    def send(self, records: Records) -> None:
        self._producer = self._producer or self._connect()
        self._producer.partitions_for(self._name)  # so that it knows their leaders
        if records.keys is None:
            turns = np.arange(self._dealt, self._dealt + len(records.values)) // self._run
            partitions, self._dealt = turns % self._partitions, self._dealt + len(turns)
        else:
            partitions = partitions_of(records.keys, self._partitions)
        for partition in np.unique(partitions).tolist():
            own = records.take(np.flatnonzero(partitions == partition))
            for count, data in own.batches(self._batch_bytes):
                place = TopicPartition(self._name, partition)
                self._pending.append((_enqueue(self._producer, place, count, data), len(data)))
                self._pending_bytes += len(data)
                self._await_down_to(_MOST_UNACKNOWLEDGED_BYTES)

    def finish(self) -> None:
        """Wait until every record is acknowledged."""
        self._await_down_to(0)

    def _await_down_to(self, limit: int) -> None:
        while self._pending_bytes > limit:
            receipt, size = self._pending.popleft()
            receipt.get(timeout=faults.OUTAGE_SECONDS)
            self._pending_bytes -= size

    def _connect(self) -> KafkaProducer:
        """kafka-python waits on the first broker that it tries, so it is given live ones afresh."""
        deadline = time.monotonic() + faults.OUTAGE_SECONDS
        while True:
            try:
                return self._new_producer()
            except KafkaError as error:
                if not faults.is_passing(error) or time.monotonic() > deadline:
                    raise

    def _new_producer(self) -> KafkaProducer:
        security, patience = self._connection.address.security, int(faults.OUTAGE_SECONDS * 1000)
        arguments = security.client_arguments()
        if security.tokens is not None:
            arguments["sasl_oauth_token_provider"] = _Tokens(security.tokens)
        producer = KafkaProducer(
            bootstrap_servers=self._connection.live_servers(),
            client_id="streamoracle",
            acks="all",
            enable_idempotence=True,
            allow_auto_create_topics=False,
            request_timeout_ms=_REQUEST_SECONDS * 1000,
            bootstrap_timeout_ms=_REQUEST_SECONDS * 1000,
            max_block_ms=patience,
            delivery_timeout_ms=patience + _REQUEST_SECONDS * 1000,
            reconnect_backoff_max_ms=1000,
            metrics_enabled=False,
            **arguments,
        )
        # The halves of a refused batch would be sent again without our receipt, and could be lost.
        producer._sender._can_split = lambda batch, error: False
        return producer


def _enqueue(producer: Any, place: TopicPartition, count: int, data: memoryview) -> Any:
    """Hand over a batch of framed records. Returns the receipt for all of them."""
    records = MemoryRecordsBuilder(magic=2, compression_type=0, batch_size=0)  # so it is full
    records.skip(count)
    builder, now = records._builder, int(1000 * time.time())
    builder._buffer += data
    builder._num_records, builder._last_offset = count, count - 1
    builder._first_timestamp = builder._max_timestamp = now
    batch, queues = ProducerBatch(place, records), producer._accumulator
    receipt = FutureRecordMetadata(batch.produce_future, 0, now, None, -1, -1, -1)
    with queues._tp_lock(place):
        queues._incomplete.add(batch)
        queues._batches[place].append(batch)
    producer._sender.wakeup()
    return receipt


class _Tokens(AbstractTokenProvider):  # type: ignore[misc]
    def __init__(self, tokens: Tokens) -> None:
        self._tokens = tokens

    def token(self) -> str:
        return self._tokens.current()

    def extensions(self) -> dict[str, str]:
        return self._tokens.extensions()
