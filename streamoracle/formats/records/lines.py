"""Records that are each one delimited line, such as `a,b,2.5`, parsed in bulk."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from streamoracle.edges.batch import Counts
from streamoracle.formats import arrow
from streamoracle.formats.arrow import Array
from streamoracle.formats.infer.columns import choose_columns
from streamoracle.formats.infer.heading import Heading
from streamoracle.formats.input_log import ColumnDoubt
from streamoracle.formats.limits import MAX_COLUMNS
from streamoracle.formats.reading import Reading
from streamoracle.formats.records import foreign
from streamoracle.formats.records.changes import Causes, Changes, good_rows
from streamoracle.formats.records.finder import FieldFinder
from streamoracle.formats.text.lines import LineBlock
from streamoracle.formats.text.rows import SPACES, Dialect, split
from streamoracle.formats.text.weights import WeightParser

_DELIMITERS = {None: "\t;,|", "csv": ";,|", "tsv": "\t"}
_UNQUOTED = r'^(?:[^"]|"[^"]*")*'
_HEADER = r'(?i)^"?(source|from|src)"?[\t;,| ]+"?(target|to|dst)\b"?([\t;,| ]+"?[a-z]\w*"?)*$'


def parse_lines(
    records: Array, indices: Counts, finder: FieldFinder, causes: Causes
) -> Iterator[Changes]:
    """Parse the lines by their delimiter. Those that cannot be scanned are added to `causes`."""
    if not len(indices):
        return
    options = finder.options
    lines = arrow.compute().ascii_trim_whitespace(arrow.take(records, indices))
    is_left = np.ones(len(lines), np.bool_)
    is_guessed = options.format is None
    if is_guessed:
        is_left = ~arrow.matches(lines, foreign.CONTROL_CODES)
        for index in indices[~is_left].tolist():
            causes[index] = foreign.binary_cause(records[index].as_py().encode())
    for pattern, cause in (
        *(foreign.TEXTS if is_guessed and _may_be_foreign(lines) else ()),
        (r'^(?:[\t;,| ]|"")*$', "the record is empty"),
        (r"[\r\n]", "the record has several lines; send one edge a record"),
        (_HEADER, "the record is a header, not an edge"),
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
            yield from _parse_rows(LineBlock(text, 0), dialect, indices[chosen], finder, causes)


def _may_be_foreign(lines: Array) -> bool:
    """A quick test that spares most batches the patterns of `foreign.TEXTS`."""
    data = bytes(arrow.bytes_of(lines))
    return any(mark in data for mark in b"{([=:<")


def _parse_rows(
    block: LineBlock,
    dialect: Dialect,
    indices: Counts,
    finder: FieldFinder,
    causes: Causes,
) -> Iterator[Changes]:
    options = finder.options
    outline, _ = split(block, dialect, [0])
    causes.update(dict.fromkeys(np.delete(indices, outline.lines).tolist(), "the record is empty"))
    for width in np.unique(outline.widths).tolist():
        alike = np.flatnonzero(outline.widths == width)
        try:
            columns = choose_columns(Heading(None, min(max(width, 2), MAX_COLUMNS)), options)
        except ColumnDoubt as doubt:
            causes.update(dict.fromkeys(indices[outline.lines[alike]].tolist(), str(doubt)))
            continue
        if options.columns and finder.reading.source is None:
            source, target, weight = (None if at is None else at + 1 for at in columns)
            finder.settle(Reading(source=source, target=target, weight=weight, width=width))
        rows = split(block, dialect, columns.wanted)[0].take(alike)
        faults = rows.faults(2, None)
        parser = (
            WeightParser(options, dialect.delimiter, learns=False)
            if columns.weight is not None
            else None
        )
        changes = Changes.of_edges(indices[rows.lines], rows.edges(faults, parser))
        yield good_rows(changes, faults, causes)
