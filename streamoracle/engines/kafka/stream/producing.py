"""Filling a topic with edges."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Iterator
from itertools import chain

import numpy as np

from streamoracle.controller.observer import Observer
from streamoracle.edges.batch import LabelColumn, LabelledEdges
from streamoracle.engines.kafka.client import permissions, topics
from streamoracle.engines.kafka.client.address import Address
from streamoracle.engines.kafka.client.connection import Connection, Record
from streamoracle.engines.kafka.stream.sender import Sender
from streamoracle.engines.kafka.wire.packed import pack
from streamoracle.errors import InputError, OptionError

RECORD_KINDS = ("packed", "json")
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
    encoder = _JsonEncoder() if records == "json" else None
    sent = 0
    with Connection(address, observer.notice) as connection:
        count = _prepare_topic(connection, partitions, observer.notice)
        room = connection.record_bytes(address.topic)
        with Sender(connection, count, _JSON_RUN if encoder else 1) as sender:
            try:
                for batch in chain([first], remaining):
                    values = encoder.edges(batch) if encoder else pack(batch, count, room)
                    sender.send(Record(None, value) for value in values)
                    sent += len(batch.weights)
                    observer.advance(len(batch.weights))
            except InputError as error:
                sender.finish()
                kept = f"{sent:,} earlier edges are now in the topic"
                raise InputError(f"{error} ({kept})") from error
            if encoder:
                sender.send(Record(None, value) for value in encoder.lone_vertices())
            sender.finish()
    return sent


def _prepare_topic(
    connection: Connection, partitions: int | None, notice: Callable[[str], None]
) -> int:
    """Create the topic if it is absent. Returns its partition count."""
    name = connection.address.topic
    permissions.require(connection, {name: [permissions.WRITE]})
    found = connection.create_if_absent(topics.topic("edges", name, partitions or 1))
    if partitions not in (None, count := len(found[name].leaders)):
        notice(f"the topic {name} exists and keeps its partition count of {count}")
    settings = connection.settings(name)
    for limit in ("retention.ms", "retention.bytes"):
        if settings.get(limit, "-1") != "-1":
            notice(f"the topic {name} has {limit}={settings[limit]}: Kafka will delete old edges")
    return count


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
