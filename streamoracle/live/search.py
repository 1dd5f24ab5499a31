"""Truncated Dijkstra from each hub's new offers, for as far as they beat the stored entries."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamoracle.compute.jit import inline, kernel
from streamoracle.compute.threads import in_parallel
from streamoracle.edges.batch import Distances, Vertices
from streamoracle.edges.entries import Entries
from streamoracle.edges.graph import Graph
from streamoracle.edges.heap import Heap, pop, push
from streamoracle.live.stored import Stored, look_up
from streamoracle.tables.repair import split_by_source

_CHUNK_ENTRIES = 1 << 19


class _Search(NamedTuple):
    best: Distances  # the threshold, wherever the current search has not looked
    is_seen: NDArray[np.bool_]
    seen: Vertices
    heap: Heap


def improve(
    stored: Stored, graph: Graph, offers: Entries, threshold: Distances, threads: int
) -> Entries:
    """The entries of one level that are new or shorter. `offers` are lengths of real paths."""
    count = graph.vertices

    def search_from(share: Entries) -> list[Entries]:
        parts: list[Entries] = []
        search = _Search(
            threshold.copy(),
            np.zeros(count, np.bool_),
            np.empty(count, np.uint32),
            Heap.for_vertices(count),
        )
        while share.size:
            found = Entries.allocate(count + _CHUNK_ENTRIES)
            taken, size = _search(stored, graph, threshold, share, search, found)
            parts.append(found.take(slice(size)))
            share = share.take(slice(taken, None))
        return parts

    offers = offers.take(offers.distances < threshold[offers.vertices])
    shares = [share for share in split_by_source(offers, threads) if share.size]
    return Entries.join(
        [part for parts in in_parallel(search_from, shares, threads) for part in parts]
    )


@inline
def _offer(
    stored: Stored, search: _Search, vertex: Any, hub: Any, distance: float, queued: int, seen: int
) -> tuple[int, int]:
    """Returns how many vertices are queued, and how many have been seen."""
    if distance < search.best[vertex] and not search.is_seen[vertex]:
        search.is_seen[vertex], search.seen[seen] = True, vertex
        seen += 1
        before, is_near = look_up(stored, vertex, hub)
        if not is_near:
            search.best[vertex] = min(search.best[vertex], before)
    if distance < search.best[vertex]:
        search.best[vertex] = distance
        queued = push(search.heap, queued, distance, vertex)
    return queued, seen


@kernel
def _search(
    stored: Stored,
    graph: Graph,
    threshold: Distances,
    offers: Entries,
    search: _Search,
    found: Entries,
) -> tuple[int, int]:
    """Returns how many of the offers, which come by hub, it took, and how many entries it found."""
    taken = size = 0
    while taken < len(offers.hubs) and size + len(threshold) <= len(found.hubs):
        hub, queued, seen = offers.hubs[taken], 0, 0
        while taken < len(offers.hubs) and offers.hubs[taken] == hub:
            vertex, distance = offers.vertices[taken], offers.distances[taken]
            queued, seen = _offer(stored, search, vertex, hub, distance, queued, seen)
            taken += 1
        while queued:
            vertex = pop(search.heap, queued)
            queued, distance = queued - 1, search.best[vertex]
            found.vertices[size], found.hubs[size], found.distances[size] = vertex, hub, distance
            size += 1
            for arc in range(graph.offsets[vertex], graph.offsets[vertex + 1]):
                target, further = graph.targets[arc], distance + graph.weights[arc]
                queued, seen = _offer(stored, search, target, hub, further, queued, seen)
        for vertex in search.seen[:seen]:
            search.best[vertex], search.is_seen[vertex] = threshold[vertex], False
    return taken, size
