"""A topic's records as changes, in bounded batches. Bad records fail or are set aside."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import compress, count, pairwise, repeat
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from aiokafka import ConsumerRecord

from streamoracle.edges.batch import LabelledEdges
from streamoracle.engines.kafka.client import topics
from streamoracle.engines.kafka.client.connection import Connection, Record, Span
from streamoracle.engines.kafka.client.reading import place, read
from streamoracle.engines.kafka.stream.coverage import Spans
from streamoracle.engines.kafka.wire.packed import MAGIC, NewerFormatError, is_packed, unpack
from streamoracle.errors import InputError
from streamoracle.formats.options import ReadOptions
from streamoracle.formats.records.changelog import Places
from streamoracle.formats.records.changes import EDGE
from streamoracle.formats.records.parser import Parsed, RecordParser

Rejection = tuple[ConsumerRecord, str]

_PARSED_BYTES = 4 << 20
_LONGEST_KEY = 10_000


class PackedRecord(NamedTuple):
    records: Sequence[ConsumerRecord]  # just the one
    edges: LabelledEdges


class OtherRecords(NamedTuple):
    records: Sequence[ConsumerRecord]
    parsed: Parsed


class TopicParser:
    def __init__(self, connection: Connection, options: ReadOptions, parser: RecordParser) -> None:
        self.skipped = 0
        self.first_skipped = ""
        self.has_gaps = False  # in the offsets of the latest spans
        self.has_keys = False
        self._connection, self._options, self._parser = connection, options, parser
        self._name = connection.address.topic

    def batches(self, spans: Spans) -> Iterator[PackedRecord | OtherRecords]:
        """The good records, in order within each partition."""
        missing = sum(max(0, stop - start) for start, stop in spans.values())
        for fetched in read(self._connection, self._name, spans):
            missing -= len(fetched)
            for records in _runs(fetched):
                if is_packed(records[0].value):
                    yield from self._unpacked(records[0])
                else:
                    yield self._parsed(records)
        self.has_gaps = missing > 0

    def _unpacked(self, record: ConsumerRecord) -> Iterator[PackedRecord]:
        try:
            edges = unpack(record.value).labelled()
        except NewerFormatError as error:
            raise InputError(f"{_place(record)}: {error}") from None
        except InputError as error:
            self._reject([(record, str(error))])
            return
        self._parser.saw_edges("packed edges")
        if self._options.unweighted:
            edges = edges._replace(weights=np.ones(len(edges.weights)))
        yield PackedRecord([record], edges)

    def _parsed(self, records: Sequence[ConsumerRecord]) -> OtherRecords:
        values, keys = _values_and_keys(records)
        self.has_keys = self.has_keys or any(keys)
        parsed = self._parser.parse(values, keys)
        self._reject([(records[index], cause) for index, cause in parsed.causes.items()])
        return OtherRecords(records, parsed)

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


def places_of(records: Sequence[ConsumerRecord]) -> Places:
    """Those of a batch, which is from one partition."""
    offsets, timestamps = (
        np.fromiter(map(attrgetter(name), records), np.int64, len(records))
        for name in ("offset", "timestamp")
    )
    return Places(np.full(len(records), records[0].partition), offsets, timestamps)


def oldest_spans(connection: Connection, spans: Spans, edges: int, parser: RecordParser) -> Spans:
    """The start of each partition that together hold the `edges` oldest edges, by timestamp.

    Partitions have no order among themselves, so this is all that "begins with" can mean for an
    oracle that was not built from this topic and knows no offsets. It costs a pass. A changelog
    has no such beginning.
    """
    facts = [np.empty((0, 4), np.int64)]
    for fetched in read(connection, connection.address.topic, spans):
        for records in _runs(fetched):
            facts.append(np.column_stack([*places_of(records), _edge_counts(records, parser)]))
            if parser.is_changelog:
                return {}
    table = np.concatenate(facts)
    partitions, offsets, _, counts = table[np.argsort(table[:, 2], kind="stable")].T
    stops = np.array([spans[partition].start for partition in range(len(spans))])
    early = np.cumsum(counts) <= edges
    np.maximum.at(stops, partitions[early], offsets[early] + 1)
    return {number: Span(span.start, int(stops[number])) for number, span in spans.items()}


def _edge_counts(records: Sequence[ConsumerRecord], parser: RecordParser) -> Sequence[int]:
    if not is_packed(records[0].value):
        changes = parser.parse(*_values_and_keys(records)).changes
        return np.bincount(changes.records[changes.kinds == EDGE], minlength=len(records)).tolist()
    try:
        return [len(unpack(records[0].value).weights)]
    except InputError:
        return [0]


def _runs(records: Sequence[ConsumerRecord]) -> Iterator[Sequence[ConsumerRecord]]:
    """Each packed record alone, and the others together, in runs of a bounded size."""
    values = [record.value or b"" for record in records]
    packed = np.flatnonzero(list(map(bytes.startswith, values, repeat(MAGIC))))
    parts = np.cumsum(np.fromiter(map(len, values), np.int64, len(values))) // _PARSED_BYTES
    cuts = np.unique([0, len(values), *packed, *(packed + 1), *np.flatnonzero(np.diff(parts))])
    return (records[start:stop] for start, stop in pairwise(cuts.tolist()))


def _values_and_keys(
    records: Sequence[ConsumerRecord],
) -> tuple[list[bytes | None], list[bytes | None]]:
    """A schema that is named in a header is put in front, where it otherwise is."""
    values, keys = (list(map(attrgetter(name), records)) for name in ("value", "key"))
    for index in compress(count(), map(attrgetter("headers"), records)):
        headers = dict(records[index].headers)
        for parts, name in (values, "__value_schema_id"), (keys, "__key_schema_id"):
            if headers.get(name) and parts[index] is not None:
                parts[index] = headers[name] + parts[index]
    return values, keys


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
