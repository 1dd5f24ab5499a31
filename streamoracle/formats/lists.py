"""Files of pairs and of vertices, as queries take them, read by the rules for edges."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamoracle.edges.batch import Distances, LabelColumn
from streamoracle.errors import InputError, UnknownVertexError
from streamoracle.formats import arrow, limits
from streamoracle.formats.display import excerpt
from streamoracle.formats.frames import labels_of
from streamoracle.formats.infer import names
from streamoracle.formats.infer.heading import Heading, is_number, is_position, named
from streamoracle.formats.infer.preamble import SAMPLE_ROWS
from streamoracle.formats.infer.vertex_column import NO_COORDINATES, vertex_column
from streamoracle.formats.input_log import InputLog
from streamoracle.formats.options import ReadOptions
from streamoracle.formats.point_rows import PointTable, Snapper, point_table
from streamoracle.formats.readers.detect import (
    read_file,
)
from streamoracle.formats.readers.parts import name_of, open_parts
from streamoracle.formats.tables import Table, TextTable, as_text, open_table
from streamoracle.formats.text.lines import TextInput
from streamoracle.formats.text.rows import SPACES, Dialect, Row, read_rows, sample
from streamoracle.formats.text.streams import STDIN

_MOST_TITLES = 5
_NO_TABLE = "this is not read as vertices; give a table, GeoJSON, or text with one vertex a line"

Known = Callable[[str], bool]


class PlaceRows(NamedTuple):
    """Rows of a file of vertices, with its other columns if they are kept."""

    labels: LabelColumn
    names: list[str]
    columns: list[arrow.Array]  # as text
    offsets: Distances | None = None  # from their vertices, if the rows are points

    @classmethod
    def join(cls, batches: list[PlaceRows]) -> PlaceRows:
        columns = zip(*([each.labels, *each.columns] for each in batches), strict=True)
        labels, *others = map(arrow.join, columns)
        offsets = [each.offsets for each in batches if each.offsets is not None]
        return cls(labels, batches[0].names, others, np.concatenate(offsets) if offsets else None)

    def at(self, rows: NDArray[Any], is_there: arrow.Mask | None = None) -> list[Any]:
        """What a result says of these rows: the offsets of points, and the kept columns."""
        offsets = [] if self.offsets is None else [self.offsets.take(rows, mode="clip")]
        places = arrow.from_numpy(rows)
        if is_there is not None:
            offsets = [np.where(is_there, each, np.nan) for each in offsets]
            places = arrow.where(is_there, places, None)
        return [*offsets, *(each.take(places) for each in self.columns)]

    def names_at(self, role: str) -> list[str]:
        return self.names if self.offsets is None else [f"{role}_offset", *self.names]


def read_places(
    path: str | os.PathLike[str],
    options: ReadOptions,
    known: Known | None = None,
    notices: list[str] | None = None,
    keeps_columns: bool = False,
    snap: Snapper | None = None,
) -> Iterator[PlaceRows]:
    """A vertex a line, or a column of a table, in batches, none empty. `snap` takes points."""
    log, header = list_log(path, options, known), None
    for places in _read_vertices(os.fspath(path), log, keeps_columns, snap):
        if header not in (None, kind := (places.names, places.offsets is None)):
            raise log.error("the columns are not those of the first part")
        if len(places.labels):
            header = kind
            yield places
    if header is None:
        raise log.error("no vertices; the input is empty")
    if notices is not None:
        notices += log.notices


def place_of(
    label: str, path: str, options: ReadOptions, known: Known | None, in_pairs: bool
) -> str:
    """Where a file names a vertex, found by reading it again. Of a pipe there is only the name."""
    log = replace(list_log(path, options, known), sought=label)
    if path != STDIN and Path(path).is_file():
        try:
            with suppress(InputError):
                for _ in (read_file if in_pairs else _read_vertices)(path, log):
                    pass
        except UnknownVertexError as error:
            return error.place
    return log.name


def _read_vertices(
    path: str, log: InputLog, keeps: bool = False, snap: Snapper | None = None
) -> Iterator[PlaceRows]:
    for stream in open_parts(path, log):
        with open_table(stream) as table:
            if table is None:
                raise stream.log.error(_NO_TABLE)
            points = point_table(table, snap.system if snap else None, 1)
            if points and snap:
                for ends, kept, columns, offsets in points.rows(snap, keeps):
                    yield PlaceRows(ends[0], list(kept), list(columns), offsets[0])
                continue
            if points:
                _require_vertices(points)
            if isinstance(table, TextTable):
                yield from _text_vertices(table, keeps, points is not None)
            else:
                yield from _typed_vertices(table, keeps, points is not None)


def _require_vertices(points: PointTable) -> None:
    """Points are of no use to an oracle without coordinates, unless their rows name vertices."""
    heading, log = points.table.heading, points.table.log
    others = (at for at in range(heading.width) if at not in points.points[0][:2])
    if log.known and not any(log.known(value) for at in others for value in heading.values(at)):
        raise log.error(f"these are points, but {NO_COORDINATES}")


def _typed_vertices(table: Table, keeps: bool, are_points: bool) -> Iterator[PlaceRows]:
    heading, log = table.heading, table.log
    if not heading.rows:
        return
    with log.placing_doubts():
        column = vertex_column(heading, log, are_points)
    kept = {at: name for at, name in enumerate(heading.names or ()) if keeps and at != column}
    for (values, *others), faults, places, _ in table.cells([column, *kept]):
        labels = labels_of(values, "vertex", faults)
        vertices, *texts = log.good_rows([labels, *map(as_text, others)], faults, places)
        log.seek([labels], places, faults.bad)
        yield PlaceRows(vertices, list(kept.values()), texts)


def list_log(path: str | os.PathLike[str], options: ReadOptions, known: Known | None) -> InputLog:
    options = replace(options, weight=None, unweighted=True, directed=False)
    return InputLog(name_of(os.fspath(path)), options, lists_vertices=True, known=known)


def _text_vertices(table: TextTable, keeps: bool, are_points: bool) -> Iterator[PlaceRows]:
    text, log = table.text, table.log
    dialect = _list_dialect(text, table.dialect, log)
    is_vertex = log.known or (lambda _: True)
    rows = sample(text.peek(), dialect, SAMPLE_ROWS)
    rows = [row for row in rows if not row.marked or is_vertex(row.cells[0])]
    column, kept = 0, {}
    if len(rows) == 1 and log.known and all(map(is_vertex, rows[0].cells)):  # typed on one line
        yield PlaceRows(arrow.from_bytes([cell.encode() for cell in rows[0].cells]), [], [])
        return
    if rows:
        column, first = _find_column(rows, log, are_points)
        if first:
            text.skip_to(rows[first - 1].line + 1)
        if keeps:
            kept = _other_columns(rows, first, column)
    for batch in read_rows(text, dialect, [column, *kept], log):
        marked = np.flatnonzero(batch.marked).tolist()
        comments = [row for row in marked if not is_vertex(batch.columns[0].text(row))]
        batch = batch.take(np.delete(np.arange(len(batch.lines)), comments))
        faults = batch.faults(column + 1, None)
        if keeps:
            faults.add(batch.widths > len(kept) + 1, "the row has more fields than those above it")
        columns = [fields.strings() for fields in batch.columns]
        faults.check_labels(columns[0], "vertex")
        vertices, *others = log.good_rows(columns, faults, batch.lines)
        log.seek(columns[:1], batch.lines, faults.bad)
        yield PlaceRows(vertices, list(kept.values()), others)


def _other_columns(rows: list[Row], first: int, column: int) -> dict[int, str]:
    """Their names by position. The header is the last of the `first` rows, if there are any."""
    header = dict(enumerate(rows[first - 1].cells)) if first else {}
    width = min(max(len(row.cells) for row in rows[max(0, first - 1) :]), limits.MAX_COLUMNS)
    return {at: header.get(at) or f"column{at + 1}" for at in range(width) if at != column}


def _list_dialect(text: TextInput, dialect: Dialect, log: InputLog) -> Dialect:
    """A whole line is a label, spaces and commas included, unless the file is plainly a table."""
    whole = Dialect("")
    if log.options.format or log.options.source:
        return dialect
    lines = [row.cells[0] for row in sample(text.peek(), whole, 20)]
    fields = [row.cells for row in sample(text.peek(), dialect, 20)]
    if dialect.delimiter == SPACES:
        for ending in ",;":  # a spreadsheet's empty columns
            if lines and all(line.endswith(ending) for line in lines):
                return Dialect(ending)
    if log.known is None:
        is_table = dialect.delimiter != SPACES or all(
            is_number(row[0]) for row in fields[1:] or fields
        )
        return dialect if is_table else whole
    as_lines = sum(map(log.known, lines))
    as_fields = sum(any(map(log.known, cells)) for cells in fields)
    return dialect if as_fields > as_lines else whole


def _find_column(rows: list[Row], log: InputLog, are_points: bool) -> tuple[int, int]:
    """The column of the vertices, and how many rows stand above them."""
    top = _find_header(rows, log)
    first = 0 if top is None else top + 1
    cells = rows[top or 0].cells
    body = [row.cells for row in rows[first:]]
    heading = (
        Heading(None, max(map(len, body)), body)
        if top is None
        else Heading(cells, len(cells), body)
    )
    with log.placing_doubts(rows[top or 0].line):
        return vertex_column(heading, log, are_points), first


def _find_header(rows: list[Row], log: InputLog) -> int | None:
    """The index of the header. A lone unknown word may be a mistyped vertex, so it is none."""
    known, asked = log.known, log.options.source
    for index, row in enumerate(rows[: _MOST_TITLES if known else 1]):
        if asked is not None and not is_position(asked) and named(row.cells, str(asked)):
            return index
        if known and any(map(known, row.cells)):
            break
        if any(map(names.is_vertex, row.cells)):
            return index
    first, *below = rows
    if not below or any(map(is_number, first.cells)) or (known and any(map(known, first.cells))):
        return None
    if known and len(first.cells) == 1:
        cause = f"unknown vertex {excerpt(first.cells[0])}; if it is a header, pass --skip-rows"
        raise log.error(f"{cause} {first.line}", first.line)
    if known or all(is_number(row.cells[0]) for row in below):
        log.notice(f"took line {first.line} for a header, as it names no vertex")
        return 0
    return None
