"""Batches of records to changes. Each may have any format, and the first settle the fields."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from streamoracle.edges.batch import Counts, Distances
from streamoracle.edges.hashing import mix
from streamoracle.edges.numbering import label_keys
from streamoracle.errors import InputError
from streamoracle.formats import arrow
from streamoracle.formats.arrow import Array, Mask
from streamoracle.formats.display import excerpt
from streamoracle.formats.infer.selection import reading_of
from streamoracle.formats.input_log import select
from streamoracle.formats.options import ReadOptions
from streamoracle.formats.reading import PLAIN_WEIGHT, Reading
from streamoracle.formats.records.account import Account
from streamoracle.formats.records.changes import (
    CLOSED,
    DELETE,
    EDGE,
    UNSKIPPABLE,
    Causes,
    Changes,
    merge,
)
from streamoracle.formats.records.events import EventReader
from streamoracle.formats.records.finder import FieldFinder
from streamoracle.formats.records.flat_json import parse_flat
from streamoracle.formats.records.folding import check_unfolded
from streamoracle.formats.records.foreign import binary_cause
from streamoracle.formats.records.json_values import load_json
from streamoracle.formats.records.keys import Keys
from streamoracle.formats.records.lines import parse_lines
from streamoracle.formats.records.registry import Registry, Schema
from streamoracle.formats.records.wire_format import FRAME_BYTES, Unframer

Values = Sequence[bytes | None]

DEBEZIUM_REASON = "as Debezium events are"
EVENTS, LINES = "Debezium events", "delimited lines"

_CHOOSE = "pass --changelog if a key's last record replaces the others, or else --no-changelog"
_STRAY_EVENT = f"a Debezium event, in a stream that has been read as plain edges; {_CHOOSE}"
_UNAVAILABLE = "__debezium_unavailable_value"
_MOST_PLAIN_KEYS = 1 << 20
_JSON = r'^\s*([{\[]|"\{\\"|(null|-?\d[\d.eE+-]*)\s*$)'


class Parsed(NamedTuple):
    changes: Changes  # of the good records, in order
    causes: Causes  # of the bad ones, in order
    by_record_key: Mask  # for each row of a changelog: its record replaces all under that key


class Context(NamedTuple):
    """All that earlier records have settled about how later ones are read."""

    changelog_reason: str
    is_settled: bool
    has_begun: bool
    has_had_keys: bool
    has_events: bool
    unknown_key_frames: int
    schemas: dict[bytes, Schema | None]
    reading: Reading
    unweighed: tuple[str, ...]


class LateChangelogError(Exception):
    """Change events have turned up after records that were taken for plain edges."""


class RecordParser:
    """Parses the records of one topic or file, and keeps an account of them.

    `changelog_reason` says why they are a changelog, if the caller knows that they are.
    """

    def __init__(
        self,
        options: ReadOptions,
        registry: Registry | None = None,
        changelog_reason: str = "",
        follows_ways: bool = True,
    ) -> None:
        self.account = Account(directed=bool(options.directed))
        self._options, self._registry = options, registry
        self._reason = changelog_reason if options.changelog is None else ""
        if options.asks_for_changelog:
            self._reason = "as asked"
        self.is_settled = False  # events no longer make the records a changelog
        self.kinds: dict[str, Counts] = {}  # which records of the last batch were EVENTS and LINES
        self._has_begun = self._has_had_keys = False
        self._plain_keys: set[bytes] = set()
        self._unframer = Unframer(registry, self.account)
        self._keys = Keys(self._unframer)
        self._finder = FieldFinder(options, self.account, self._keys.decode, follows_ways)

    @property
    def is_changelog(self) -> bool:
        return bool(self._reason)

    @property
    def meaning(self) -> str:
        """Whether later records replace earlier ones, for the summary."""
        if not self.is_changelog:
            return "not a changelog"
        keys = " or ".join(self.account.identities) or "key"
        return f"a changelog by {keys}, {self._reason}"

    @property
    def reading(self) -> Reading:
        """How the records so far were read, on top of what had been settled before them."""
        return self._finder.reading.joined(reading_of([None] * 3, None, None, (), self._options))

    @property
    def context(self) -> Context:
        """Set on a new parser, it makes that one read the next records as this one would."""
        flags = self.is_settled, self._has_begun, self._has_had_keys, self.account.has_events
        unframer = self._unframer
        frames = unframer.unknown_key_frames, dict(unframer.schemas)
        return Context(self._reason, *flags, *frames, self._finder.reading, self._finder.unweighed)

    @context.setter
    def context(self, context: Context) -> None:
        self._reason, self.is_settled, self._has_begun, self._has_had_keys = context[:4]
        self.account.has_events = context.has_events
        self._unframer.unknown_key_frames = context.unknown_key_frames
        self._unframer.schemas = dict(context.schemas)
        self._finder.reading, self._finder.unweighed = context.reading, context.unweighed

    def left_context_unchanged(self, context: Context) -> bool:
        """Whether its records have no bearing on how others are read."""
        return self.context == context and not self._plain_keys

    def parse(self, values: Values, keys: Values | None = None) -> Parsed:
        has_keys = keys is not None and any(keys)
        keys = keys or [None] * len(values)
        counts, causes = (self.account.weightless, self.account.markers), Causes()
        changes, origins = self._changes(values, keys, causes)
        is_unasked = not self.is_changelog and self._options.changelog is None
        if is_unasked and len(events := self.kinds[EVENTS]):
            if self.is_settled:
                causes.update(dict.fromkeys(events.tolist(), _STRAY_EVENT))
                self.account.has_events = False
            elif self._has_begun:
                raise LateChangelogError
            else:
                self._reason = DEBEZIUM_REASON
                self.account.weightless, self.account.markers = counts
                return self.parse(values, keys)
        if has_keys and self._options.directed and len(changes.records):
            check_unfolded(changes, values, keys, causes, not self._has_had_keys)
            self._has_had_keys = True
        _check_available(changes, causes)
        if causes := dict(sorted(causes.items())):
            changes = changes.take(np.flatnonzero(~np.isin(changes.records, list(causes))))
        self._has_begun = self._has_begun or len(changes.records) > 0
        self.account.closed += int((changes.kinds == CLOSED).sum())
        by_record_key = np.zeros(len(changes.records), np.bool_)
        if not self.is_changelog:
            self.account.ignored_deletions += int((changes.kinds >= DELETE).sum())
            if has_keys and is_unasked:
                self._note_repeats(changes, keys)
            return Parsed(changes, causes, by_record_key)
        if self._options.key:
            self.account.saw_identity(repr(self._options.key))
            if self._options.directed:  # the two arcs of a row have one identity, and both count
                by_record_key = changes.kinds <= CLOSED
        elif has_keys:
            self._check_unmixed(changes, keys)
            changes, by_record_key = self._by_record_keys(changes, keys, causes, origins)
        else:
            changes = self.by_ends(changes)
        return Parsed(changes._replace(origins=origins[changes.records]), causes, by_record_key)

    def subjects(self, bad: Sequence[int], values: Values, keys: Values | None) -> Changes | None:
        """Rows with the identities that these bad records of a changelog are about.

        None unless each has one: its record key, or else sound ends or --key fields.
        """
        parts, left = [], np.array(bad, np.int64)
        for contents in values, [None] * len(values):  # without a value, --key is sought in the key
            if len(left):
                some = [contents[at] for at in left], keys and [keys[at] for at in left]
                changes = self._without_weights.parse(*some).changes
                parts.append(changes._replace(records=left[changes.records]))
                left = np.delete(left, changes.records)
        return None if len(left) else merge(parts)

    @cached_property
    def _without_weights(self) -> RecordParser:
        options = replace(self._options, changelog=True, weight=None, unweighted=True)
        parser = RecordParser(options, self._registry, follows_ways=self._finder.follows_ways)
        parser._has_had_keys, parser._finder.reading = True, self._finder.reading
        return parser

    def saw_edges(self, format_name: str, weights: Distances) -> None:
        """Take note of records that the caller has read by itself."""
        self.account.saw_format(format_name)
        self._saw_unnamed(weights)
        self._has_begun = True

    def _saw_unnamed(self, weights: Distances) -> None:
        """Weights that come without a name settle a plain one, or that of --weight."""
        if self._finder.reading.weight is None and (weights != 1).any():
            asked = self._options.weight
            name = asked if isinstance(asked, str) else PLAIN_WEIGHT
            self._finder.settle(Reading(weight=name, weighted=True))

    def by_ends(self, changes: Changes) -> Changes:
        if len(changes.records):
            self.account.saw_identity("the two ends")
        return changes.by_ends(bipartite=self._options.bipartite, directed=self._options.directed)

    def _note_repeats(self, changes: Changes, keys: Values) -> None:
        written = arrow.from_bytes([key or b"" for key in keys])
        rows = np.flatnonzero(np.diff(arrow.offsets_of(written))[changes.records])
        edges = changes.edges if len(rows) == len(changes.records) else select(changes.edges, rows)
        self.account.repeats.add(mix(label_keys(written))[changes.records[rows]], edges)

    def _check_unmixed(self, changes: Changes, keys: Values) -> None:
        """Events alone must not make plain records replace each other, as those of a vertex."""
        if self._reason == DEBEZIUM_REASON and len(self._plain_keys) < _MOST_PLAIN_KEYS:
            plain = np.zeros(len(keys), np.bool_)
            plain[changes.records[changes.kinds == EDGE]], plain[self.kinds[EVENTS]] = True, False
            for key in filter(None, compress(keys, plain.tolist())):
                if key in self._plain_keys:
                    raise InputError(
                        "Debezium events are mixed with plain records that share a key, such as "
                        f"{excerpt(key.decode(errors='replace'))}: {_CHOOSE}"
                    )
                self._plain_keys.add(key)

    def _by_record_keys(
        self, changes: Changes, keys: Values, causes: Causes, origins: NDArray[Any]
    ) -> tuple[Changes, Mask]:
        """A bad record still replaces what its key held, as it would once compacted."""
        self.account.saw_identity("record key")
        bad = Changes.of_deletions(np.array([at for at in causes if keys[at]], np.int64), None)
        bad.kinds[:] = CLOSED  # unlike a deletion, it need not find an edge
        changes = merge([changes, bad])
        names, spellings = self._keys.identities(keys)
        has_key = np.diff(arrow.offsets_of(names)) > 0
        origins["spelling"] = has_key * (spellings % np.uint64(2**31) + np.uint64(1))
        names, is_keyed = arrow.take(names, changes.records), has_key[changes.records]
        if (~is_keyed & (changes.kinds <= DELETE)).any():
            names = arrow.where(is_keyed, names, self.by_ends(changes).identities)
        return changes._replace(identities=names), is_keyed

    def _changes(
        self, values: Values, keys: Values, causes: Causes
    ) -> tuple[Changes, NDArray[Any]]:
        """The rows, and the origin of each record."""
        options, account = self._options, self.account
        events = EventReader(options, self._finder, account, self.is_changelog)
        texts, as_utf8, is_text = self._texts(values, causes)
        is_bad = np.isin(np.arange(len(values)), list(causes))
        is_json = is_text & (options.format == "jsonl" or arrow.matches(texts, _JSON))
        parts: list[Changes] = []
        if len(json_left := np.flatnonzero(is_json)):
            account.saw_format("JSON")
        # The first record settles the fields, whether or not it can be read in bulk.
        is_first = self._finder.reading.source is None and len(json_left) > 0
        for left in (json_left[:1], json_left[1:]) if is_first else [json_left]:
            if len(left) and not options.changelog_flag:
                flat, left = parse_flat(texts, left, self._finder, account, causes)
                parts += flat
            if len(left):
                parts.append(events.read(left.tolist(), load_json, as_utf8, keys, causes))
        if others := np.flatnonzero(~is_text & ~is_bad).tolist():
            parts.append(events.read(others, self._unframer.value, values, keys, causes))
        if len(lines := np.flatnonzero(is_text & ~is_json)):
            account.saw_format(LINES)
            parts += self._lines(texts, lines, causes)
        of_events, origins = events.origins(len(values))
        account.has_events |= len(of_events) > 0
        self.kinds = {EVENTS: of_events, LINES: lines}
        return merge(parts), origins

    def _lines(self, texts: Array, indices: Counts, causes: Causes) -> list[Changes]:
        parts = list(parse_lines(texts, indices, self._finder, causes))
        for part in parts:
            self._saw_unnamed(part.edges.weights)
        if not self._options.key:
            return parts
        for part in parts:
            cause = "a delimited line has no named field for --key"
            causes.update(dict.fromkeys(part.records.tolist(), cause))
        return []

    def _texts(self, values: Values, causes: Causes) -> tuple[Array, Values, Mask]:
        """The records as UTF-8 in two forms, and which are text: neither null, framed nor bad."""
        encoding, is_text = self._options.encoding, np.ones(len(values), np.bool_)
        if None in values:
            is_text = np.array([value is not None for value in values])
            values = [value or b"" for value in values]
        records = arrow.from_bytes(values)  # type: ignore[arg-type]
        if encoding is None or self._registry:  # UTF-16 may start with a zero too
            is_text &= ~_are_framed(records)
        if not is_text.all():
            kept = np.flatnonzero(is_text)
            records = _spread(arrow.take(records, kept), kept, len(values))
        if encoding is None and _is_plain_utf8(records):
            return records, values, is_text
        texts = [b""] * len(values)
        for index in np.flatnonzero(is_text).tolist():
            try:
                texts[index] = _transcoded(values[index] or b"", encoding or "utf-8")
            except ValueError as error:
                causes[index], is_text[index] = str(error), False
        return arrow.from_bytes(texts), texts, is_text


def _check_available(changes: Changes, causes: Causes) -> None:
    for labels in changes.edges[:2]:
        if not isinstance(labels, np.ndarray) and b"__debezium" in bytes(arrow.bytes_of(labels)):
            for record in changes.records[arrow.matches(labels, f"^{_UNAVAILABLE}$")].tolist():
                causes[record] = (
                    f"{_UNAVAILABLE} is no vertex, but the placeholder for a long value that "
                    "PostgreSQL left out as unchanged; give the table REPLICA IDENTITY FULL"
                    f"{UNSKIPPABLE}"
                )


def _are_framed(records: Array) -> Mask:
    offsets, data = arrow.offsets_of(records), np.frombuffer(arrow.bytes_of(records), np.uint8)
    lengths = np.diff(offsets)
    first = data.take(offsets[:-1], mode="clip") if len(data) else lengths
    return (first <= 1) & (lengths >= np.take(FRAME_BYTES, first, mode="clip"))


def _spread(records: Array, places: Counts, count: int) -> Array:
    """`count` records, which are blank but for these at their `places`."""
    offsets = np.zeros(count + 1, np.int64)
    offsets[places + 1] = np.diff(arrow.offsets_of(records))
    return arrow.from_offsets(offsets.cumsum(), arrow.bytes_of(records))


def _is_plain_utf8(records: Array) -> bool:
    data = bytes(arrow.bytes_of(records))
    if b"\0" in data or b"\xef\xbb" in data:  # binary, or perhaps a byte-order mark
        return False
    try:
        if not data.isascii():
            records.validate(full=True)
    except pa.ArrowInvalid:
        return False
    return True


def _transcoded(value: bytes, encoding: str) -> bytes:
    try:
        text = value.decode(encoding).removeprefix("\ufeff").encode()
    except UnicodeError:
        raise ValueError(binary_cause(value, encoding)) from None
    if b"\0" in text:
        raise ValueError(binary_cause(value, encoding))
    return text
