"""Filling an empty bunch table: each source's whole cluster over the held edges.

A heap spends most of its time on mispredicted branches, so this search keeps its frontier as an
unordered pile. Each round scans the nearer part of the pile, cut off at the least of a few sampled
distances, and both the cut and the relaxation run without branching on a distance. A vertex that
was scanned too early is scanned again, so the result is exact. On unit weights this is
breadth-first search. A search that wastes too many scans is given up and left to `repair`, whose
heap bounds the worst case.

Clusters come out by source and the table is by vertex: a counting pass turns one into the other.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamoracle.compute.jit import inline, kernel
from streamoracle.compute.threads import in_parallel, split
from streamoracle.edges.batch import Counts, Distances, Vertices
from streamoracle.tables.graph import Graph
from streamoracle.tables.pool import Pool
from streamoracle.tables.rule import CHANGED_THIS_PASS, improves

_CHUNK_ENTRIES = 1 << 21
_SCANS_PER_VERTEX = 6  # beyond this a search is given up
_ZERO, _ONE = np.uint64(0), np.uint64(1)
_REACHED, _PILED = np.uint8(1), np.uint8(2)


class _Search(NamedTuple):
    best: Distances  # the threshold, wherever the current search has not been
    state: NDArray[np.uint8]
    pile: Vertices
    near: Vertices


class _Clusters(NamedTuple):
    """Source i's cluster is `vertices[ends[i - 1]:ends[i]]`."""

    sources: Vertices
    ends: Counts
    vertices: Vertices
    distances: Distances


def grow(pool: Pool, sources: Vertices, graph: Graph, threads: int) -> Pool:
    """The empty `pool`, filled from `sources`, which are in ascending order."""
    parts = [sources[part] for part in split(len(sources), max(8, threads) if threads > 1 else 1)]
    grown = in_parallel(lambda part: _grow_part(part, graph, pool.threshold), parts, threads)
    size = np.zeros(graph.vertices, np.int64)
    for _, counts in grown:  # each part fills its own stretch of every row, so rows come sorted
        size += counts
        np.subtract(size, counts, out=counts, casting="unsafe")
    filled = pool.repacked(size, spare=0)._replace(size=size.copy())
    filled.heat[:] = CHANGED_THIS_PASS

    def transpose(part: tuple[list[_Clusters], NDArray[np.uint32]]) -> None:
        chunks, places = part
        cursor = (filled.start + places).view(np.uint64)
        while chunks:
            _scatter(chunks.pop(0), cursor, filled.hubs, filled.distances)

    in_parallel(transpose, grown, threads)
    return filled


def _grow_part(
    sources: Vertices, graph: Graph, threshold: Distances
) -> tuple[list[_Clusters], NDArray[np.uint32]]:
    count = graph.vertices
    pile, near = np.empty((2, count + 1), np.uint32)
    search = _Search(threshold.copy(), np.zeros(count, np.uint8), pile, near)
    samples = max(2, len(graph.targets) // count)  # the dearer a scan, the finer the cut
    room = min(_CHUNK_ENTRIES, count * len(sources)) + count + 1
    chunks, counts = [], np.zeros(count, np.uint32)
    while len(sources):
        ends = np.empty(len(sources), np.int64)
        chunk = _Clusters(sources, ends, np.empty(room, np.uint32), np.empty(room))
        done = _grow_clusters(graph, threshold, search, samples, chunk, counts)
        chunks.append(chunk._replace(sources=sources[:done], ends=ends[:done].copy()))
        sources = sources[done:]
    return chunks, counts


@inline
def _split_pile(search: _Search, piled: Any, samples: int) -> Any:
    """Move the nearer vertices from the pile to `near`; returns how many."""
    cut, place, stride = np.inf, _ZERO, piled // np.uint64(samples) + _ONE
    while place < piled:
        cut = min(cut, search.best[search.pile[place]])
        place += stride
    near = far = _ZERO
    for at in range(piled):
        vertex = search.pile[at]
        is_near = np.uint64(search.best[vertex] <= cut)
        search.near[near] = search.pile[far] = vertex
        near += is_near
        far += _ONE - is_near
    return near


@inline
def _search(graph: Graph, search: _Search, source: Any, samples: int, reached: Vertices) -> Any:
    """List the cluster in `reached`. Returns its size and whether the search ran to its end."""
    best, state, pile = search.best, search.state, search.pile
    if not improves(0.0, 0.0, 1.0, best[source]):
        return _ZERO, True
    best[source], state[source] = 0.0, _REACHED | _PILED
    pile[0] = reached[0] = source
    piled, count, scans = _ONE, _ONE, _ZERO
    while piled and scans <= np.uint64(_SCANS_PER_VERTEX) * count:
        near = _split_pile(search, piled, samples)
        piled -= near
        scans += near
        for place in range(near):
            vertex = search.near[place]
            state[vertex] = _REACHED
            distance = best[vertex]
            for arc in range(graph.offsets[vertex], graph.offsets[vertex + _ONE]):
                target, weight = graph.targets[arc], graph.weights[arc]
                bound, before = best[target], state[target]
                better = np.uint8(improves(distance, weight, 1.0, bound))
                best[target] = min(bound, distance + weight)
                state[target] = before | (better * (_REACHED | _PILED))
                pile[piled] = reached[count] = target
                piled += np.uint64(better & (before < _PILED))
                count += np.uint64(better & (before == 0))
    return count, piled == 0


@kernel
def _grow_clusters(
    graph: Graph,
    threshold: Distances,
    search: _Search,
    samples: int,
    chunk: _Clusters,
    counts: NDArray[np.uint32],
) -> int:
    """Search from the chunk's sources while it has room for any cluster. Returns how many."""
    used: Any = 0
    for index in range(len(chunk.sources)):
        if used + len(threshold) >= len(chunk.vertices):
            return index
        reached, distances = chunk.vertices[used:], chunk.distances[used:]
        size, finished = _search(graph, search, chunk.sources[index], samples, reached)
        for place in range(size):
            vertex = reached[place]
            distances[place] = search.best[vertex]
            search.best[vertex], search.state[vertex] = threshold[vertex], 0
            counts[vertex] += finished
        used += np.int64(size) if finished else 0
        chunk.ends[index] = used
    return len(chunk.sources)


@kernel
def _scatter(
    chunk: _Clusters, cursor: NDArray[np.uint64], hubs: Vertices, distances: Distances
) -> None:
    first = _ZERO
    for index in range(len(chunk.sources)):
        source, end = chunk.sources[index], np.uint64(chunk.ends[index])
        for at in range(first, end):
            slot = cursor[chunk.vertices[at]]
            cursor[chunk.vertices[at]] = slot + _ONE
            hubs[slot], distances[slot] = source, chunk.distances[at]
        first = end
