"""The sketches of a run of vertices, laid out as they are stored and queried.

Hubs that most vertices have form a dense matrix, without hub numbers: Thorup and Zwick's top level,
or the first hubs of hub labels. The other entries are rows of (hub, distance), sorted by hub: a row
for each lower level, highest first, or a single one for hub labels. A near edge lies in the row of
its far end's level, marked by the top bit of `hub`. Distances take four bytes where they are whole
and below 2^31, and eight otherwise.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from streamoracle.edges.batch import Counts, Distances, Edges, Vertices
from streamoracle.edges.runs import offsets_of, places_in

NARROW, WIDE = np.dtype("<u4"), np.dtype("<f8")
NARROW_LIMIT = 2**31  # so that the sum of two distances stays below NARROW_UNREACHABLE
NARROW_UNREACHABLE = 2**32 - 1
NEAR_EDGE = 2**31  # in `hub`: the distance is an edge's weight, and so gives no lower bound
HUB_BITS = NEAR_EDGE - 1


def entry_type(distance: DTypeLike) -> np.dtype[Any]:
    return np.dtype([("hub", "<u4"), ("distance", distance)])


def unreachable_in(width: np.dtype[Any]) -> float:
    """What a dense matrix of this width holds for a hub that a vertex lacks."""
    return float(NARROW_UNREACHABLE) if width == NARROW else np.inf


def as_distances(stored: NDArray[Any]) -> Distances:
    """Stored distances of either width as floats, with a true infinity."""
    distances = stored.astype(np.float64, order="C")
    if stored.dtype == NARROW:
        distances[stored == NARROW_UNREACHABLE] = np.inf
    return distances


class Sketches(NamedTuple):
    top: NDArray[Any]  # vertices × dense hubs, of which there may be none
    offsets: Counts  # into `entries`: the same number of rows for each vertex, and the end
    entries: NDArray[Any]

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray[Any]], vertices: int) -> Sketches:
        top = arrays["top"].reshape(vertices, len(arrays["top"]) // vertices)
        return cls(top, arrays["offsets"], arrays["entries"])

    @property
    def vertices(self) -> int:
        return len(self.top)

    @property
    def rows_per_vertex(self) -> int:
        return (len(self.offsets) - 1) // max(len(self.top), 1)

    @property
    def unreachable(self) -> float:
        return unreachable_in(self.top.dtype)

    def locate(self, rows: Counts, hubs: Vertices) -> tuple[Counts, NDArray[np.bool_]]:
        """The place in `entries` that each hub has or would have in its row, and if it is there."""
        low, end, stored = self.offsets[rows], self.offsets[rows + 1], self.entries["hub"]
        if not len(stored):
            return low, np.zeros(len(rows), np.bool_)
        size = end - low
        while size.any():
            half = size >> 1
            middle = stored[np.minimum(low + half, len(stored) - 1)] & HUB_BITS
            is_beyond = (middle < hubs) & (size > 0)
            low, size = low + is_beyond * (half + 1), np.where(is_beyond, size - half - 1, half)
        return low, (low < end) & (stored[np.minimum(low, len(stored) - 1)] & HUB_BITS == hubs)

    def take(self, vertices: Vertices) -> Sketches:
        """Some vertices, numbered from 0. Hubs keep their numbers."""
        rows = self.rows_per_vertex
        chosen = (vertices.astype(np.int64)[:, None] * rows + np.arange(rows)).ravel()
        first, sizes = self.offsets[chosen], self.offsets[chosen + 1] - self.offsets[chosen]
        return Sketches(
            self.top[vertices], offsets_of(sizes), self.entries.take(places_in(first, sizes))
        )

    def entries_of(self, vertex: int) -> NDArray[Any]:
        """All that are not in the dense matrix."""
        rows = self.rows_per_vertex
        return self.entries[self.offsets[vertex * rows] : self.offsets[(vertex + 1) * rows]]

    def near_edges(self) -> Edges:
        places = np.flatnonzero(self.entries["hub"] >= NEAR_EDGE)
        rows, found = np.searchsorted(self.offsets, places, side="right") - 1, self.entries[places]
        owners = (rows // max(self.rows_per_vertex, 1)).astype(np.uint32)
        return Edges(
            owners, found["hub"] & np.uint32(HUB_BITS), found["distance"].astype(np.float64)
        )

    def count_entries(self) -> int:
        """Near edges included."""
        dense = np.count_nonzero(self.top != self.top.dtype.type(self.unreachable))
        return int(dense) + len(self.entries)

    def section(self, start: int, stop: int) -> Sketches:
        """Vertices `start` to `stop`, numbered from 0. Hubs keep their numbers."""
        rows = self.rows_per_vertex
        offsets = self.offsets[start * rows : stop * rows + 1].clip(0, len(self.entries))
        offsets = np.maximum.accumulate(offsets)  # they may come from a damaged file
        entries = self.entries[offsets[0] : offsets[-1]]
        return Sketches(self.top[start:stop], offsets - offsets[0], entries)

    def split(self, parts: int) -> Sketches:
        """As `parts` times as many vertices, which share out each one's columns and rows."""
        return self._replace(
            top=self.top.reshape(self.vertices * parts, self.top.shape[1] // parts)
        )

    def widened(self) -> Sketches:
        if self.top.dtype == WIDE:
            return self
        return Sketches(as_distances(self.top), self.offsets, self.entries.astype(entry_type(WIDE)))

    @classmethod
    def join(cls, parts: Sequence[Sketches]) -> Sketches:
        """The parts must be of one width."""
        sizes = np.concatenate([[0], *(np.diff(part.offsets) for part in parts)])
        top = np.concatenate([part.top for part in parts])
        return cls(top, np.cumsum(sizes), np.concatenate([part.entries for part in parts]))
