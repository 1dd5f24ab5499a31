"""The last version's entries, looked up by the next version's vertex numbers."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamoracle.compute.jit import inline, kernel
from streamoracle.edges.batch import MISSING, Distances, Vertices, vertices_where
from streamoracle.edges.entries import Entries
from streamoracle.store.packing import unpack
from streamoracle.store.sketches import HUB_BITS, NEAR_EDGE, Sketches


class Stored(NamedTuple):
    sketches: Sketches
    rows: int  # sparse rows for each vertex; a level from `rows` up is in the dense matrix
    unreachable: float
    levels: NDArray[np.uint8]
    numbers: Vertices  # by old number, the new one
    old: Vertices  # by new number, the old one or MISSING
    top_hubs: Vertices  # in the order of the old columns
    column: Vertices  # by new number, a top hub's old column

    @classmethod
    def of(cls, sketches: Sketches, levels: NDArray[np.uint8], numbers: Vertices) -> Stored:
        old, column = np.full((2, len(levels)), MISSING, np.uint32)
        old[numbers] = np.arange(len(numbers))
        rows = sketches.rows_per_vertex
        top_hubs = vertices_where((levels >= rows) & (old != MISSING))
        column[top_hubs] = np.arange(len(top_hubs))
        return cls(sketches, rows, sketches.unreachable, levels, numbers, old, top_hubs, column)

    def bunches(self, vertices: Vertices) -> list[Entries]:
        """The entries at each level, lowest first. Their owners are indices into `vertices`."""
        places = vertices_where(self.old[vertices] != MISSING)
        if not len(places):
            return [Entries.empty()] * (self.rows + (len(self.top_hubs) > 0))
        levels = unpack(self.sketches.take(self.old[vertices[places]]), self.old[self.top_hubs])
        found = (rows.to_entries() for rows in levels)
        real = (each.take(each.distances < np.inf) for each in found)
        return [
            Entries(places[each.vertices], self.numbers[each.hubs], each.distances) for each in real
        ]

    def near_edges(self, vertices: Vertices) -> Entries:
        known = vertices[self.old[vertices] != MISSING]
        places, hubs, weights = self.sketches.take(self.old[known]).near_edges()
        return Entries(known[places], self.numbers[hubs], weights)

    def look_up(self, vertices: Vertices, hubs: Vertices) -> tuple[Distances, NDArray[np.bool_]]:
        """Each entry's distance, infinite if there is none, and whether it is a near edge."""
        distances, is_near = np.empty(len(hubs)), np.empty(len(hubs), np.bool_)
        _look_up_all(self, vertices, hubs, distances, is_near)
        return distances, is_near

    @staticmethod
    @inline
    def read(stored: Stored, vertex: Any, hub: Any, guess: Any) -> tuple[float, int, int]:
        """See `tables.repair`. A near edge is no entry, and no entry can be overwritten."""
        distance, is_near = look_up(stored, vertex, hub)
        return (np.inf if is_near else distance), -1, guess

    @staticmethod
    @inline
    def shorten(stored: Stored, vertex: Any, slot: Any, distance: float) -> bool:
        return False


@inline
def look_up(stored: Stored, vertex: Any, hub: Any) -> tuple[float, bool]:
    top, offsets, entries = stored.sketches
    owner, wanted, level = stored.old[vertex], stored.old[hub], stored.levels[hub]
    if owner == MISSING or wanted == MISSING:
        return np.inf, False
    if level >= stored.rows:
        distance = float(top[owner, stored.column[hub]])
        return (distance if distance < stored.unreachable else np.inf), False
    row = (owner + 1) * stored.rows - 1 - level
    low, high = offsets[row], offsets[row + 1]
    while low < high:
        middle = (low + high) >> 1
        found = entries[middle]["hub"]
        if found & HUB_BITS == wanted:
            return float(entries[middle]["distance"]), found >= NEAR_EDGE
        low, high = (middle + 1, high) if found & HUB_BITS < wanted else (low, middle)
    return np.inf, False


@kernel
def _look_up_all(
    stored: Stored,
    vertices: Vertices,
    hubs: Vertices,
    distances: Distances,
    is_near: NDArray[np.bool_],
) -> None:
    for at in range(len(hubs)):
        distances[at], is_near[at] = look_up(stored, vertices[at], hubs[at])
