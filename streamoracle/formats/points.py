"""Where vertices lie: from a table, or from the attributes of a graph's nodes."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from streamoracle.edges.batch import MISSING, Distances, LabelColumn
from streamoracle.edges.names import VertexNames
from streamoracle.edges.points import (
    DEGREES,
    PLANE,
    Points,
    Positions,
    are_unknown,
    position_fault,
    position_faults,
)
from streamoracle.formats import arrow
from streamoracle.formats.axes import Axes, best_axes, describe, geometry_axes, guess_system
from streamoracle.formats.crs import code_of, system_of_crs
from streamoracle.formats.display import excerpt
from streamoracle.formats.faults import Faults
from streamoracle.formats.frames import SAMPLE_ROWS, labels_of, numbers_or_text
from streamoracle.formats.geometry import as_wkt, coordinates_of, is_geometry
from streamoracle.formats.infer import names
from streamoracle.formats.infer.heading import Heading, counts_rows
from streamoracle.formats.input_log import InputLog, as_numbers
from streamoracle.formats.node_points import NodePoints
from streamoracle.formats.options import ReadOptions
from streamoracle.formats.readers.memory import is_instance, pandas_columns, piece_of
from streamoracle.formats.readers.parts import name_of, open_parts
from streamoracle.formats.tables import as_text, geoparquet_facts, open_table
from streamoracle.formats.text.rows import Fields
from streamoracle.formats.text.streams import Stream

_NOT_A_TABLE = (
    "not a table of coordinates; give CSV, xlsx, Parquet, GeoJSON, a data frame, a NetworkX graph "
    "or a dict of (x, y) by vertex"
)
_NO_POINT = r"(?i)^\s*(|nan?|null|none)\s*$"
_TOTALS = r"(?i)^\s*((grand |sub)?totals?|sum|summe|gesamt(ergebnis)?|average):?\s*$"
_TRIED_ROWS = 10_000  # of each column, to see if it holds the vertices


class _Table(NamedTuple):
    header: Sequence[str]
    columns: Sequence[Any]  # Arrow or NumPy arrays, or lists
    places: Any  # of its rows in the input
    crs: str = ""
    unit: str = "row"

    def top(self, column: int) -> list[str]:
        values = self.columns[column][:SAMPLE_ROWS]
        values = values.to_pylist() if hasattr(values, "to_pylist") else values
        return [str(value) for value in values if value not in (None, "")]


def read_points(
    table: object,
    vertices: VertexNames,
    reading: ReadOptions,
    notices: list[str],
    system: str | None,
) -> tuple[Points, str]:
    """The points, and a line that says which columns they were read from.

    The vertices are in the column that holds most of `vertices`. Other rows are kept too.
    `system` is that of any coordinates which these are to join.
    """
    log, parts = _open(table, reading)
    if not (parts := [part for part in parts if len(part.places)]):
        raise log.error("no coordinates; the input is empty")
    header = parts[0].header
    if any(part.header != header for part in parts):
        raise log.error("the columns are not those of the first part")
    axes = best_axes(header, system) or next(iter(geometry_axes(header, parts[0].top)), None)
    if axes is None:
        found = Heading(header, len(header)).listing(range(len(header)))
        raise log.error(f"no columns lon and lat, or x and y, among {found}")
    column = _vertex_column(parts[0], axes, vertices, log)
    read = []
    for _, columns, places, *_ in parts:
        faults = Faults(len(places))
        positions = as_positions([columns[at] for at in dict.fromkeys(axes[:2])], faults, log)
        read.append((labels_of(columns[column], "vertex", faults), positions, faults, places))
    given = np.concatenate([each[1] for each in read])
    guesses, crs = list[str](), parts[0].crs
    stated = axes.system or (crs and system_of_crs(crs, guesses))
    if system and stated and (stated == DEGREES) != (system == DEGREES):
        raise log.error("degrees and a plane cannot be mixed: give the kind that the oracle has")
    system = system or stated or guess_system(given[np.isfinite(given).all(axis=1)], guesses)
    if system == PLANE and (code := code_of(crs)) and not axes.system:
        system = code
    labels, rows = [], []
    for (some, positions, faults, places), part in zip(read, parts, strict=True):
        is_unplaced = faults.closed = np.isnan(positions[:, 0]) & np.isnan(positions[:, 1])
        check_positions(np.where(is_unplaced[:, None], 0, positions), system, faults)
        name_totals([part.columns[column], part.columns[0]], faults)
        labels += log.good_rows([some], faults, places)
        rows.append(positions[~faults.dropped])
    points = Points(arrow.join(labels), np.concatenate(rows), system)
    if not len(points.positions):
        raise log.error("no coordinates; every row lacks them")
    _refuse_two_positions(points, log)
    notices += [*log.notices, *(f"{log.name}: {guess}" for guess in guesses)]
    kind = "a plane" if system == PLANE else system
    used = f"vertex {excerpt(header[column])}, position {describe(axes, header)}, in {kind}"
    return points, f"{log.name}: {used}"


def as_positions(columns: Sequence[Any], faults: Faults, log: InputLog) -> Positions:
    """Of two columns of numbers or text, or of one of geometry. An empty cell is NaN."""
    if len(columns) == 1:
        columns = coordinates_of(as_text(columns[0]))
    return np.stack([_numbers(each, faults, log) for each in columns], axis=1)


def name_totals(columns: Sequence[Any], faults: Faults) -> None:
    """Say so if a bad row is one that a spreadsheet has added. A good one may be a place."""
    for column in columns if faults.bad.any() else ():
        if isinstance(column, pa.Array) and arrow.is_text(column.type):
            is_total = faults.bad & arrow.matches(column, _TOTALS)
            faults.explain(is_total, "this is a row of totals, not a point; delete it")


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
        parts = [_of_file(stream) for stream in open_parts(os.fspath(table), log)]
        return replace(log, unit=parts[0].unit), parts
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
    best = min(
        (at for at in others if 2 * hits[at] >= most),
        key=lambda at: (
            not names.names_a_node(header[at]),
            -hits[at],
            not names.is_vertex(header[at]),
        ),
    )
    rivals = [
        at for at in others if hits[at] >= 0.9 * hits[best] and table.top(at) != table.top(best)
    ]
    if names.names_a_node(header[best]) or not rivals:
        return best
    likely = [at for at in [best, *rivals] if not names.is_feature_id(header[at])]
    if len(likely) > 1 and counts_rows(table.top(likely[0])):
        listed = Heading(header, len(header)).listing(likely)
        raise log.error(
            f"any of {listed} could hold the vertices, and the first may only number the rows; "
            "name the right one 'node'"
        )
    return likely[0] if likely else best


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


def _of_file(stream: Stream) -> _Table:
    with open_table(stream) as table:
        if table is None:
            raise stream.log.error(_NOT_A_TABLE)
        header = table.heading.names or []
        has_axes = best_axes(header) is not None
        wanted = [at for at, name in enumerate(header) if not (has_axes and is_geometry(name))]
        blocks = []
        for columns, faults, places, _ in table.cells(wanted) if wanted else ():
            columns = [as_text(each) if isinstance(each, list) else each for each in columns]
            table.log.settle(faults, places)
            block, good = [as_numbers(places), *columns], np.flatnonzero(~faults.bad)
            blocks.append([arrow.take(each, good) for each in block] if faults.bad.any() else block)
    if not blocks:
        return _Table([], [], [])
    places, *columns = zip(*blocks, strict=True)
    joined = list(map(pa.concat_arrays, columns))
    return _Table(
        [header[at] for at in wanted], joined, np.concatenate(places), table.crs, table.log.unit
    )


def _in_memory(table: Any, log: InputLog) -> _Table:
    if is_instance(table, "networkx", "Graph"):
        nodes = NodePoints()
        nodes.add_graph(table)
        return _of_nodes(nodes)
    if is_instance(table, "pandas", "DataFrame"):
        crs = str(getattr(table, "crs", None) or "") if "geometry" in table else ""
        if is_instance(table, "geopandas", "GeoDataFrame") and not best_axes([*map(str, table)]):
            table = table.to_wkb()
        if not any(table.index.names):
            table = table.rename_axis([f"(index {at})" for at in range(table.index.nlevels)])
        header, columns = pandas_columns(table)
        columns = [piece_of(column, 0, len(table)) for column in columns]
        return _with_wkt(_Table(list(map(str, header)), columns, range(1, len(table) + 1), crs))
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
    crs, _ = geoparquet_facts(table.schema)
    return _with_wkt(_Table(table.column_names, columns, range(1, len(table) + 1), crs))


def _with_wkt(table: _Table) -> _Table:
    """Geometry in WKB becomes text, unless other columns have the coordinates."""
    if best_axes(table.header):
        return table
    columns = [
        as_wkt(pa.array(column)) if is_geometry(name) else column
        for name, column in zip(table.header, table.columns, strict=True)
    ]
    return table._replace(columns=columns)


def _of_nodes(nodes: NodePoints) -> _Table:
    places = range(1, len(nodes.labels) + 1)
    return _Table(["node", *nodes.names], [nodes.labels, *nodes.values], places, nodes.crs)
