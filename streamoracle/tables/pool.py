"""The storage of a bunch table: a sorted row for each vertex, all in one pool.

A row that outgrows its capacity moves to the pool's free end. A kernel that finds the pool full
returns early, and its caller repacks the pool into a larger one and calls it again.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamoracle.compute.jit import inline, kernel
from streamoracle.compute.threads import in_parallel, split
from streamoracle.edges.batch import Counts, Distances, Vertices
from streamoracle.edges.entries import Entries, Rows
from streamoracle.tables.rule import CHANGED_THIS_BATCH, CHANGED_THIS_PASS, improves

_WORTH_A_THREAD = 1 << 13  # rows


class Pool(NamedTuple):
    start: Counts
    size: Counts
    capacity: Counts
    hubs: Vertices
    distances: Distances
    fresh: NDArray[np.bool_]  # changed since the last settling; False all through the free end
    used: Counts  # a single number: where the free end begins
    threshold: Distances  # a vertex keeps only entries below its threshold
    recency: NDArray[np.uint8]
    longest_row: int  # the number of sources

    @classmethod
    def empty(cls, threshold: Distances, sources: int) -> Pool:
        start, size, capacity = np.zeros((3, len(threshold)), np.int64)
        recency = np.zeros(len(threshold), np.uint8)
        return cls(
            start, size, capacity, *_slots(0), np.zeros(1, np.int64), threshold, recency, sources
        )

    @property
    def entries(self) -> int:
        return int(self.size.sum())

    def rows(self, start: int = 0, stop: int | None = None) -> Rows:
        return Rows(self.start[start:stop], self.size[start:stop], self.hubs, self.distances)

    @staticmethod
    @inline
    def read(pool: Pool, vertex: Any, hub: Any, guess: Any) -> tuple[float, int, int]:
        """See `tables.repair`."""
        slot = pool.start[vertex] + guess
        if not holds(pool, vertex, hub, slot):
            slot = locate(pool, vertex, hub)
        if holds(pool, vertex, hub, slot):
            return pool.distances[slot], slot, slot - pool.start[vertex]
        return np.inf, -1, slot - pool.start[vertex]

    @staticmethod
    @inline
    def shorten(pool: Pool, vertex: Any, slot: Any, distance: float) -> bool:
        if distance >= pool.distances[slot]:
            return False
        pool.distances[slot], pool.recency[vertex] = distance, CHANGED_THIS_PASS
        return True

    def repacked(self, capacity: Counts, spare: int, threads: int = 1) -> Pool:
        """A copy in which each row has this capacity and the free end `spare` slots."""
        used = int(capacity.sum())
        hubs, distances, fresh = _slots(used + spare)
        pool = self._replace(
            start=np.cumsum(capacity) - capacity,
            size=self.size.copy(),
            capacity=capacity,
            hubs=hubs,
            distances=distances,
            fresh=fresh,
            used=np.array([used]),
        )
        if self.used[0]:
            parts = split(len(capacity), threads, _WORTH_A_THREAD)
            in_parallel(lambda part: _copy_rows(self, pool, part.start, part.stop), parts, threads)
        return pool

    def enlarged(self) -> Pool:
        """A copy with room to grow in every row, and for any one row to move."""
        capacity = np.minimum(self.size + self.size // 8 + 1, self.longest_row)
        return self.repacked(capacity, int(capacity.sum()) // 2 + self.longest_row + 1024)


def _slots(count: int) -> tuple[Vertices, Distances, NDArray[np.bool_]]:
    """Pages that are never written cost no memory: the free end, and most of `fresh`."""
    return np.empty(count, np.uint32), np.empty(count), np.zeros(count, np.bool_)


def merge_rows(parts: Sequence[Rows]) -> Rows:
    """The same vertices' rows from shards that have no hub in common, as one."""
    merged = parts[0]
    for part in parts[1:]:
        size = merged.size + part.size
        both = Rows.from_sizes(size, np.empty(size.sum(), np.uint32), np.empty(size.sum()))
        _merge(merged, part, both)
        merged = both
    return merged


@inline
def bisect(hubs: Vertices, low: Any, high: Any, hub: Any) -> Any:
    """The place between `low` and `high` that a hub has, or would have, among sorted ones."""
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if hubs[middle] < hub else (low, middle)
    return low


@inline
def locate(pool: Pool, vertex: Any, hub: Any) -> Any:
    """The slot in which the vertex has, or would have, its entry for the hub."""
    return bisect(pool.hubs, pool.start[vertex], pool.start[vertex] + pool.size[vertex], hub)


@inline
def holds(pool: Pool, vertex: Any, hub: Any, slot: Any) -> bool:
    return slot < pool.start[vertex] + pool.size[vertex] and pool.hubs[slot] == hub


@inline
def _move(old: Pool, origin: Any, new: Pool, slot: Any) -> None:
    new.hubs[slot], new.distances[slot] = old.hubs[origin], old.distances[origin]
    if new.fresh[slot] != old.fresh[origin]:
        new.fresh[slot] = old.fresh[origin]


@inline
def make_room(pool: Pool, vertex: Any, extra: Any) -> bool:
    """Let a row take `extra` more entries. False if the pool is too full."""
    needed = min(pool.size[vertex] + extra, pool.longest_row)
    if needed <= pool.capacity[vertex]:
        return True
    capacity = min(needed + needed // 2 + 2, pool.longest_row)
    if pool.used[0] + capacity > len(pool.hubs):
        return False
    for at in range(pool.size[vertex]):
        _move(pool, pool.start[vertex] + at, pool, pool.used[0] + at)
    pool.start[vertex], pool.capacity[vertex] = pool.used[0], capacity
    pool.used[0] += capacity
    return True


@inline
def store(pool: Pool, vertex: Any, hub: Any, slot: Any, distance: float, fresh: bool) -> None:
    """Write an entry at the slot that `locate` gave. The row must have room."""
    if not holds(pool, vertex, hub, slot):
        for later in range(pool.start[vertex] + pool.size[vertex], slot, -1):
            _move(pool, later - 1, pool, later)
        pool.size[vertex] += 1
    pool.hubs[slot], pool.distances[slot], pool.fresh[slot] = hub, distance, fresh
    pool.recency[vertex] = CHANGED_THIS_BATCH


@kernel
def offer_entries(
    pool: Pool, entries: Entries, weights: Distances, slack: float, fresh: bool, first: int
) -> tuple[int, int]:
    """Offer entries from `first` on. Returns where it stopped and how many were taken."""
    taken = 0
    for at in range(first, len(weights)):
        vertex, hub, distance = entries.vertices[at], entries.hubs[at], entries.distances[at]
        if not improves(distance, weights[at], slack, pool.threshold[vertex]):
            continue
        slot = locate(pool, vertex, hub)
        place = slot - pool.start[vertex]  # in the row, which `make_room` may move
        if holds(pool, vertex, hub, slot):
            if not improves(distance, weights[at], slack, pool.distances[slot]):
                continue
        elif not make_room(pool, vertex, 1):
            return at, taken
        store(pool, vertex, hub, pool.start[vertex] + place, distance + weights[at], fresh)
        taken += 1
    return len(weights), taken


@kernel
def take_fresh_entries(pool: Pool, entries: Entries) -> int:
    count = 0
    for vertex in range(len(pool.size)):
        row = pool.fresh[pool.start[vertex] : pool.start[vertex] + pool.size[vertex]]
        marked = 0
        for at in range(len(row)):
            marked += row[at]
        if not marked:
            continue
        for at in range(len(row)):
            if row[at]:
                row[at] = False
                entries.vertices[count] = vertex
                entries.hubs[count] = pool.hubs[pool.start[vertex] + at]
                entries.distances[count] = pool.distances[pool.start[vertex] + at]
                count += 1
    return count


@kernel
def append_rows(
    pool: Pool, first: int, rows: Rows, owned: NDArray[np.bool_], changed: NDArray[np.bool_]
) -> None:
    """Copy rows to the free end, which must have room for them all."""
    slot = pool.used[0]
    for row in range(len(rows.size)):
        vertex, start = first + row, slot
        for at in range(rows.start[row], rows.start[row] + rows.size[row]):
            pool.hubs[slot], pool.distances[slot] = rows.hubs[at], rows.distances[at]
            slot += owned[rows.hubs[at]] and rows.distances[at] < pool.threshold[vertex]
        pool.start[vertex] = start
        pool.size[vertex] = pool.capacity[vertex] = slot - start
        if changed[vertex]:
            pool.recency[vertex] = CHANGED_THIS_BATCH
            for at in range(start, slot):
                pool.fresh[at] = True
    pool.used[0] = slot


@kernel
def _copy_rows(old: Pool, new: Pool, first: int, stop: int) -> None:
    for vertex in range(first, stop):
        for at in range(old.size[vertex]):
            _move(old, old.start[vertex] + at, new, new.start[vertex] + at)


@kernel
def _merge(left: Rows, right: Rows, both: Rows) -> None:
    for row in range(len(both.size)):
        i, j = left.start[row], right.start[row]
        left_end, right_end = i + left.size[row], j + right.size[row]
        for slot in range(both.start[row], both.start[row] + both.size[row]):
            if j == right_end or (i < left_end and left.hubs[i] < right.hubs[j]):
                both.hubs[slot], both.distances[slot] = left.hubs[i], left.distances[i]
                i += 1
            else:
                both.hubs[slot], both.distances[slot] = right.hubs[j], right.distances[j]
                j += 1
