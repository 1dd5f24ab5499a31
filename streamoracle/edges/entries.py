"""Table entries outside a table: an entry says that a path of this length joins hub and vertex."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamoracle.edges.batch import Counts, Distances, Vertices
from streamoracle.edges.runs import places_in


class Entries(NamedTuple):
    """Entries one by one, in any order."""

    vertices: Vertices
    hubs: Vertices
    distances: Distances

    @classmethod
    def empty(cls) -> Entries:
        return cls.allocate(0)

    @classmethod
    def allocate(cls, size: int) -> Entries:
        return cls(np.empty(size, np.uint32), np.empty(size, np.uint32), np.empty(size))

    @classmethod
    def join(cls, parts: Sequence[Entries]) -> Entries:
        return cls(*(np.concatenate(column) for column in zip(cls.empty(), *parts, strict=True)))

    @property
    def size(self) -> int:
        return len(self.distances)

    def take(self, which: slice | NDArray[Any]) -> Entries:
        return Entries(self.vertices[which], self.hubs[which], self.distances[which])

    def to_rows(self, start: int, stop: int) -> Rows:
        """As the rows of vertices `start` to `stop`, which must be all that have entries."""
        order = np.argsort(self.vertices.astype(np.uint64) << np.uint64(32) | self.hubs)
        size = np.bincount(self.vertices - np.uint32(start), minlength=stop - start)
        return Rows.from_sizes(size, self.hubs[order], self.distances[order])


class Rows(NamedTuple):
    """The entries of consecutive vertices, a row a vertex, each row sorted by hub.

    Row i is `size[i]` entries from `start[i]`. Rows that a table hands out share its memory: they
    are valid until it next changes, and `compact` them before storing or sending them.
    """

    start: Counts
    size: Counts
    hubs: Vertices
    distances: Distances

    @classmethod
    def from_sizes(cls, size: Counts, hubs: Vertices, distances: Distances) -> Rows:
        """Rows that lie end to end."""
        return cls(np.cumsum(size) - size, size, hubs, distances)

    def section(self, start: int, stop: int) -> Rows:
        return self._replace(start=self.start[start:stop], size=self.size[start:stop])

    def compact(self) -> Rows:
        """A copy with nothing between the rows."""
        places = places_in(self.start, self.size)
        return Rows.from_sizes(self.size.copy(), self.hubs[places], self.distances[places])

    def to_entries(self, first: int = 0) -> Entries:
        """The entries, given that the first row is vertex `first`'s."""
        vertices = np.arange(first, first + len(self.size), dtype=np.uint32)
        rows = self.compact()
        return Entries(np.repeat(vertices, self.size), rows.hubs, rows.distances)
