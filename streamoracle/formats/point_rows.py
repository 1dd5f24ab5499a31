"""Tables whose rows are points, or pairs of points, in place of vertices."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple, Protocol

import numpy as np

from streamoracle.edges.batch import Distances, LabelColumn
from streamoracle.edges.points import DEGREES, PLANE, Positions
from streamoracle.formats import arrow
from streamoracle.formats.axes import Axes, axes_among, best_axes, describe, geometry_axes, suits
from streamoracle.formats.crs import system_of_crs
from streamoracle.formats.infer import names
from streamoracle.formats.infer.heading import Heading, is_number
from streamoracle.formats.points import as_positions, check_positions, name_totals
from streamoracle.formats.tables import Table, as_text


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
    table: Table
    points: list[Axes]

    def rows(self, snap: Snapper, keeps: bool, may_lack: bool = False) -> Iterator[VertexRows]:
        log, names = self.table.log, self.table.heading.names or ()
        header = [name or f"column{at + 1}" for at, name in enumerate(names)]
        self._check_system(snap.system)
        roles = ["point"] if len(self.points) == 1 else ["source", "target"]
        used = (
            f"{role} {describe(axes, header)}"
            for role, axes in zip(roles, self.points, strict=True)
        )
        log.notice(f"columns: {', '.join(used)}")
        of_points = [list(dict.fromkeys(axes[:2])) for axes in self.points]
        wanted = list(range(len(header))) if keeps else sorted({0, *chain(*of_points)})
        for columns, faults, places, marked in self.table.cells(wanted, may_lack):
            by_place = dict(zip(wanted, columns, strict=True))
            points = [
                as_positions([by_place[at] for at in each], faults, log) for each in of_points
            ]
            for each in points:
                is_gap = np.isnan(each).any(axis=1, keepdims=True) & may_lack
                check_positions(np.where(is_gap, 0, each), snap.system, faults)
            if marked is not None:
                is_comment = faults.closed = marked & np.isnan(points[0]).all(axis=1)
                faults.bad &= ~is_comment
            name_totals(columns, faults)
            kept = log.good_rows(list(map(as_text, columns)) if keeps else [], faults, places)
            ends, offsets = zip(*(snap(each[~faults.dropped]) for each in points), strict=True)
            yield VertexRows(ends, header if keeps else [], kept, offsets)

    def _check_system(self, own: str) -> None:
        """Of points whose file states their system, which is never converted."""
        log, doubts = self.table.log, list[str]()
        if not self.table.crs or self.points[0].system:
            return
        stated = system_of_crs(self.table.crs, doubts)
        for doubt in doubts:
            log.notice(doubt)
        are_planes = DEGREES not in (own, stated)
        if stated not in (None, own) and not (are_planes and PLANE in (own, stated)):
            raise log.error(
                f"the points are in {stated}, and the oracle's vertices in {own}; convert them, "
                "as with GeoPandas' `to_crs`"
            )


def point_table(table: Table, system: str | None, count: int) -> PointTable | None:
    """If its header has `count` points a row, and no column is chosen or named for the vertices."""
    log, heading = table.log, table.heading
    header, known = heading.names or (), log.known
    if log.options.columns or not known or (points := _points(heading, system, count)) is None:
        return None
    if all(known(header[at]) for at in points[0][:2]) and not any(
        is_number(cell) for row in heading.rows for cell in row
    ):  # vertices that are called x and y
        return None
    nodes = [
        at
        for at, name in enumerate(header)
        if (names.names_a_node(name) or names.is_surely_an_end(name))
        and any(map(known, heading.values(at)))
    ]
    return None if len(nodes) >= count else PointTable(table, points)


def _points(heading: Heading, system: str | None, count: int) -> list[Axes] | None:
    """Of a pair, the source comes first unless the names say otherwise."""
    header = tuple(heading.names or ())
    geometries = geometry_axes(header, heading.values)
    if count == 1:
        return [best] if (best := best_axes(header, system)) else geometries[:1] or None
    found = axes_among(header) or geometries
    found = [axes for axes in found if suits(axes, system)] or found
    for stem in "", "node ":  # so that `x1` comes before `x2`
        if ends := names.endpoint_pairs([stem + " ".join(axes.rest) for axes in found]):
            return [found[at] for at in ends[0]]
    return found if len(found) == count else None
