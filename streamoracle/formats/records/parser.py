"""Batches of records to changes. Each record is read on its own terms, in whatever format."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from streamoracle.edges.batch import Counts
from streamoracle.formats import arrow
from streamoracle.formats.arrow import Array, Mask
from streamoracle.formats.options import ReadOptions
from streamoracle.formats.records.account import Account
from streamoracle.formats.records.changes import CLOSED, DELETE, Causes, Changes, merge
from streamoracle.formats.records.events import EventReader
from streamoracle.formats.records.finder import FieldFinder
from streamoracle.formats.records.flat_json import parse_flat
from streamoracle.formats.records.folding import check_unfolded
from streamoracle.formats.records.foreign import binary_cause
from streamoracle.formats.records.json_values import load_json
from streamoracle.formats.records.keys import Keys
from streamoracle.formats.records.lines import parse_lines
from streamoracle.formats.records.registry import Registry
from streamoracle.formats.records.wire_format import FRAME_BYTES, Unframer

Values = Sequence[bytes | None]

DEBEZIUM_REASON = "as Debezium events are"

_JSON = r'^\s*([{\[]|"\{\\"|(null|-?\d[\d.eE+-]*)\s*$)'


class Parsed(NamedTuple):
    changes: Changes  # of the good records, in order
    causes: Causes  # of the bad ones, in order
    by_record_key: Mask  # for each row of a changelog: its record replaces all under that key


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
        self._has_begun = self._has_had_keys = False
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

    def parse(self, values: Values, keys: Values | None = None) -> Parsed:
        has_keys = keys is not None and any(keys)
        keys = keys or [None] * len(values)
        weightless, causes = self.account.weightless, Causes()
        changes = self._changes(values, keys, causes)
        if self.account.has_events and not self.is_changelog and self._options.changelog is None:
            if self._has_begun:
                raise LateChangelogError
            self._reason, self.account.weightless = DEBEZIUM_REASON, weightless
            return self.parse(values, keys)
        if has_keys and self._options.directed and len(changes.records):
            changes = check_unfolded(changes, values, keys, causes, not self._has_had_keys)
            self._has_had_keys = True
        self._has_begun = self._has_begun or len(changes.records) > 0
        causes = dict(sorted(causes.items()))
        self.account.closed += int((changes.kinds == CLOSED).sum())
        if not self.is_changelog:
            self.account.ignored_deletions += int((changes.kinds >= DELETE).sum())
        elif self._options.key:
            self.account.saw_identity(repr(self._options.key))
            if self._options.directed:  # the two arcs of a row have one identity, and both count
                return Parsed(changes, causes, changes.kinds <= CLOSED)
        elif has_keys:
            return self._by_record_keys(changes, keys, causes)
        else:
            changes = self.by_ends(changes)
        return Parsed(changes, causes, np.zeros(len(changes.records), np.bool_))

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
        parser._has_had_keys = True
        return parser

    def saw_edges(self, format_name: str) -> None:
        """Take note of records that the caller has read by itself."""
        self.account.saw_format(format_name)
        self._has_begun = True

    def by_ends(self, changes: Changes) -> Changes:
        if len(changes.records):
            self.account.saw_identity("the two ends")
        return changes.by_ends(bipartite=self._options.bipartite, directed=self._options.directed)

    def _by_record_keys(self, changes: Changes, keys: Values, causes: Causes) -> Parsed:
        """A bad record still replaces what its key held, as it would once compacted."""
        self.account.saw_identity("record key")
        bad = np.array([index for index in causes if keys[index]], np.int64)
        changes = merge([changes, Changes.of_deletions(bad, None)])
        names = arrow.from_bytes([self._keys.identity(key) if key else b"" for key in keys])
        names = arrow.take(names, changes.records)
        is_keyed = np.diff(arrow.offsets_of(names)) > 0
        if (~is_keyed & (changes.kinds <= DELETE)).any():
            by_ends = self.by_ends(changes).identities
            names = arrow.compute().if_else(arrow.from_numpy(is_keyed), names, by_ends)
        return Parsed(changes._replace(identities=names), causes, is_keyed)

    def _changes(self, values: Values, keys: Values, causes: Causes) -> Changes:
        options, account = self._options, self.account
        events = EventReader(options, self._finder, account, self.is_changelog)
        texts, is_text = self._texts(values, causes)
        is_bad = np.isin(np.arange(len(values)), list(causes))
        is_json = is_text & (options.format == "jsonl" or arrow.matches(texts, _JSON))
        parts: list[Changes] = []
        if len(json_left := np.flatnonzero(is_json)):
            account.saw_format("JSON")
            if not options.key:
                parts, json_left = parse_flat(texts, json_left, self._finder, account, causes)
        if len(json_left):
            as_utf8 = texts.cast(pa.large_binary()).to_pylist()
            parts.append(events.read(json_left.tolist(), load_json, as_utf8, keys, causes))
        if others := np.flatnonzero(~is_text & ~is_bad).tolist():
            parts.append(events.read(others, self._unframer.value, values, keys, causes))
        if len(lines := np.flatnonzero(is_text & ~is_json)):
            account.saw_format("delimited lines")
            parts += self._lines(texts, lines, causes)
        return merge(parts)

    def _lines(self, texts: Array, indices: Counts, causes: Causes) -> list[Changes]:
        parts = list(parse_lines(texts, indices, self._options, causes))
        if not self._options.key:
            return parts
        for part in parts:
            cause = "a delimited line has no named field for --key"
            causes.update(dict.fromkeys(part.records.tolist(), cause))
        return []

    def _texts(self, values: Values, causes: Causes) -> tuple[Array, Mask]:
        """The records as UTF-8, and which have any: tombstones, framed and bad ones are blank."""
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
            return records, is_text
        texts = [b""] * len(values)
        for index in np.flatnonzero(is_text).tolist():
            try:
                texts[index] = _transcoded(values[index] or b"", encoding or "utf-8")
            except ValueError as error:
                causes[index], is_text[index] = str(error), False
        return arrow.from_bytes(texts), is_text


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
