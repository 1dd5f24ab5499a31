"""The core's labels while they grow, hub after hub."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from streamoracle.compute.jit import kernel
from streamoracle.edges.entries import Entries, Rows
from streamoracle.tables.pool import Pool, make_room

PEAK_ENTRY_BYTES = 36  # with the room to grow, and while the pool is copied


class GrowingLabels:
    """`on_growth` is told how many bytes they are about to take, and may raise."""

    def __init__(self, vertices: int, on_growth: Callable[[int], None]) -> None:
        self._pool, self._on_growth = Pool.empty(np.empty(vertices), vertices), on_growth
        self._entries = 0

    def rows(self) -> Rows:
        return self._pool.rows()

    def append(self, entries: Entries) -> None:
        """Each vertex's entries must come in the order of their hubs."""
        self._entries += entries.size
        self._on_growth(self._entries * PEAK_ENTRY_BYTES)
        done = 0
        while (done := _append(self._pool, entries, done)) < entries.size:
            self._pool = self._pool.enlarged()

    def finish(self) -> Rows:
        """Rows that lie end to end, in arrays of their own."""
        return self._pool.repacked(self._pool.size.copy(), spare=0).rows()


@kernel
def _append(pool: Pool, entries: Entries, first: int) -> int:
    """Returns where it stopped, early if the pool is full."""
    for at in range(first, len(entries.hubs)):
        vertex = entries.vertices[at]
        if not make_room(pool, vertex, 1):
            return at
        slot = pool.start[vertex] + pool.size[vertex]
        pool.hubs[slot], pool.distances[slot] = entries.hubs[at], entries.distances[at]
        pool.size[vertex] += 1
    return len(entries.hubs)
