"""Text tables whose rows are points, or pairs of points, in place of vertices."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from streamoracle.edges.batch import Distances, LabelColumn
from streamoracle.edges.points import Positions
from streamoracle.formats import arrow
from streamoracle.formats.axes import Axes, axes_among, best_axes, suits
from streamoracle.formats.infer import names
from streamoracle.formats.infer.columns import is_number
from streamoracle.formats.infer.preamble import SAMPLE_ROWS
from streamoracle.formats.input_log import InputLog
from streamoracle.formats.points import as_positions, check_positions, from_header_on
from streamoracle.formats.text.lines import TextInput
from streamoracle.formats.text.rows import Dialect, Row, read_rows, sample


class Snapper(Protocol):
    system: str

    def __call__(self, positions: Positions) -> tuple[LabelColumn, Distances]:
        """The nearest vertices and their offsets; an empty label and NaN for a position of NaN."""


class VertexRows(NamedTuple):
    ends: Sequence[LabelColumn]  # one or two. A missing end is the empty label, which no vertex has
    names: Sequence[str] = ()  # of all the file's columns, if they are kept
    columns: Sequence[arrow.Array] = ()  # as text
    offsets: Sequence[Distances] = ()  # of each end, if they are points


class PointTable(NamedTuple):
    dialect: Dialect
    header: Row
    points: list[Axes]

    def rows(
        self, text: TextInput, log: InputLog, snap: Snapper, keeps: bool, may_lack: bool = False
    ) -> Iterator[VertexRows]:
        header = [name or f"column{at + 1}" for at, name in enumerate(self.header.cells)]
        wanted = [*(at for axes in self.points for at in axes[:2]), *range(len(header) * keeps)]
        count = 2 * len(self.points)
        text.skip_to(self.header.line + 1)
        for rows in read_rows(text, self.dialect._replace(keeps_empty_rows=may_lack), wanted, log):
            columns, faults = [each.strings() for each in rows.columns], rows.faults(0, len(header))
            pairs = zip(columns[:count:2], columns[1:count:2], strict=True)
            points = [as_positions(xs, ys, faults, log) for xs, ys in pairs]
            for each in points:
                is_gap = np.isnan(each).any(axis=1, keepdims=True) & may_lack
                check_positions(np.where(is_gap, 0, each), snap.system, faults)
            is_comment = faults.closed = rows.marked & np.isnan(points[0]).all(axis=1)
            faults.bad &= ~is_comment
            kept = log.good_rows(columns[count:], faults, rows.lines)
            ends, offsets = zip(*(snap(each[~faults.dropped]) for each in points), strict=True)
            yield VertexRows(ends, header if keeps else [], kept, offsets)


def point_table(
    text: TextInput, dialect: Dialect, log: InputLog, system: str | None, count: int
) -> PointTable | None:
    """If its header has `count` points a row, and no column is chosen or named for the vertices."""
    if log.options.columns or not log.known:
        return None
    header, *body = from_header_on(sample(text.peek(), dialect, SAMPLE_ROWS)) or [Row(0, [], False)]
    if (points := _points(header.cells, system, count)) is None:
        return None
    if all(log.known(header.cells[at]) for at in points[0][:2]) and not any(
        is_number(cell) for row in body for cell in row.cells
    ):  # vertices that are called x and y
        return None
    nodes = [
        at
        for at, name in enumerate(header.cells)
        if (names.names_a_node(name) or names.is_surely_an_end(name))
        and any(log.known(cell) for row in body for cell in row.cells[at : at + 1])
    ]
    return None if len(nodes) >= count else PointTable(dialect, header, points)


def _points(header: list[str], system: str | None, count: int) -> list[Axes] | None:
    """Of a pair, the source comes first unless the names say otherwise."""
    if count == 1:
        return [best] if (best := best_axes(header, system)) else None
    found = axes_among(tuple(header))
    found = [axes for axes in found if suits(axes, system)] or found
    if ends := names.endpoint_pairs([" ".join(axes.rest) for axes in found]):
        return [found[at] for at in ends[0]]
    return found if len(found) == count else None
