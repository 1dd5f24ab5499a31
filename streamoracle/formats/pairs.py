"""A file of pairs with its gaps and its other columns, so that answers line up with its rows."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from streamoracle.formats import arrow, limits
from streamoracle.formats.arrow import Array
from streamoracle.formats.display import excerpt
from streamoracle.formats.faults import Faults
from streamoracle.formats.frames import (
    labels_of,
    selection_of,
)
from streamoracle.formats.input_log import InputLog
from streamoracle.formats.lists import Known, list_log
from streamoracle.formats.options import ReadOptions
from streamoracle.formats.point_rows import Snapper, VertexRows, point_table
from streamoracle.formats.readers import edge_list
from streamoracle.formats.readers.detect import (
    read_part,
    text_format,
)
from streamoracle.formats.readers.parts import open_parts, suffix_of
from streamoracle.formats.tables import ObjectTable, Table, TextTable, as_text, open_table
from streamoracle.formats.text.lines import TextInput
from streamoracle.formats.text.rows import Fields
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
        for rows in _read_part(stream, may_lack_ends, keeps_columns, snap):
            first = first or (rows.names, len(rows.offsets))
            if first != (rows.names, len(rows.offsets)):
                raise log.error("the columns are not those of the first part")
            yield rows
    if first and not first[1] and (reading := log.findings.reading).ends not in ([], [1, 2]):
        source, target = (excerpt(end) for end in reading.ends)
        if (reading.source, reading.target) != ("source", "target"):
            log.notice(f"columns: source {source}, target {target}")
    notices += log.notices


def _read_part(
    stream: Stream, may_lack_ends: bool, keeps: bool, snap: Snapper | None
) -> Iterator[VertexRows]:
    with open_table(stream) as table:
        text = table.text if isinstance(table, TextTable | ObjectTable) else None
        if table and snap and (points := point_table(table, snap.system, 2)):
            yield from points.rows(snap, keeps, may_lack_ends)
        elif not (may_lack_ends or keeps) and (text or not table):
            batches = read_part(stream, stream.log, text)
            yield from (VertexRows(each[:2], []) for each in batches if len(each.weights))
        elif table is None:
            raise stream.log.error(_NO_TABLE)
        else:
            for rows in _read(table, suffix_of(stream.name), may_lack_ends, keeps):
                yield _checked(rows, table.log, may_lack_ends)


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


def _read(table: Table, suffix: str, may_lack_ends: bool, keeps: bool) -> Iterator[_Rows]:
    if not isinstance(table, TextTable):
        return _typed_table(table, keeps)
    if text_format(table.text, table.log, suffix) not in _TABLES:
        raise table.log.error(_NO_TABLE)
    return _text_table(table.text, table.log, may_lack_ends, keeps)


def _text_table(
    text: TextInput, log: InputLog, may_lack_ends: bool, keeps: bool
) -> Iterator[_Rows]:
    if (table := edge_list.open_table(text, log, suffix="")) is None:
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


def _typed_table(table: Table, keeps: bool) -> Iterator[_Rows]:
    heading, log = table.heading, table.log
    if not heading.rows:
        return
    top = list(zip(*heading.rows, strict=True))
    selection = selection_of(heading.names, top, "table", log)
    constants = selection.constants  # columns from the names of folders
    names = [*(heading.names or ()), *(selection.heading.names or ())[heading.width :]] * keeps
    wanted = [*selection.columns[:2], *range(len(names))]
    stored = [at for at in dict.fromkeys(wanted) if at not in constants] or [0]
    for columns, faults, places, _ in table.cells(stored):
        cells = dict(zip(stored, columns, strict=True))
        cells |= {
            at: Fields.repeating(text, len(places)).strings() for at, text in constants.items()
        }
        sources, targets, *kept = (cells[at] for at in wanted)
        yield _Rows([sources, targets], names, list(map(as_text, kept)), faults, places)
