"""Where vertices lie, and which of them is nearest to a point.

On the sphere the k-d tree holds unit vectors. The straight line between two of those grows with
the arc between them, so the nearest is the same, at the poles and across the date line too. The
vectors are turned so that a small network lies flat in the tree's cells. Lying across them, it
would be searched nearly whole for each far point.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from streamoracle.edges.batch import MISSING, Distances, Vertices, vertices_where
from streamoracle.edges.names import VertexNames
from streamoracle.edges.points import DEGREES, Points, Positions, position_fault, position_faults
from streamoracle.errors import InputError
from streamoracle.store.coordinates import Coordinates

EARTH_RADIUS = 6_371_008.8  # the mean, in metres
REMOTE = 500_000.0

_NEVER_FAR = 1000.0  # metres
_FAR_SPACINGS = 5
_SAMPLE = 1000  # vertices, for their spacing
_POINTS_A_THREAD = 4096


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
        """Find the nearest vertex to each position, and how far away it is."""
        self._check(positions)
        workers = min(threads, 1 + len(positions) // _POINTS_A_THREAD)
        lines, places = self._tree.query(self._in_space(positions), workers=workers)
        return self._distinct[places], self._length(lines)

    def count_remote(self, positions: Positions) -> int:
        """Count, quickly, the points so far off on the sphere that `snap` may try every vertex."""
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
    def _distinct(self) -> Vertices:
        """The first vertex at each position. A k-d tree would try all that share one."""
        positions = self.positions(self.placed).view(np.complex128).ravel()
        return self.placed[np.sort(np.unique(positions, return_index=True)[1])]

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        if not len(self.placed):
            raise InputError("none of the oracle's vertices has coordinates")
        return KDTree(self._in_space(self.positions(self._distinct)), balanced_tree=False)

    def _in_space(self, positions: Positions) -> Any:
        """Turn positions into the tree's vectors, with the first vertex on the first axis."""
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
    """Make positions of a caller's two sequences, or two numbers."""
    try:
        columns = [np.atleast_1d(np.asarray(each, np.float64)) for each in (xs, ys)]
    except (TypeError, ValueError) as error:
        raise InputError(f"coordinates must be numbers: {error}") from None
    if columns[0].ndim != 1 or columns[0].shape != columns[1].shape:
        shapes = " and ".join(str(each.shape) for each in columns)
        raise InputError(f"expected two columns of the same length, not the shapes {shapes}")
    return np.stack(columns, axis=1)


_maps: WeakKeyDictionary[Coordinates, Map] = WeakKeyDictionary()


def map_of(coordinates: Coordinates, names: VertexNames) -> Map:
    """Versions of an oracle that have the same vertices share one map, with its k-d tree."""
    if (known := _maps.get(coordinates)) is None or known.names is not names:
        if position_faults(coordinates.positions, coordinates.system).any():
            raise InputError("the oracle is damaged: its coordinates are no points")
        known = _maps[coordinates] = Map(names, coordinates.points())
    return known
