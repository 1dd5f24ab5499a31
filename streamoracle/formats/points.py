"""Where vertices lie: from a table, or from the attributes of a graph's nodes."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from streamoracle.edges.batch import MISSING, Distances, LabelColumn
from streamoracle.edges.names import VertexNames
from streamoracle.edges.points import (
    DEGREES,
    Points,
    Positions,
    are_unknown,
    position_fault,
    position_faults,
)
from streamoracle.formats import arrow
from streamoracle.formats.axes import Axes, best_axes, guess_system, system_of_crs
from streamoracle.formats.display import excerpt
from streamoracle.formats.frames import labels_of, numbers_or_text
from streamoracle.formats.infer import names
from streamoracle.formats.infer.columns import Heading
from streamoracle.formats.infer.dialects import choose_dialect
from streamoracle.formats.input_log import Faults, InputLog
from streamoracle.formats.node_points import NodePoints
from streamoracle.formats.options import ReadOptions
from streamoracle.formats.readers.detect import binary_or_document, open_text
from streamoracle.formats.readers.memory import is_instance, pandas_columns, piece_of
from streamoracle.formats.readers.parquet import parquet_file
from streamoracle.formats.readers.parts import name_of, open_parts
from streamoracle.formats.text.rows import Fields, Row, read_rows, sample
from streamoracle.formats.text.streams import Stream

_NOT_A_TABLE = (
    "not a table of coordinates; give CSV, xlsx, Parquet, a data frame, a NetworkX graph or a dict "
    "of (x, y) by vertex"
)
_NO_POINT = r"(?i)^\s*(|nan?|null|none)\s*$"
_MOST_TITLES = 20  # rows
_TRIED_ROWS = 10_000  # of each column, to see if it holds the vertices


class _Table(NamedTuple):
    header: Sequence[str]
    columns: Sequence[Any]  # Arrow or NumPy arrays, or lists
    places: Any  # of its rows in the input
    crs: str = ""


def read_points(
    table: object,
    vertices: VertexNames,
    reading: ReadOptions,
    notices: list[str],
    system: str | None,
) -> Points:
    """The vertices are in the column that holds most of `vertices`. Other rows are kept too.

    `system` is that of any coordinates which these are to join.
    """
    log, parts = _open(table, reading)
    if not (parts := [part for part in parts if len(part.places)]):
        raise log.error("no coordinates; the input is empty")
    header = parts[0].header
    if any(part.header != header for part in parts):
        raise log.error("the columns are not those of the first part")
    if (axes := best_axes(header, system)) is None:
        found = Heading(header, len(header)).listing(range(len(header)))
        raise log.error(f"no columns lon and lat, or x and y, among {found}")
    column = _vertex_column(parts[0], axes, vertices, log)
    read = []
    for _, columns, places, _ in parts:
        faults = Faults(len(places))
        positions = as_positions(columns[axes.x], columns[axes.y], faults, log)
        read.append((labels_of(columns[column], "vertex", faults), positions, faults, places))
    given = np.concatenate([each[1] for each in read])
    guesses: list[str] = []
    stated = axes.system or (parts[0].crs and system_of_crs(parts[0].crs))
    if system and stated and (stated == DEGREES) != (system == DEGREES):
        raise log.error("degrees and a plane cannot be mixed: give the kind that the oracle has")
    system = system or stated or guess_system(given[np.isfinite(given).all(axis=1)], guesses)
    labels, rows = [], []
    for some, positions, faults, places in read:
        is_unplaced = faults.closed = np.isnan(positions[:, 0]) & np.isnan(positions[:, 1])
        check_positions(np.where(is_unplaced[:, None], 0, positions), system, faults)
        labels += log.good_rows([some], faults, places)
        rows.append(positions[~faults.dropped])
    points = Points(arrow.join(labels), np.concatenate(rows), system)
    if not len(points.positions):
        raise log.error("no coordinates; every row lacks them")
    _refuse_two_positions(points, log)
    notices += [*log.notices, *(f"{log.name}: {guess}" for guess in guesses)]
    return points


def from_header_on(rows: list[Row]) -> list[Row]:
    """Without the titles and comments above a row that names coordinates, if one does."""
    tops = (at for at, row in enumerate(rows[: _MOST_TITLES + 1]) if best_axes(row.cells))
    return rows[next(tops, 0) :]


def as_positions(xs: Any, ys: Any, faults: Faults, log: InputLog) -> Positions:
    """Of two columns of numbers or text. An empty cell is NaN."""
    return np.stack([_numbers(each, faults, log) for each in (xs, ys)], axis=1)


def check_positions(positions: Positions, system: str, faults: Faults) -> None:
    faults.add(are_unknown(positions), "a coordinate is missing")
    faults.add(position_faults(positions, system), lambda at: position_fault(positions[at], system))


def _numbers(values: Any, faults: Faults, log: InputLog) -> Distances:
    column = numbers_or_text(values, log)
    if pa.types.is_floating(column.type):
        return np.where(arrow.to_mask(column.is_null()), np.nan, arrow.to_numpy(column, np.float64))
    fields = Fields.of(arrow.compute().replace_substring(column, "\u2212", "-"))
    numbers = (fields.with_points() or fields).numbers()
    if (is_odd := np.isnan(numbers)).any():
        is_odd &= ~(arrow.matches(column, _NO_POINT) | arrow.to_mask(column.is_null()))
        faults.add(is_odd, lambda row: f"the coordinate {excerpt(fields.text(row))} is no number")
    return numbers


def _open(table: object, reading: ReadOptions) -> tuple[InputLog, list[_Table]]:
    if isinstance(table, NodePoints):
        return InputLog("the nodes' coordinates", reading, "node"), [_of_nodes(table)]
    options = ReadOptions(encoding=reading.encoding, on_bad_row=reading.on_bad_row)
    if isinstance(table, str | os.PathLike):
        log = InputLog(name_of(os.fspath(table)), options, lists_vertices=True)
        return log, [_of_file(stream, log) for stream in open_parts(os.fspath(table), log)]
    log = InputLog("the coordinates", options, "row")
    return log, [_in_memory(table, log)]


def _vertex_column(table: _Table, axes: Axes, vertices: VertexNames, log: InputLog) -> int:
    """Among those with at least half as many vertices as any, the one with the best name."""
    header, step = table.header, 1 + len(table.places) // _TRIED_ROWS
    others = [at for at in range(len(header)) if at not in axes[:2]]
    hits = {at: _count_vertices(table.columns[at][::step], vertices) for at in others}
    if not (most := max(hits.values(), default=0)):
        found = Heading(header, len(header)).listing(others) or "only the coordinates"
        raise log.error(f"no column holds vertices of the graph, such as {vertices[0]!r}: {found}")
    return min(
        (at for at in others if 2 * hits[at] >= most),
        key=lambda at: (
            not names.names_a_node(header[at]),
            -hits[at],
            not names.is_vertex(header[at]),
        ),
    )


def _count_vertices(values: Any, vertices: VertexNames) -> int:
    """Distinct ones: a column of small counts may be full of one vertex."""
    faults = Faults(len(values))
    found = vertices.find_known(labels_of(values, "vertex", faults))
    return len(np.unique(found[(found != MISSING) & ~faults.bad]))


def _refuse_two_positions(points: Points, log: InputLog) -> None:
    distinct = VertexNames.of([points.labels])
    numbers, last = distinct.find_all(points.labels), np.empty((len(distinct), 2))
    last[numbers] = points.positions
    if (differs := (last[numbers] != points.positions).any(axis=1)).any():
        raise log.error(f"vertex {excerpt(distinct[numbers[differs.argmax()]])} has two positions")


def _of_file(stream: Stream, log: InputLog) -> _Table:
    if (format_name := binary_or_document(stream, log)) == "parquet":
        with parquet_file(stream, log) as file:
            return _of_arrow(file.read())
    if format_name:
        raise log.error(_NOT_A_TABLE)
    dialect = choose_dialect(text := open_text(stream, log), log)
    if not (top := from_header_on(sample(text.peek(), dialect, _MOST_TITLES + 1))):
        return _Table([], [], [])
    header, blocks = top[0].cells, []
    text.skip_to(top[0].line + 1)
    for rows in read_rows(text, dialect, range(len(header)), log):
        log.settle(faults := rows.faults(1, None), rows.lines)
        rows = rows.take(np.flatnonzero(~faults.bad))
        blocks.append([rows.lines, *(fields.strings() for fields in rows.columns)])
    lines, *columns = [*map(arrow.join, zip(*blocks, strict=True))] or [[]]
    return _Table(header, columns, lines)


def _in_memory(table: Any, log: InputLog) -> _Table:
    if is_instance(table, "networkx", "Graph"):
        nodes = NodePoints()
        nodes.add_graph(table)
        return _of_nodes(nodes)
    if is_instance(table, "pandas", "DataFrame"):
        crs = str(getattr(table, "crs", None) or "") if "geometry" in table else ""
        if not any(table.index.names):
            table = table.rename_axis([f"(index {at})" for at in range(table.index.nlevels)])
        header, columns = pandas_columns(table)
        columns = [piece_of(column, 0, len(table)) for column in columns]
        return _Table(list(map(str, header)), columns, range(1, len(table) + 1), crs)
    if hasattr(table, "__arrow_c_stream__"):
        return _of_arrow(pa.table(table))
    if not isinstance(table, Mapping):
        raise log.error(_NOT_A_TABLE)
    try:
        if best_axes(header := [str(key) for key in table][:100]):
            columns = [piece_of(each, 0, len(each)) for each in table.values()]
            (count,) = set(map(len, columns))
        else:
            xs, ys = zip(*table.values(), strict=True)
            header, columns, count = ["vertex", "x", "y"], [list(table), xs, ys], len(table)
    except (TypeError, ValueError):
        raise log.error(_NOT_A_TABLE) from None
    return _Table(header, columns, range(1, count + 1))


def _of_arrow(table: Any) -> _Table:
    columns: list[LabelColumn] = list(map(arrow.in_one_piece, table.columns))
    return _Table(table.column_names, columns, range(1, len(table) + 1))


def _of_nodes(nodes: NodePoints) -> _Table:
    places = range(1, len(nodes.labels) + 1)
    return _Table(["node", *nodes.names], [nodes.labels, *nodes.values], places, nodes.crs)
