"""Kafka record values, each a JSON object or one delimited line, as edges."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from streamoracle.edges.batch import Counts, LabelledEdges
from streamoracle.formats import arrow
from streamoracle.formats.arrow import Array
from streamoracle.formats.infer.columns import ColumnDoubt, Heading, choose_columns
from streamoracle.formats.limits import MAX_COLUMNS
from streamoracle.formats.options import ReadOptions
from streamoracle.formats.records.json_edges import Parsed, merge, parse_objects
from streamoracle.formats.text.lines import LineBlock
from streamoracle.formats.text.rows import SPACES, Dialect, split
from streamoracle.formats.text.weights import WeightParser

_DELIMITERS = {None: "\t;,|", "csv": ";,|", "tsv": "\t"}
_UNQUOTED = r'^(?:[^"]|"[^"]*")*'
_HEADER = r'(?i)^"?(source|from|src)"?[\t;,| ]+"?(target|to|dst)\b'


def parse_records(
    values: Sequence[bytes | None], options: ReadOptions
) -> tuple[LabelledEdges, list[tuple[int, str]]]:
    """The edges of the good records, in order, and the index and cause of each bad one.

    Each record is read on its own terms, so how a topic is cut into batches changes nothing.
    """
    records, causes = _as_text(values, options.encoding)
    is_left = np.ones(len(values), np.bool_)
    is_left[list(causes)] = False
    is_json = arrow.matches(records, r"^\s*[{\[]") | (options.format == "jsonl")
    edges, more_causes = merge(
        [
            *parse_objects(records, np.flatnonzero(is_left & is_json), options),
            *_parse_lines(records, np.flatnonzero(is_left & ~is_json), options, causes),
        ]
    )
    return edges, sorted((causes | more_causes).items())


def _as_text(values: Sequence[bytes | None], encoding: str | None) -> tuple[Array, dict[int, str]]:
    if encoding is None and None not in values:
        records = arrow.from_bytes(values)  # type: ignore[arg-type]
        data = bytes(arrow.bytes_of(records))
        if b"\0" not in data and (
            data.isascii() or (b"\xef\xbb" not in data and _is_valid(records))
        ):
            return records, {}
    texts, causes = [], {}
    for index, value in enumerate(values):
        try:
            texts.append(_decode(value, encoding or "utf-8"))
        except ValueError as error:
            texts.append(b"")
            causes[index] = str(error)
    return arrow.from_bytes(texts), causes


def _is_valid(records: Array) -> bool:
    try:
        records.validate(full=True)
    except pa.ArrowInvalid:
        return False
    return True


def _decode(value: bytes | None, encoding: str) -> bytes:
    if value is None:
        raise ValueError("the record is a tombstone (it has no value); edges cannot be deleted")
    try:
        text = value.decode(encoding).removeprefix("\ufeff").encode()
    except UnicodeError:
        raise ValueError(
            f"the record is not {encoding} text; if it is text, pass --encoding"
        ) from None
    if b"\0" in text:
        raise ValueError("the record is binary (Avro or Protobuf?), not JSON or a line of text")
    return text


def _parse_lines(
    records: Array, indices: Counts, options: ReadOptions, causes: dict[int, str]
) -> Iterator[Parsed]:
    """Parse the lines by their delimiter. Those that cannot be scanned are added to `causes`."""
    if not len(indices):
        return
    lines = arrow.compute().ascii_trim_whitespace(arrow.take(records, indices))
    is_left = np.ones(len(lines), np.bool_)
    for pattern, cause in (
        (r'^(?:[\t;,| ]|"")*$', "the record is empty"),
        (r"[\r\n]", "the record has several lines; send one edge a record"),
        (_HEADER + r'"?([\t;,| ]+"?[a-z]\w*"?)*$', "the record is a header, not an edge"),
    ):
        found = arrow.matches(lines, pattern) & is_left
        causes.update(dict.fromkeys(indices[found].tolist(), cause))
        is_left &= ~found
    for delimiter in _DELIMITERS.get(options.format, "") + SPACES:
        has_it = delimiter == SPACES or arrow.matches(lines, f"{_UNQUOTED}[{delimiter}]")
        chosen = np.flatnonzero(is_left & has_it)
        is_left[chosen] = False
        if len(chosen):
            text = bytes(arrow.bytes_of(arrow.concatenate(arrow.take(lines, chosen), "\n")))
            dialect = Dialect(delimiter, multiline=False, marks="")
            yield from _parse_rows(LineBlock(text, 0), dialect, indices[chosen], options, causes)


def _parse_rows(
    block: LineBlock,
    dialect: Dialect,
    indices: Counts,
    options: ReadOptions,
    causes: dict[int, str],
) -> Iterator[Parsed]:
    outline, _ = split(block, dialect, [0])
    causes.update(dict.fromkeys(np.delete(indices, outline.lines).tolist(), "the record is empty"))
    for width in np.unique(outline.widths).tolist():
        alike = np.flatnonzero(outline.widths == width)
        try:
            columns = choose_columns(Heading(None, min(max(width, 2), MAX_COLUMNS)), options)
        except ColumnDoubt as doubt:
            causes.update(dict.fromkeys(indices[outline.lines[alike]].tolist(), str(doubt)))
            continue
        rows = split(block, dialect, columns.wanted)[0].take(alike)
        faults = rows.faults(2, None)
        parser = (
            WeightParser(options, dialect.delimiter == ";", learns=False)
            if columns.weight is not None
            else None
        )
        yield Parsed(indices[rows.lines], rows.edges(faults, parser), faults)
