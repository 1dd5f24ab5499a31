"""The core's labels while they grow, hub after hub."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from streamoracle.compute.intrinsics import prefetch
from streamoracle.compute.jit import kernel
from streamoracle.edges.entries import Entries, Rows
from streamoracle.tables.pool import Pool, make_room

PEAK_ENTRY_BYTES = 36  # with the room to grow, and while the pool is copied
_LEAST_ROOM = 8  # entries, in each row
_AHEAD = 12  # entries

# It is told the bytes that labels are about to take, and about how many vertices have had their
# turn. It may raise.
OnGrowth = Callable[[int, int], None]


class GrowingLabels:
    def __init__(self, vertices: int, threads: int, on_growth: OnGrowth) -> None:
        self._pool, self._on_growth = Pool.empty(np.empty(vertices), vertices), on_growth
        self._entries, self._threads = 0, threads

    def rows(self) -> Rows:
        return self._pool.rows()

    def append(self, entries: Entries) -> None:
        """Each vertex's entries must come in the order of their hubs."""
        self._entries += entries.size
        if entries.size:
            self._on_growth(self._entries * PEAK_ENTRY_BYTES, int(entries.hubs[-1]))
        done = 0
        while (done := _append(self._pool, entries, done)) < entries.size:
            pool = self._pool  # all rows grow at once, so each gets more room than a bunch would
            capacity = np.minimum(pool.size + pool.size // 2 + _LEAST_ROOM, pool.longest_row)
            spare = int(capacity.sum()) // 4 + pool.longest_row
            self._pool = pool.repacked(capacity, spare, self._threads)

    def finish(self) -> Rows:
        """Rows that lie end to end, in arrays of their own."""
        return self._pool.repacked(self._pool.size.copy(), 0, self._threads).rows()


@kernel
def _append(pool: Pool, entries: Entries, first: int) -> int:
    """Returns where it stopped, early if the pool is full."""
    for at in range(first, len(entries.hubs)):
        vertex = entries.vertices[at]
        soon = entries.vertices[min(at + _AHEAD, len(entries.hubs) - 1)]
        prefetch(pool.hubs, pool.start[soon] + pool.size[soon])
        prefetch(pool.distances, pool.start[soon] + pool.size[soon])
        if not make_room(pool, vertex, 1):
            return at
        slot = pool.start[vertex] + pool.size[vertex]
        pool.hubs[slot], pool.distances[slot] = entries.hubs[at], entries.distances[at]
        pool.size[vertex] += 1
    return len(entries.hubs)
