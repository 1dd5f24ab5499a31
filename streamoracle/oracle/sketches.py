"""The sketches of a run of vertices, laid out as they are stored and queried.

Every vertex has an entry for each top-level hub of its component, so that level is a dense matrix
without hub numbers. The lower levels are rows of (hub, distance), sorted by hub, highest level
first. Distances take four bytes where they are whole and below 2^31, and eight otherwise.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from streamoracle.edges.batch import Counts, Distances

NARROW, WIDE = np.dtype("<u4"), np.dtype("<f8")
NARROW_LIMIT = 2**31  # so that the sum of two distances stays below NARROW_UNREACHABLE
NARROW_UNREACHABLE = 2**32 - 1


def entry_type(distance: DTypeLike) -> np.dtype[Any]:
    return np.dtype([("hub", "<u4"), ("distance", distance)])


def as_distances(stored: NDArray[Any]) -> Distances:
    """Stored distances of either width as floats, with a true infinity."""
    distances = stored.astype(np.float64, order="C")
    if stored.dtype == NARROW:
        distances[stored == NARROW_UNREACHABLE] = np.inf
    return distances


class Sketches(NamedTuple):
    top: NDArray[Any]  # vertices × top-level hubs
    offsets: Counts  # into `entries`: k − 1 rows for each vertex, and the end
    entries: NDArray[Any]

    @property
    def vertices(self) -> int:
        return len(self.top)

    @property
    def lower_levels(self) -> int:
        return (len(self.offsets) - 1) // len(self.top)

    def count_entries(self) -> int:
        unreachable = NARROW_UNREACHABLE if self.top.dtype == NARROW else np.inf
        return int(np.count_nonzero(self.top != unreachable)) + len(self.entries)

    def section(self, start: int, stop: int) -> Sketches:
        """Vertices `start` to `stop`, numbered from 0. Hubs keep their numbers."""
        rows = self.lower_levels
        offsets = self.offsets[start * rows : stop * rows + 1].clip(0, len(self.entries))
        offsets = np.maximum.accumulate(offsets)  # they may come from a damaged file
        entries = self.entries[offsets[0] : offsets[-1]]
        return Sketches(self.top[start:stop], offsets - offsets[0], entries)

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
