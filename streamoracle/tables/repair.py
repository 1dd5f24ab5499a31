"""Settling a bunch table after a change: truncated Dijkstra from the entries that changed.

Each source is searched by itself, reading the table only where the search arrives, so the cost
follows the size of the change and not that of the table. Threads shorten existing entries in place,
since no two share a source. A new entry would move its row, so those are handed back to be stored
while no search runs.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from streamoracle.compute.jit import inline, kernel
from streamoracle.edges.batch import Counts, Distances, Vertices
from streamoracle.edges.entries import Entries
from streamoracle.edges.graph import Graph
from streamoracle.edges.heap import Heap, pop, push
from streamoracle.tables.pool import Pool, holds, locate
from streamoracle.tables.rule import CHANGED_THIS_PASS, improves

_CHUNK_ENTRIES = 1 << 19
_UNSEEN, _ABSENT = -2, -1


class _Search(NamedTuple):
    best: Distances  # the threshold, wherever the current search has not looked
    slots: Counts  # of the source's entries in the pool, or _UNSEEN or _ABSENT
    visited: Vertices


def split_by_source(changed: Entries, count: int) -> Iterator[Entries]:
    """The changed entries in `count` shares, each grouped by source, no source in two."""
    changed = changed.take(np.argsort(changed.hubs))
    share = np.cumsum(np.diff(changed.hubs, prepend=changed.hubs[:1]) != 0) % count
    return (changed.take(share == index) for index in range(count))


class Repair:
    """One thread's searches."""

    def __init__(self, changed: Entries, graph: Graph, threshold: Distances) -> None:
        count = graph.vertices
        self.shortened = 0
        self._changed, self._graph, self._heap = changed, graph, Heap.for_vertices(count)
        self._search = _Search(
            threshold.copy(), np.full(count, _UNSEEN), np.empty(count, np.uint32)
        )
        self._new = Entries.allocate(count + _CHUNK_ENTRIES)

    @property
    def done(self) -> bool:
        return not self._changed.size

    def step(self, pool: Pool) -> Entries:
        """Search from some more sources. Returns their new entries, valid until the next step."""
        taken, shortened, found = _repair(
            pool, self._graph, self._changed, self._search, self._heap, self._new
        )
        self._changed = self._changed.take(slice(taken, None))
        self.shortened += shortened
        return self._new.take(slice(found))


@inline
def _look_up(pool: Pool, search: _Search, vertex: Any, source: Any, guess: Any) -> Any:
    """Read the vertex's entry. Returns its place in the row, a good guess for the next row."""
    slot = pool.start[vertex] + guess
    if not holds(pool, vertex, source, slot):
        slot = locate(pool, vertex, source)
    search.slots[vertex] = _ABSENT
    if holds(pool, vertex, source, slot):
        search.slots[vertex], search.best[vertex] = slot, pool.distances[slot]
    return slot - pool.start[vertex]


@kernel
def _repair(
    pool: Pool, graph: Graph, changed: Entries, search: _Search, heap: Heap, new: Entries
) -> tuple[int, int, int]:
    """Returns how many changed entries it took, how many it shortened, and how many are new."""
    best, slots, visited = search
    taken = shortened = found = guess = 0
    while taken < len(changed.hubs) and found + len(best) <= len(new.hubs):
        source, queued, count = changed.hubs[taken], 0, 0
        while taken < len(changed.hubs) and changed.hubs[taken] == source:
            vertex = visited[count] = changed.vertices[taken]
            guess = _look_up(pool, search, vertex, source, guess)
            queued = push(heap, queued, best[vertex], vertex)
            count += 1
            taken += 1
        while queued:
            vertex = pop(heap, queued)
            queued -= 1
            distance = best[vertex]
            if slots[vertex] == _ABSENT:
                new.vertices[found], new.hubs[found], new.distances[found] = (
                    vertex,
                    source,
                    distance,
                )
                found += 1
            elif distance < pool.distances[slots[vertex]]:
                pool.distances[slots[vertex]], pool.recency[vertex] = distance, CHANGED_THIS_PASS
                shortened += 1
            for arc in range(graph.offsets[vertex], graph.offsets[vertex + 1]):
                target, weight = graph.targets[arc], graph.weights[arc]
                if improves(distance, weight, 1.0, best[target]) and slots[target] == _UNSEEN:
                    guess, visited[count] = _look_up(pool, search, target, source, guess), target
                    count += 1
                if improves(distance, weight, 1.0, best[target]):
                    best[target] = distance + weight
                    queued = push(heap, queued, best[target], target)
        for place in range(count):
            best[visited[place]], slots[visited[place]] = pool.threshold[visited[place]], _UNSEEN
    return taken, shortened, found
