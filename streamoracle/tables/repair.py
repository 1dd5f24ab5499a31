"""Truncated Dijkstra from the entries that have changed, in a bunch table or a stored oracle.

Each source is searched by itself, reading entries only where the search arrives, so the cost
follows the size of the change and not that of the table. A store has two helpers for kernels:

- `read(store, vertex, source, guess)` gives the entry's distance (infinite if there is none), its
  slot (negative if it cannot be overwritten), and a guess of its place in the next row;
- `shorten(store, vertex, slot, distance)` overwrites it. No two threads share a source.

All other entries that a search finds are handed back, to be stored while no search runs.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from streamoracle.compute.jit import helper_of_class, inline, kernel
from streamoracle.compute.threads import in_parallel
from streamoracle.edges.batch import Counts, Distances, Vertices
from streamoracle.edges.entries import Entries
from streamoracle.edges.graph import Graph
from streamoracle.edges.heap import Heap, pop, push
from streamoracle.tables.rule import improves

_CHUNK_ENTRIES = 1 << 19
_UNSEEN = -2
_read, _shorten = helper_of_class("read"), helper_of_class("shorten")


class _Search(NamedTuple):
    threshold: Distances
    best: Distances  # the threshold, wherever the current search has not looked
    slots: Counts  # of the source's entries in the store, or _UNSEEN
    visited: Vertices


def repair(
    store: Callable[[], Any], changed: Entries, graph: Graph, threshold: Distances, threads: int
) -> Iterator[tuple[int, Entries]]:
    """Yields, step by step, how many entries were overwritten and the entries that were not.

    The entries are valid until the next step. The caller may replace its store between steps.
    """
    changed = changed.take(np.argsort(changed.hubs))
    share = np.cumsum(np.diff(changed.hubs, prepend=changed.hubs[:1]) != 0) % threads
    shares = [_Share(changed.take(share == each), graph, threshold) for each in np.unique(share)]
    while busy := [each for each in shares if each.changed.size]:
        yield from in_parallel(lambda each: each.step(store()), busy, threads)


class _Share:
    """One thread's searches, from changed entries that are grouped by source."""

    def __init__(self, changed: Entries, graph: Graph, threshold: Distances) -> None:
        count, self.changed = graph.vertices, changed
        self._graph, self._heap = graph, Heap.for_vertices(count)
        slots, visited = np.full(count, _UNSEEN), np.empty(count, np.uint32)
        self._search = _Search(threshold, threshold.copy(), slots, visited)
        self._new = Entries.allocate(count + _CHUNK_ENTRIES)

    def step(self, store: Any) -> tuple[int, Entries]:
        """Search from as many more sources as the buffer of new entries has room for."""
        taken, shortened, found = _repair(
            store, self._graph, self.changed, self._search, self._heap, self._new
        )
        self.changed = self.changed.take(slice(taken, None))
        return shortened, self._new.take(slice(found))


@inline
def _look_up(store: Any, search: _Search, vertex: Any, source: Any, guess: Any) -> Any:
    distance, search.slots[vertex], guess = _read(store, vertex, source, guess)
    search.best[vertex] = min(search.best[vertex], distance)
    return guess


@kernel
def _repair(
    store: Any, graph: Graph, changed: Entries, search: _Search, heap: Heap, new: Entries
) -> tuple[int, int, int]:
    """Returns how many changed entries it took, how many it shortened, and how many are new."""
    threshold, best, slots, visited = search
    taken = shortened = found = guess = 0
    while taken < len(changed.hubs) and found + len(best) <= len(new.hubs):
        source, queued, count = changed.hubs[taken], 0, 0
        while taken < len(changed.hubs) and changed.hubs[taken] == source:
            vertex = changed.vertices[taken]
            if slots[vertex] == _UNSEEN:
                guess, visited[count] = _look_up(store, search, vertex, source, guess), vertex
                count += 1
            best[vertex] = min(best[vertex], changed.distances[taken])
            queued = push(heap, queued, best[vertex], vertex)
            taken += 1
        while queued:
            vertex = pop(heap, queued)
            queued, distance = queued - 1, best[vertex]
            if slots[vertex] < 0:
                new.vertices[found], new.hubs[found] = vertex, source
                new.distances[found] = distance
                found += 1
            else:
                shortened += _shorten(store, vertex, slots[vertex], distance)
            for arc in range(graph.offsets[vertex], graph.offsets[vertex + 1]):
                target, weight = graph.targets[arc], graph.weights[arc]
                if improves(distance, weight, 1.0, best[target]) and slots[target] == _UNSEEN:
                    guess, visited[count] = _look_up(store, search, target, source, guess), target
                    count += 1
                if improves(distance, weight, 1.0, best[target]):
                    best[target] = distance + weight
                    queued = push(heap, queued, best[target], target)
        for vertex in visited[:count]:
            best[vertex], slots[vertex] = threshold[vertex], _UNSEEN
    return taken, shortened, found
