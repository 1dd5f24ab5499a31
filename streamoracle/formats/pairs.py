"""A file of pairs with its gaps and its other columns, so that answers line up with its rows."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from streamoracle.formats import arrow, limits
from streamoracle.formats.arrow import Array
from streamoracle.formats.frames import (
    SAMPLE_ROWS,
    first_objects,
    labels_of,
    selection_of_objects,
)
from streamoracle.formats.infer.dialects import choose_dialect
from streamoracle.formats.input_log import Faults, InputLog
from streamoracle.formats.lists import Known, list_log
from streamoracle.formats.options import ReadOptions
from streamoracle.formats.point_rows import Snapper, VertexRows, point_table
from streamoracle.formats.readers.detect import (
    binary_or_document,
    open_text,
    read_part,
    text_format,
)
from streamoracle.formats.readers.edge_list import open_table
from streamoracle.formats.readers.parquet import open_parquet
from streamoracle.formats.readers.parts import open_parts, suffix_of
from streamoracle.formats.text.lines import TextInput
from streamoracle.formats.text.streams import Stream

_TABLES = (None, "csv", "tsv", "whitespace", "snap")
_NO_TABLE = "--missing and --keep-columns need pairs as a text table, xlsx, Parquet or JSON Lines"


class _Rows(NamedTuple):
    """Rows as a format has them, before their ends are checked."""

    ends: Sequence[Any]
    names: Sequence[str]
    columns: Sequence[Array]
    faults: Faults
    places: Any


def read_pair_rows(
    path: str | os.PathLike[str],
    options: ReadOptions,
    known: Known | None,
    notices: list[str],
    *,
    may_lack_ends: bool = False,
    keeps_columns: bool = False,
    snap: Snapper | None = None,
) -> Iterator[VertexRows]:
    """In order and in bounded batches. With `may_lack_ends`, a row without a vertex is no bad row.

    `known` tells the oracle's vertices, which settles whether the first row is a header.
    What the user should hear of, such as skipped rows, is added to `notices` at the end.
    """
    log, first = list_log(path, options, known), None
    for stream in open_parts(os.fspath(path), log):
        for rows in _read_part(stream, log, may_lack_ends, keeps_columns, snap):
            first = first or (rows.names, len(rows.offsets))
            if first != (rows.names, len(rows.offsets)):
                raise log.error("the columns are not those of the first part")
            yield rows
    notices += log.notices


def _read_part(
    stream: Stream, log: InputLog, may_lack_ends: bool, keeps: bool, snap: Snapper | None
) -> Iterator[VertexRows]:
    text = None if binary_or_document(stream, log) else open_text(stream, log)
    if (
        snap
        and text
        and (table := point_table(text, choose_dialect(text, log), log, snap.system, 2))
    ):
        yield from table.rows(text, log, snap, keeps, may_lack_ends)
    elif may_lack_ends or keeps:
        for rows in _read(stream, text, log, may_lack_ends, keeps):
            yield _checked(rows, log, may_lack_ends)
    else:
        yield from (VertexRows(b[:2], []) for b in read_part(stream, log, text) if len(b.weights))


def _checked(rows: _Rows, log: InputLog, may_lack_ends: bool) -> VertexRows:
    ends = []
    for values, role in zip(rows.ends, ("source", "target"), strict=True):
        gaps = Faults(len(values)) if may_lack_ends else rows.faults
        labels = labels_of(values, role, gaps)
        if may_lack_ends and gaps.bad.any():
            labels = arrow.where(gaps.bad, "", arrow.as_text(labels))
        ends.append(labels)
    columns = log.good_rows([*ends, *rows.columns], rows.faults, rows.places)
    return VertexRows(columns[:2], rows.names, columns[2:])


def _read(
    stream: Stream, text: TextInput | None, log: InputLog, may_lack_ends: bool, keeps: bool
) -> Iterator[_Rows]:
    if text is None:
        if binary_or_document(stream, log) != "parquet":
            raise log.error(_NO_TABLE)
        return _parquet(stream, log, keeps)
    format_name = text_format(text, log, suffix_of(stream.name))
    if format_name == "jsonl":
        return _json_lines(text, log, keeps)
    if format_name not in _TABLES:
        raise log.error(_NO_TABLE)
    return _text_table(text, log, may_lack_ends, keeps)


def _text_table(
    text: TextInput, log: InputLog, may_lack_ends: bool, keeps: bool
) -> Iterator[_Rows]:
    if (table := open_table(text, log, suffix="")) is None:
        return
    table.dialect = table.dialect._replace(keeps_empty_rows=may_lack_ends)
    heading, ends = table.selection.heading, list(table.selection.columns[:2])
    width = min(max([heading.width, *map(len, heading.rows)]), limits.MAX_COLUMNS)
    made_up = {at: f"column{at + 1}" for at in range(width)}
    made_up |= {ends[0]: "source", ends[1]: "target"}
    names = list(heading.names or made_up.values()) if keeps else []
    if not heading.rows:  # the header is wanted all the same
        nothing = arrow.from_bytes([])
        yield _Rows([nothing] * 2, names, [nothing] * len(names), Faults(0), range(0))
    for rows in map(table.data_rows, table.rows(text, [*ends, *range(len(names))])):
        faults = table.faults(rows, may_lack_ends)
        if keeps:
            faults.add(rows.widths > len(names), "the row has more fields than those above it")
        sources, targets, *columns = (fields.strings() for fields in rows.columns)
        yield _Rows([sources, targets], names, columns, faults, rows.lines)


def _parquet(stream: Stream, log: InputLog, keeps: bool) -> Iterator[_Rows]:
    with open_parquet(stream, log) as table:
        if table is None:
            return
        selection, first = table.selection, 1
        from_folders = (selection.heading.names or ())[len(table.names) :]
        names = [*table.names, *from_folders] if keeps else []
        for sources, targets, *columns in table.batches([*selection.wanted, *range(len(names))]):
            places = range(first, first := first + len(sources))
            texts = list(map(_as_text, columns))
            yield _Rows([sources, targets], names, texts, Faults(len(sources)), places)


def _as_text(column: Array) -> Array:
    try:
        return arrow.as_text(column)
    except pa.ArrowException:  # lists and records
        return _json_texts(column.to_pylist())


def _json_lines(text: TextInput, log: InputLog, keeps: bool) -> Iterator[_Rows]:
    keys, selection = selection_of_objects(first_objects(text.peek()), log)
    keys = list(selection.heading.names or keys)
    constants = {keys[column]: value for column, value in selection.constants.items()}
    names = keys if keeps else []
    for block in text.blocks():
        numbered = list(block.objects())
        faults = Faults(len(numbered))
        faults.add(np.array([item is None for _, item in numbered], bool), "not a JSON object")
        items = [constants | (item or {}) for _, item in numbered]
        if keeps and not set().union(*items) <= set(keys):
            log.notice(f"fields that the first {SAMPLE_ROWS} lines lack were not kept")
        ends = [[item.get(keys[column]) for item in items] for column in selection.columns[:2]]
        columns = [_json_texts([item.get(name) for item in items]) for name in names]
        yield _Rows(ends, names, columns, faults, [line for line, _ in numbered])


def _json_texts(values: list[Any]) -> Array:
    texts = (
        "" if value is None else value if isinstance(value, str) else json.dumps(value, default=str)
        for value in values
    )
    return arrow.from_bytes([text.encode(errors="replace") for text in texts])
