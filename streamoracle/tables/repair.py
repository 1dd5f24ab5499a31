"""Settling a bunch table after a change: truncated Dijkstra from the entries that changed.

Each source is searched by itself, reading the table only where the search arrives, so the cost
follows the size of the change and not that of the table.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamoracle.compute.jit import kernel
from streamoracle.edges.batch import Distances, Vertices
from streamoracle.edges.entries import Entries
from streamoracle.tables.graph import Graph
from streamoracle.tables.heap import Heap, pop, push
from streamoracle.tables.pool import Pool, holds, locate
from streamoracle.tables.rule import improves

_CHUNK_ENTRIES = 1 << 19


class _Search(NamedTuple):
    best: Distances  # the threshold, wherever the current search has not looked
    seen: NDArray[np.bool_]  # looked up in the table
    visited: Vertices


def deal_by_source(changed: Entries, hands: int) -> Iterator[Entries]:
    """The changed entries in `hands` shares, each grouped by source, no source in two."""
    changed = changed.take(np.argsort(changed.hubs))
    hand = np.cumsum(np.diff(changed.hubs, prepend=changed.hubs[:1]) != 0) % hands
    return (changed.take(hand == index) for index in range(hands))


class Repair:
    """One thread's searches. It only reads the table, and hands back updates chunk by chunk."""

    def __init__(self, changed: Entries, graph: Graph, threshold: Distances) -> None:
        count, room = graph.vertices, graph.vertices + _CHUNK_ENTRIES
        self._changed, self._graph, self._heap = changed, graph, Heap.for_vertices(count)
        self._search = _Search(threshold.copy(), np.zeros(count, bool), np.empty(count, np.uint32))
        self._updates = Entries(
            np.empty(room, np.uint32), np.empty(room, np.uint32), np.empty(room)
        )

    @property
    def done(self) -> bool:
        return not self._changed.size

    def step(self, pool: Pool) -> Entries:
        """The updates of some more sources, valid until the next step."""
        taken, found = _repair(
            pool, self._graph, self._changed, self._search, self._heap, self._updates
        )
        self._changed = self._changed.take(slice(taken, None))
        return self._updates.take(slice(found))


@kernel
def _repair(
    pool: Pool, graph: Graph, changed: Entries, search: _Search, heap: Heap, updates: Entries
) -> tuple[int, int]:
    best, seen, visited = search
    taken = found = 0
    while taken < len(changed.hubs) and found + len(best) <= len(updates.hubs):
        source, queued, count = changed.hubs[taken], 0, 0
        while taken < len(changed.hubs) and changed.hubs[taken] == source:
            vertex = changed.vertices[taken]
            best[vertex], seen[vertex], visited[count] = changed.distances[taken], True, vertex
            queued = push(heap, queued, best[vertex], vertex)
            count += 1
            taken += 1
        while queued:
            vertex = pop(heap, queued)
            queued -= 1
            distance = best[vertex]
            updates.vertices[found], updates.hubs[found] = vertex, source
            updates.distances[found] = distance
            found += 1
            for arc in range(graph.offsets[vertex], graph.offsets[vertex + 1]):
                target, weight = graph.targets[arc], graph.weights[arc]
                if not improves(distance, weight, 1.0, best[target]):
                    continue
                if not seen[target]:
                    seen[target], visited[count] = True, target
                    count += 1
                    slot = locate(pool, target, source)
                    if holds(pool, target, source, slot):
                        best[target] = pool.distances[slot]
                if improves(distance, weight, 1.0, best[target]):
                    best[target] = distance + weight
                    queued = push(heap, queued, best[target], target)
        for place in range(count):
            best[visited[place]], seen[visited[place]] = pool.threshold[visited[place]], False
    return taken, found
