"""Where vertices lie, and which of them is nearest to a point.

On the sphere the k-d tree holds unit vectors. The straight line between two of those grows with
the arc between them, so the nearest is the same, at the poles and across the date line too. The
vectors are turned so that a small network lies flat in the tree's cells. Lying across them, it
would be searched nearly whole for each far point.
"""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from streamoracle.edges.batch import MISSING, Distances, Vertices, vertices_where
from streamoracle.edges.names import VertexNames
from streamoracle.edges.points import DEGREES, Points, Positions, position_fault, position_faults
from streamoracle.errors import InputError

if TYPE_CHECKING:
    from streamoracle.edges.bundle import Arrays

EARTH_RADIUS = 6_371_008.8  # the mean, in metres
REMOTE = 500_000.0

_NEVER_FAR = 1000.0  # metres
_FAR_SPACINGS = 5
_SAMPLE = 1000  # vertices, for their spacing
_POINTS_A_THREAD = 4096


class Coordinates:
    """As they are stored: under labels of their own, which need not be vertices yet."""

    def __init__(self, names: VertexNames, positions: Positions, system: str) -> None:
        self.names, self.positions, self.system = names, positions, system
        self._map: Map | None = None

    @classmethod
    def of(cls, tables: list[Points]) -> Coordinates:
        """Of tables in one system. A later one counts over an earlier one."""
        names = VertexNames.of(each.labels for each in tables)
        positions = np.empty((len(names), 2))
        for each in tables:
            positions[names.find_all(each.labels)] = each.positions
        return cls(names, positions, tables[-1].system)

    @classmethod
    def from_arrays(cls, arrays: Arrays, system: str) -> Coordinates:
        names = VertexNames.from_arrays(arrays, "point_label")
        return cls(names, arrays["point_positions"].reshape(len(names), 2), system)

    def to_arrays(self) -> Arrays:
        return self.names.to_arrays("point_label") | {"point_positions": self.positions.ravel()}

    def points(self) -> Points:
        return Points(self.names.column(), self.positions, self.system)

    def map_of(self, names: VertexNames) -> Map:
        """Versions of an oracle that have the same vertices share one, with its k-d tree."""
        if (known := self._map) is None or known.names is not names:
            if position_faults(self.positions, self.system).any():
                raise InputError("the oracle is damaged: its coordinates are no points")
            known = self._map = Map(names, self.points())
        return known


class Map:
    """The position of each of an oracle's vertices, which is NaN if it has none."""

    def __init__(self, names: VertexNames, points: Points) -> None:
        self.names, self.system = names, points.system
        self.in_degrees = points.system == DEGREES
        self._rows = np.full((len(names) + 1, 2), np.nan)  # the last is that of MISSING
        is_vertex = (vertices := names.find_known(points.labels)) != MISSING
        self._rows[vertices[is_vertex]] = points.positions[is_vertex]
        self.placed = vertices_where(~np.isnan(self._rows[:, 0]))

    def positions(self, vertices: Vertices) -> Positions:
        return self._rows.take(vertices, axis=0, mode="clip")

    def unplaced(self) -> Vertices:
        return vertices_where(np.isnan(self._rows[:-1, 0]))

    def snap(self, positions: Positions, threads: int = 1) -> tuple[Vertices, Distances]:
        """The nearest vertex to each, and how far away it is."""
        self._check(positions)
        workers = min(threads, 1 + len(positions) // _POINTS_A_THREAD)
        lines, places = self._tree.query(self._in_space(positions), workers=workers)
        return self.placed[places], self._length(lines)

    def count_remote(self, positions: Positions) -> int:
        """Quickly, how many are so far off on the sphere that `snap` may try every vertex."""
        self._check(positions)
        if not self.in_degrees:
            return 0
        lines = self._tree.query(
            self._in_space(positions), distance_upper_bound=REMOTE / EARTH_RADIUS
        )[0]
        return int(np.isinf(lines).sum())

    def far_notice(self, offsets: Distances) -> str | None:
        """What to say of snapped points, if some are far from every vertex."""
        if not (count := np.count_nonzero(offsets > self._far)):
            return None
        unit = " m" if self.in_degrees else ""
        most = f"{offsets.max():,.0f}" if offsets.max() >= 100 else f"{offsets.max():.3g}"
        return (
            f"points far from the network: {count:,} of {len(offsets):,}, up to {most}{unit} from "
            "the nearest vertex. Are the coordinates swapped, or in another projection?"
        )

    def _check(self, positions: Positions) -> None:
        if (faults := position_faults(positions, self.system)).any():
            at = int(faults.argmax())
            raise InputError(f"point {at + 1}: {position_fault(positions[at], self.system)}")

    @cached_property
    def _far(self) -> float:
        """Several times the spacing of the sparser vertices, or else the width of the network."""
        tree = self._tree
        spacings = tree.query(tree.data[:: 1 + tree.n // _SAMPLE], k=[min(2, tree.n)])[0]
        width = np.linalg.norm(tree.maxes - tree.mins)
        far = float(self._length(min(_FAR_SPACINGS * np.quantile(spacings, 0.9) or width, width)))
        return max(far, _NEVER_FAR) if self.in_degrees else far

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        if not len(self.placed):
            raise InputError("none of the oracle's vertices has coordinates")
        return KDTree(self._in_space(self.positions(self.placed)), balanced_tree=False)

    def _in_space(self, positions: Positions) -> Any:
        """The first vertex comes to lie on the first axis."""
        if not self.in_degrees:
            return positions
        first = self._rows[self.placed[0]]
        longitudes, latitudes = np.radians(positions - (first[0], 0)).T
        across, up, tilt = np.cos(latitudes), np.sin(latitudes), np.radians(first[1])
        ahead, cos, sin = across * np.cos(longitudes), np.cos(tilt), np.sin(tilt)
        return np.stack(
            [cos * ahead + sin * up, across * np.sin(longitudes), cos * up - sin * ahead], axis=1
        )

    def _length(self, lines: Any) -> Any:
        return 2 * EARTH_RADIUS * np.arcsin(np.minimum(lines / 2, 1)) if self.in_degrees else lines


def as_positions(xs: object, ys: object) -> Positions:
    """From a caller's two sequences, or two numbers."""
    try:
        columns = [np.atleast_1d(np.asarray(each, np.float64)) for each in (xs, ys)]
    except (TypeError, ValueError) as error:
        raise InputError(f"coordinates must be numbers: {error}") from None
    if columns[0].ndim != 1 or columns[0].shape != columns[1].shape:
        shapes = " and ".join(str(each.shape) for each in columns)
        raise InputError(f"expected two columns of the same length, not the shapes {shapes}")
    return np.stack(columns, axis=1)
