"""Sending edges to a topic, with kafka-python."""

from __future__ import annotations

import json
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, cycle
from typing import Any

import numpy as np
from kafka import KafkaProducer
from kafka.errors import KafkaError, KafkaTimeoutError

from streamoracle.controller.observer import Observer
from streamoracle.edges.batch import LabelColumn, LabelledEdges
from streamoracle.engines.kafka.client import faults, topics
from streamoracle.engines.kafka.client.address import Address
from streamoracle.engines.kafka.client.connection import Connection
from streamoracle.engines.kafka.wire.packed import pack
from streamoracle.errors import InputError, OptionError

RECORD_KINDS = ("packed", "json")
_MOST_UNACKNOWLEDGED_BYTES = 32 << 20  # kafka-python's own buffer has no limit
_BYTES_HELD_PER_RECORD = 1000
_JSON_RUN = 256  # consecutive JSON records go to one partition, so that they share a batch


def produce(
    address: Address,
    batches: Iterable[LabelledEdges],
    partitions: int | None = None,
    records: str = "packed",
    observer: Observer | None = None,
) -> int:
    """Send `batches` and return the number of edges, once the broker has acknowledged them all."""
    if records not in RECORD_KINDS:
        raise OptionError(f"records must be one of {', '.join(RECORD_KINDS)}, not {records!r}")
    observer = observer or Observer()
    observer.begin("sending")
    remaining = iter(batches)
    first = next(remaining, None)  # before the topic is made, so that a wrong file leaves none
    if first is None:
        raise InputError("there are no edges to send")
    count = _prepare_topic(address, partitions, observer.notice)
    encoder = _JsonEncoder() if records == "json" else None
    sent = 0
    with _Sender(address, count, _JSON_RUN if encoder else 1) as sender:
        try:
            for batch in chain([first], remaining):
                sender.send(encoder.edges(batch) if encoder else pack(batch, count))
                sent += len(batch.weights)
                observer.advance(len(batch.weights))
        except InputError as error:
            sender.finish()
            raise InputError(f"{error} ({sent:,} earlier edges are now in the topic)") from error
        sender.send(encoder.lone_vertices() if encoder else ())
        sender.finish()
    return sent


def _prepare_topic(address: Address, partitions: int | None, notice: Callable[[str], None]) -> int:
    name = address.topic
    with Connection(address) as connection:
        count = connection.partition_count(name)
        if not count:
            connection.create_if_absent(topics.topic("edges", name, partitions or 1))
            return connection.partition_count(name)
        if partitions not in (None, count):
            notice(f"the topic {name} exists and keeps its partition count of {count}")
        settings = connection.settings(name)
    for limit in ("retention.ms", "retention.bytes"):
        if settings.get(limit, "-1") != "-1":
            notice(f"the topic {name} has {limit}={settings[limit]}: Kafka will delete old edges")
    return count


class _Sender:
    """Deals records out over the partitions, with a bound on what awaits acknowledgement."""

    def __init__(self, address: Address, partitions: int, run: int) -> None:
        self._address = address
        self._partitions = cycle([number for number in range(partitions) for _ in range(run)])
        self._pending: deque[tuple[Any, int]] = deque()
        self._pending_bytes = 0
        self._producer: Any = None

    def __enter__(self) -> _Sender:
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        if self._producer is not None:
            self._producer.close(timeout=0)
        doing = f"writing to {self._address.topic}"
        if isinstance(error, KafkaTimeoutError):
            raise faults.outage(self._address, doing) from error
        if isinstance(error, KafkaError):
            raise faults.refusal(error, doing) from error

    def send(self, values: Iterable[bytes]) -> None:
        self._producer = self._producer or self._connect()
        for value in values:
            receipt = self._producer.send(
                self._address.topic, value, partition=next(self._partitions)
            )
            size = len(value) + _BYTES_HELD_PER_RECORD
            self._pending.append((receipt, size))
            self._pending_bytes += size
            self._await_down_to(_MOST_UNACKNOWLEDGED_BYTES)

    def finish(self) -> None:
        self._await_down_to(0)

    def _await_down_to(self, limit: int) -> None:
        while self._pending_bytes > limit:
            receipt, size = self._pending.popleft()
            receipt.get(timeout=faults.OUTAGE_SECONDS)
            self._pending_bytes -= size

    def _connect(self) -> KafkaProducer:
        return KafkaProducer(
            bootstrap_servers=self._address.servers,
            client_id="streamoracle",
            acks="all",
            enable_idempotence=True,
            allow_auto_create_topics=False,
            batch_size=256 << 10,
            linger_ms=10,
            reconnect_backoff_max_ms=1000,
            metrics_enabled=False,
            **self._address.security.client_arguments(),
        )


class _JsonEncoder:
    """One record an edge, as in topics/schemas/edge.json."""

    def __init__(self) -> None:
        self._declared: set[str] = set()
        self._touched: set[str] = set()

    def edges(self, batch: LabelledEdges) -> Iterator[bytes]:
        sources, targets = _texts(batch.sources), _texts(batch.targets)
        if batch.declared is not None:
            self._declared.update(_texts(batch.declared))
        self._touched.update(sources, targets)
        for source, target, weight in zip(sources, targets, batch.weights.tolist(), strict=True):
            yield json.dumps({"source": source, "target": target, "weight": weight}).encode()

    def lone_vertices(self) -> Iterator[bytes]:
        for label in sorted(self._declared - self._touched):
            yield json.dumps({"vertex": label}).encode()


def _texts(column: LabelColumn) -> list[str]:
    return column.astype(str).tolist() if isinstance(column, np.ndarray) else column.to_pylist()
