"""Labelling the core by pruned searches.

Akiba, Iwata and Yoshida, "Fast Exact Shortest-Path Distance Queries on Large Networks by Pruned
Landmark Labeling" (2013). Each vertex in turn searches outwards and becomes a hub of all that it
reaches, but goes no further where the labels so far already give the distance. In a directed
graph it searches twice: along the arcs for the labels inwards, and against them for those outwards.

The searches of a batch run side by side and see only earlier batches' labels. That costs a few
entries that are not needed. Batches do not depend on the number of threads, so nor do the labels.
"""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from streamoracle.compute.intrinsics import prefetch
from streamoracle.compute.jit import inline, kernel
from streamoracle.compute.threads import split
from streamoracle.edges.batch import Distances, Vertices
from streamoracle.edges.entries import Entries, Rows
from streamoracle.edges.graph import Graph
from streamoracle.edges.heap import Heap, pop, push
from streamoracle.methods.hub_labels.pruned.growing import GrowingLabels

_BATCH_SHARE = 32  # a batch is this many times smaller than all before it together
_LARGEST_BATCH = 256


class _Search(NamedTuple):
    """One thread's working arrays."""

    best: Distances  # infinite between searches
    to_root: Distances  # the root's label, by hub; infinite between searches
    reached: Vertices
    heap: Heap

    @classmethod
    def for_vertices(cls, count: int) -> _Search:
        best, to_root = np.full((2, count), np.inf)
        return cls(best, to_root, np.empty(count + 1, np.uint32), Heap.for_vertices(count))


def label_by_pruned_search(
    cores: list[Graph], rank: Vertices, threads: int, labels: GrowingLabels, first: int = 0
) -> None:
    """`cores` are those of a `Hierarchy`. A search over the ith fills each vertex's ith row.

    `labels` has the hubs before the rank `first` already.
    """
    count, sides = cores[0].vertices, len(cores)
    order = np.argsort(rank).astype(np.uint32)
    searches = [_Search.for_vertices(count) for _ in range(threads * sides)]

    def search_from(job: tuple[int, Vertices], search: _Search) -> list[Entries]:
        (side, roots), parts = job, []
        while len(roots):
            found = Entries.allocate(2 * count)
            done, size = _search(
                cores[side], rank, labels.rows(), side, sides, roots, search, found
            )
            parts.append(found.take(slice(size)))
            roots = roots[done:]
        return parts

    with ThreadPoolExecutor(threads) as executor:
        while first < count:
            size = min(first // _BATCH_SHARE + 1, _LARGEST_BATCH, count - first)
            roots = order[first : first + size]
            jobs = product(range(sides), (roots[part] for part in split(size, threads)))
            for parts in list(executor.map(search_from, jobs, searches)):
                for found in parts:
                    labels.append(found)
            first += size


@inline
def _is_covered(labels: Rows, vertex: Any, to_root: Distances, distance: float) -> bool:
    first = np.uint64(labels.start[vertex])
    for slot in range(first, first + np.uint64(labels.size[vertex])):
        if to_root[labels.hubs[slot]] + labels.distances[slot] <= distance:
            return True
    return False


@kernel
def _search(
    core: Graph,
    rank: Vertices,
    labels: Rows,
    side: int,
    sides: int,
    roots: Vertices,
    search: _Search,
    found: Entries,
) -> tuple[int, int]:
    """Search while `found` has room for any result. Returns the roots done and the entries."""
    best, to_root, reached, heap = search
    total = 0
    for done, root in enumerate(roots):
        if total + len(best) > len(found.hubs):
            return done, total
        opposite = (root + 1) * sides - 1 - side
        own = slice(labels.start[opposite], labels.start[opposite] + labels.size[opposite])
        hubs, distances = labels.hubs[own], labels.distances[own]
        for at in range(len(hubs)):
            to_root[hubs[at]] = distances[at]
        best[root], reached[0] = 0.0, root
        queued, count = push(heap, 0, 0.0, root), 1
        while queued:
            vertex = pop(heap, queued)
            queued -= 1
            distance, row = best[vertex], vertex * sides + side
            if queued:  # fetch the next label meanwhile
                soon = labels.start[heap.vertices[1] * sides + side]
                prefetch(labels.hubs, soon)
                prefetch(labels.distances, soon)
            if _is_covered(labels, row, to_root, distance):
                continue
            found.vertices[total] = row
            found.hubs[total] = rank[root]
            found.distances[total] = distance
            total += 1
            for arc in range(core.offsets[vertex], core.offsets[vertex + 1]):
                target, further = core.targets[arc], distance + core.weights[arc]
                if rank[target] <= rank[root]:
                    break
                if further < best[target]:
                    reached[count] = target
                    count += best[target] == np.inf
                    best[target] = further
                    queued = push(heap, queued, further, target)
        for place in range(count):
            best[reached[place]] = np.inf
        for hub in hubs:
            to_root[hub] = np.inf
    return len(roots), total
