"""A topic's records as changes, in bounded batches. Bad records fail or are set aside."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator
from functools import partial
from itertools import compress, count, pairwise, repeat
from typing import NamedTuple

import numpy as np

from streamoracle.edges.batch import Distances, LabelledEdges
from streamoracle.engines.kafka.stream.coverage import Spans, count_offsets
from streamoracle.errors import InputError
from streamoracle.formats.options import ReadOptions
from streamoracle.formats.records.changelog import Places
from streamoracle.formats.records.changes import EDGE, Causes
from streamoracle.formats.records.corrections import Uncorrected
from streamoracle.formats.records.parser import (
    EVENTS,
    LINES,
    Parsed,
    RecordParser,
    Values,
)
from streamoracle.kafka.client import topics
from streamoracle.kafka.client.connection import Connection, Record, Span
from streamoracle.kafka.client.reading import Columns, place, read_columns
from streamoracle.kafka.wire.packed import MAGIC, NewerFormatError, is_packed, unpack

_PARSED_BYTES = 4 << 20
_OTHERS = "records in other formats"
_LONGEST_KEY = 10_000


class Batch(NamedTuple):
    """Successive records of one partition: one that is packed, or any number of others."""

    partition: int
    records: Columns

    @property
    def is_packed(self) -> bool:
        return is_packed(self.records.values[0])

    def places(self) -> Places:
        offsets, timestamps = np.array(self.records[:2], np.int64)
        return Places(np.full(len(offsets), self.partition), offsets, timestamps)


class BadRecordError(InputError):
    """A record of the edge topic that cannot be read, and is neither replaced nor skipped.

    If it `awaits_correction`, all else has been read and reading may go on: the error comes again
    until a later record of its key has replaced it. Otherwise reading has stopped at its batch.
    """

    def __init__(
        self, message: str, partition: int = 0, offset: int = 0, awaits_correction: bool = False
    ) -> None:
        super().__init__(message)
        self.partition, self.offset, self.awaits_correction = partition, offset, awaits_correction


class Seen(NamedTuple):
    """What a `TopicParser` has noted of its records."""

    counts: dict[str, int]
    firsts: dict[str, str]
    has_gaps: bool
    has_keys: bool
    skipped: list[tuple[Batch, Causes]]  # batches of just those records


class TopicParser:
    def __init__(self, connection: Connection, options: ReadOptions, parser: RecordParser) -> None:
        self.read = self.skipped = 0  # records
        self.first_skipped = ""
        self.has_gaps = False  # in the offsets that were read since it was last reset
        self.has_keys = False
        self.uncorrected = Uncorrected()
        self.withheld: list[tuple[Batch, Causes]] | None = None  # in place of dead letters
        self._connection, self._options, self._parser = connection, options, parser
        self._name = connection.address.topic
        self._counts: Counter[str] = Counter()  # of good records, by their kind
        self._firsts: dict[str, str] = {}
        self._named = [tuple(map(int, place.split(":"))) for place in options.skip_record]

    def parse(self, spans: Spans) -> Iterator[tuple[Batch, LabelledEdges | Parsed]]:
        """Each batch, in order within its partition, with its packed edges or its changes.

        A changelog's bad records wait in `uncorrected`.
        """
        complete = self.read + count_offsets(spans)
        for batch in _batches(self._connection, spans):
            self.read += len(batch.records.offsets)
            if not batch.is_packed:
                yield batch, self._parsed(batch)
            elif (edges := self._unpacked(batch)) is not None:
                yield batch, edges
        self.has_gaps |= self.read < complete

    def seen(self) -> Seen:
        return Seen(self._counts, self._firsts, self.has_gaps, self.has_keys, self.withheld or [])

    def absorb(self, later: Seen) -> None:
        self._counts.update(later.counts)
        self._firsts = later.firsts | self._firsts
        self.has_gaps |= later.has_gaps
        self.has_keys |= later.has_keys
        for batch, causes in later.skipped:
            self._set_aside(batch, causes)

    def _unpacked(self, batch: Batch) -> LabelledEdges | None:
        if named := self._named_in(batch):
            self._set_aside(batch, named)
            return None
        try:
            packed = unpack(batch.records.values[0] or b"")
        except NewerFormatError as error:
            raise InputError(f"{self._place(batch, 0)}: {error}") from None
        except InputError as error:
            self._reject(batch, {0: str(error)})
            return None
        self._count_kinds(batch)
        if packed.directed:
            self._parser.account.direction_sign = "arcs from `produce --directed`"
        edges = packed.labelled()
        if self._options.unweighted:
            edges = edges._replace(weights=np.ones(len(edges.weights)))
        self._parser.saw_edges("packed edges", edges.weights)
        return edges

    def _parsed(self, batch: Batch) -> Parsed:
        values, keys = _values_and_keys(batch.records)
        self.has_keys = self.has_keys or any(keys)
        if named := self._named_in(batch):
            values = [b"" if index in named else value for index, value in enumerate(values)]
            self._set_aside(batch, named)
        try:
            parsed = self._parser.parse(values, keys)
        except InputError as error:
            self._count_kinds(batch)
            event = (
                f" (a Debezium event is at {self._firsts[EVENTS]})"
                if EVENTS in self._firsts
                else ""
            )
            raise InputError(f"topic {self._name}: {error}{event}") from None
        self._count_kinds(batch, parsed.causes)
        causes = {index: cause for index, cause in parsed.causes.items() if index not in named}
        may_wait = self._parser.is_changelog and self._options.on_bad_row == "fail"
        may_wait = may_wait and self.uncorrected.has_room(len(causes))
        if may_wait and (bad := self._parser.subjects([*causes], values, keys)):
            error_of = partial(self._error, batch, causes, awaits_correction=True)
            self.uncorrected.update(parsed.changes, bad, error_of, batch.partition)
        elif causes:
            self._reject(batch, causes)
        return parsed

    def _count_kinds(self, batch: Batch, bad: Collection[int] = ()) -> None:
        kinds = {} if batch.is_packed else self._parser.kinds
        is_good = np.ones(len(batch.records.offsets), np.bool_)
        is_good[list(bad)] = False
        is_line = np.zeros_like(is_good)
        is_line[kinds.get(LINES, [])] = True
        lines, others = np.flatnonzero(is_good & is_line), np.flatnonzero(is_good & ~is_line)
        for kind, records in {**kinds, LINES: lines, _OTHERS: others}.items():
            self._counts[kind] += len(records)
            if len(records) and kind not in self._firsts:
                self._firsts[kind] = self._place(batch, records[0])

    def notices(self) -> list[str]:
        """Almost any text is a delimited line, so one among other records may be no edge."""
        rarer = min(LINES, _OTHERS, key=self._counts.__getitem__)
        if not self._counts[rarer]:
            return []
        return [
            f"{LINES} are mixed with {_OTHERS}, and all were read as edges; the first of the "
            f"{rarer} is at {self._firsts[rarer]} (--skip-record leaves a record out)"
        ]

    def _named_in(self, batch: Batch) -> Causes:
        offsets = batch.records.offsets
        named = [offset for partition, offset in self._named if partition == batch.partition]
        return {offsets.index(at): "--skip-record names it" for at in named if at in offsets}

    def _error(
        self, batch: Batch, causes: Causes, index: int, awaits_correction: bool = False
    ) -> BadRecordError:
        partition, offset = batch.partition, batch.records.offsets[index]
        remedy = "a later record of its key corrects it, " if awaits_correction else ""
        message = (
            f"{self._place(batch, index)}: {causes[index]} ({remedy}--skip-record "
            f"{partition}:{offset} sets it aside, and --on-bad-row skip all such records)"
        )
        return BadRecordError(message, partition, offset, awaits_correction)

    def _reject(self, batch: Batch, causes: Causes) -> None:
        if self._options.on_bad_row == "fail":
            raise self._error(batch, causes, min(causes))
        self._set_aside(batch, causes)

    def _set_aside(self, batch: Batch, causes: Causes) -> None:
        if self.withheld is not None:
            places = sorted(causes)
            records = Columns._make([column[at] for at in places] for column in batch.records)
            kept = dict(enumerate(map(causes.__getitem__, places)))
            self.withheld.append((batch._replace(records=records), kept))
            return
        first = f"{self._place(batch, min(causes))}: {causes[min(causes)]}"
        topic = topics.topic("rejected", self._name)
        self._connection.create_if_absent(topic)
        room = self._connection.record_bytes(topic.name)
        letters = (_dead_letter(batch, index, cause, room) for index, cause in causes.items())
        self._connection.append(topic.name, 0, letters)
        self.skipped += len(causes)
        self.first_skipped = self.first_skipped or first

    def _place(self, batch: Batch, index: int) -> str:
        return place(self._name, batch.partition, batch.records.offsets[index])


def oldest_spans(connection: Connection, spans: Spans, edges: int, parser: RecordParser) -> Spans:
    """The start of each partition that together hold the `edges` oldest edges, by timestamp.

    An oracle that was not built from this topic knows no offsets, and partitions have no order
    among themselves, so its edges are taken to be the oldest. This costs a pass. For a changelog
    the result is empty.
    """
    facts = [np.empty((0, 4), np.int64)]
    for batch in _batches(connection, spans):
        facts.append(np.column_stack([*batch.places(), _edge_counts(batch, parser)]))
        if parser.is_changelog:
            return {}
    table = np.concatenate(facts)
    partitions, offsets, _, counts = table[np.argsort(table[:, 2], kind="stable")].T
    stops = np.array([spans[partition].start for partition in range(len(spans))])
    early = np.cumsum(counts) <= edges
    np.maximum.at(stops, partitions[early], offsets[early] + 1)
    return {number: Span(span.start, int(stops[number])) for number, span in spans.items()}


def open_edges(weights: Distances) -> int:
    """How many edges a survey counts: not the closed ones."""
    return int(np.count_nonzero(weights < np.inf))


def _edge_counts(batch: Batch, parser: RecordParser) -> list[int]:
    if not batch.is_packed:
        changes = parser.parse(*_values_and_keys(batch.records)).changes
        of_edges = changes.records[(changes.kinds == EDGE) & (changes.edges.weights < np.inf)]
        return np.bincount(of_edges, minlength=len(batch.records.offsets)).tolist()
    try:
        return [open_edges(unpack(batch.records.values[0] or b"").weights)]
    except InputError:
        return [0]


def _batches(connection: Connection, spans: Spans) -> Iterator[Batch]:
    """A compressed fetch may hold a great deal, so it is cut by size too."""
    for partition, records in read_columns(connection, connection.address.topic, spans):
        values = [value or b"" for value in records.values]
        packed = np.fromiter(compress(count(), map(bytes.startswith, values, repeat(MAGIC))), int)
        parts = np.cumsum(np.fromiter(map(len, values), np.int64, len(values))) // _PARSED_BYTES
        cuts = np.unique([0, len(values), *packed, *(packed + 1), *np.flatnonzero(np.diff(parts))])
        for start, stop in pairwise(cuts.tolist()):
            yield Batch(partition, Columns._make(column[start:stop] for column in records))


def _values_and_keys(records: Columns) -> tuple[Values, Values]:
    """A schema that is named in a header is put in front, where it otherwise is."""
    values, keys = list(records.values), list(records.keys)
    for index in compress(count(), records.headers):
        headers = dict(records.headers[index] or ())
        for parts, name in (values, "__value_schema_id"), (keys, "__key_schema_id"):
            if (frame := headers.get(name)) and (part := parts[index]) is not None:
                parts[index] = frame + part
    return values, keys


def _dead_letter(batch: Batch, index: int, cause: str, room: int) -> Record:
    """Its value and headers are cut to fit `room` bytes together."""
    records, longest = batch.records, min(_LONGEST_KEY, room // 4)
    headers = [("version", b"1"), ("cause", cause.encode(errors="replace")[:longest])]
    if (key := records.keys[index]) is not None:
        headers.append(("key", key[:longest]))
    room -= sum(len(text) for _, text in headers)
    origin = f"{batch.partition}:{records.offsets[index]}".encode()
    return Record(origin, (records.values[index] or b"")[:room], headers)
