"""The first pass over a topic: the only time that its records are judged and parsed.

Packed records are later replayed from where they are. Any others, which are far slower to read,
are repacked: into a scratch file at first, and into a work topic once workers need them. The edge
topic is never written to.
"""

from __future__ import annotations

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from typing import IO

import numpy as np
from aiokafka import ConsumerRecord

from streamoracle.edges.batch import LabelledEdges
from streamoracle.edges.columns import as_column
from streamoracle.engines.kafka.client import topics
from streamoracle.engines.kafka.client.connection import Connection, Record, Span
from streamoracle.engines.kafka.client.reading import place, read
from streamoracle.engines.kafka.stream.coverage import Spans
from streamoracle.engines.kafka.stream.replay import Replay
from streamoracle.engines.kafka.wire.epochs import key_of
from streamoracle.engines.kafka.wire.packed import NewerFormatError, is_packed, pack, refit, unpack
from streamoracle.errors import InputError
from streamoracle.formats.infer.columns import ColumnDoubt
from streamoracle.formats.options import ReadOptions
from streamoracle.formats.records.json_edges import fields_of, load_object
from streamoracle.formats.records.values import parse_records

Rejection = tuple[ConsumerRecord, str]

_PARSED_AT_ONCE = 1 << 16
_LONGEST_KEY = 10_000


class Intake:
    def __init__(self, connection: Connection, options: ReadOptions, scratch: IO[bytes]) -> None:
        self.covered: Spans = {}
        self.replay = Replay(unweighted=options.unweighted)
        self.skipped = 0
        self.first_skipped = ""
        self.unused_numbers: list[str] = []  # fields that could have been meant as the weight
        self._connection, self._options = connection, options
        self._name = connection.address.topic
        self._scratch = scratch
        self._unsent_sizes: list[int] = []

    def extend(self, spans: Mapping[int, Span]) -> Iterator[LabelledEdges]:
        """The edges in `spans` that lie beyond what is covered already."""
        unread = {}
        for partition, span in spans.items():
            start, stop = self.covered.get(partition, (0, 0))
            # Covered from now on, so that a loss during the survey is seen as one.
            unread[partition] = Span(stop, span.stop) if start < stop else span
            self.covered[partition] = Span(start, span.stop) if start < stop else span
        for batch in self._batches(unread):
            self.replay.edges += len(batch.weights)
            yield batch

    def unsent(self) -> Iterator[bytes]:
        """The repacked records that are not in the work topic yet."""
        self._scratch.seek(0)
        return map(self._scratch.read, self._unsent_sizes)

    def share(self, epoch: int) -> Replay:
        """Send those, so that any process can replay all that is covered."""
        if self._unsent_sizes:
            name = topics.topic("packed", self._name).name
            key, room = key_of(epoch), self._connection.record_bytes(name)
            records = (Record(key, part) for value in self.unsent() for part in refit(value, room))
            self.replay.epoch = epoch
            _widen(self.replay.repacked, 0, self._connection.append(name, 0, records))
            self._scratch.truncate(0)
            self._unsent_sizes = []
        return self.replay

    def _batches(self, spans: Spans) -> Iterator[LabelledEdges]:
        waiting: list[ConsumerRecord] = []
        for records in read(self._connection, self._name, spans):
            for record in records:
                if is_packed(record.value):
                    yield from self._unpacked(record)
                else:
                    waiting.append(record)
            if len(waiting) >= _PARSED_AT_ONCE:
                yield self._parsed(waiting)
                waiting = []
        if waiting:
            yield self._parsed(waiting)

    def _unpacked(self, record: ConsumerRecord) -> Iterator[LabelledEdges]:
        try:
            batch = unpack(record.value).labelled()
        except NewerFormatError as error:
            raise InputError(f"{_place(record)}: {error}") from None
        except InputError as error:
            self._reject([(record, str(error))])
            return
        _widen(self.replay.packed, record.partition, Span(record.offset, record.offset + 1))
        yield (
            batch._replace(weights=np.ones(len(batch.weights))) if self.replay.unweighted else batch
        )

    def _parsed(self, records: Sequence[ConsumerRecord]) -> LabelledEdges:
        batch, causes = parse_records([record.value for record in records], self._options)
        lone = {index: _lone_vertex(records[index].value) for index, _ in causes}
        self._reject([(records[index], cause) for index, cause in causes if lone[index] is None])
        if not (self.unused_numbers or self._options.unweighted):
            bad = {index for index, _ in causes}
            good = (record.value for index, record in enumerate(records) if index not in bad)
            self.unused_numbers = _unused_numbers(next(good, b""), self._options)
        self._scratch.seek(0, os.SEEK_END)
        self._unsent_sizes += map(self._scratch.write, pack(batch))
        declared = [label for label in lone.values() if label is not None]
        return batch._replace(declared=as_column(declared)) if declared else batch

    def _reject(self, rejections: Sequence[Rejection]) -> None:
        if not rejections:
            return
        first = f"{_place(rejections[0][0])}: {rejections[0][1]}"
        if self._options.on_bad_row == "fail":
            raise InputError(f"{first} (--on-bad-row skip sets such records aside)")
        topic = topics.topic("rejected", self._name)
        self._connection.create_if_absent(topic)
        room = self._connection.record_bytes(topic.name)
        self._connection.append(topic.name, 0, (_dead_letter(each, room) for each in rejections))
        self.skipped += len(rejections)
        self.first_skipped = self.first_skipped or first


def oldest_spans(connection: Connection, spans: Spans, edges: int, options: ReadOptions) -> Spans:
    """The start of each partition that together hold the `edges` oldest edges, by timestamp.

    Partitions have no order among themselves, so this is all that "begins with" can mean for an
    oracle that was not built from this topic and knows no offsets. It costs a pass.
    """
    facts = [np.empty((0, 4), np.int64)]
    for records in read(connection, connection.address.topic, spans):
        places = [(record.timestamp, record.partition, record.offset) for record in records]
        facts.append(np.column_stack([places, _edge_counts(records, options)]))
    table = np.concatenate(facts)
    _, partitions, offsets, counts = table[np.argsort(table[:, 0], kind="stable")].T
    stops = np.array([spans[partition].start for partition in range(len(spans))])
    early = np.cumsum(counts) <= edges
    np.maximum.at(stops, partitions[early], offsets[early] + 1)
    return {number: Span(span.start, int(stops[number])) for number, span in spans.items()}


def _edge_counts(records: Sequence[ConsumerRecord], options: ReadOptions) -> list[int]:
    counts = [1] * len(records)
    values = [None if is_packed(record.value) else record.value for record in records]
    for index, _ in parse_records(values, options)[1]:
        try:
            counts[index] = len(unpack(records[index].value or b"").weights)
        except InputError:
            counts[index] = 0
    return counts


def _lone_vertex(value: bytes | None) -> str | None:
    """The label in a record such as {"vertex": "a"}."""
    try:
        fields = json.loads(value or b"")
        if fields.keys() == {"vertex"} and type(fields["vertex"]) in (str, int):
            return str(fields["vertex"]).encode().decode() or None
    except (ValueError, AttributeError, RecursionError):
        pass
    return None


def _unused_numbers(value: bytes, options: ReadOptions) -> list[str]:
    """The fields of a JSON record that hold other numbers, if none is taken as its weight."""
    try:
        fields = load_object(value.decode(options.encoding or "utf-8"))
        columns = fields_of(tuple(fields), options)
    except (ValueError, ColumnDoubt):
        return []
    others = (name for index, name in enumerate(fields) if index not in columns.wanted)
    numbers = [name for name in others if type(fields[name]) in (int, float)]
    return numbers if columns.weight is None else []


def _dead_letter(rejection: Rejection, room: int) -> Record:
    """Its value and headers are cut to fit `room` bytes together."""
    record, cause = rejection
    longest = min(_LONGEST_KEY, room // 4)
    headers = [("version", b"1"), ("cause", cause.encode(errors="replace")[:longest])]
    if record.key is not None:
        headers.append(("key", record.key[:longest]))
    room -= sum(len(text) for _, text in headers)
    key = f"{record.partition}:{record.offset}".encode()
    return Record(key, (record.value or b"")[:room], headers)


def _place(record: ConsumerRecord) -> str:
    return place(record.topic, record.partition, record.offset)


def _widen(spans: Spans, partition: int, more: Span) -> None:
    spans[partition] = Span(spans.get(partition, more).start, more.stop)
