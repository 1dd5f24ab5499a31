"""Filling an empty bunch table from each source's whole cluster.

Clusters come out by source and the table is by vertex. Bounded clusters are buffered, and a
counting pass turns them round. Unbounded ones, as at the oracle's top level, cover their whole
component, so they go a few at a time through a dense matrix, straight into rows of known length.
"""

from __future__ import annotations

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamoracle.compute.jit import kernel
from streamoracle.compute.threads import in_parallel, split
from streamoracle.edges.batch import Counts, Distances, Vertices
from streamoracle.tables.graph import Graph
from streamoracle.tables.locality import localised
from streamoracle.tables.pool import Pool
from streamoracle.tables.rule import CHANGED_THIS_PASS
from streamoracle.tables.search import Scratch, search

_CHUNK_ENTRIES = 3 << 20  # over 32 MiB, which the allocator hands back to the system when freed
_WAVE = 16  # sources: two cache lines of each row
_WAVE_CELLS = 1 << 19
_WORTH_A_THREAD = 1 << 12  # vertices


class _RenumberedGraph(NamedTuple):
    """The graph in the numbering that searches use, which `numbers` leads into."""

    graph: Graph
    numbers: Vertices
    threshold: Distances


class _Clusters(NamedTuple):
    """Source i's cluster is `vertices[ends[i - 1]:ends[i]]`, in the searches' numbering."""

    sources: Vertices
    ends: Counts
    vertices: Vertices
    distances: Distances


def grow(pool: Pool, sources: Vertices, graph: Graph, threads: int) -> Pool:
    """The empty `pool`, filled from `sources`, which are in ascending order.

    A source whose search was given up has no entries.
    """
    graph, numbers = localised(graph)
    threshold = np.empty_like(pool.threshold)
    threshold[numbers] = pool.threshold
    fill = _fill_bounded if np.isfinite(threshold).any() else _fill_unbounded
    threads = threads if graph.vertices + len(graph.targets) > _WORTH_A_THREAD else 1
    filled = fill(pool, sources, _RenumberedGraph(graph, numbers, threshold), threads)
    filled.recency[:] = CHANGED_THIS_PASS
    return filled


def _fill_unbounded(
    pool: Pool, sources: Vertices, renumbered: _RenumberedGraph, threads: int
) -> Pool:
    count = renumbered.graph.vertices
    pool = pool.repacked(np.full(count, len(sources)), spare=0)
    width = max(_WAVE, threads, _WAVE_CELLS // count)
    matrix = np.empty((min(width, len(sources)), count))

    def search_all(wave: Vertices, part: slice) -> None:
        scratch, reached = Scratch.for_graph(renumbered.graph), np.empty(count + 1, np.uint32)
        _search_into_rows(renumbered, scratch, wave[part], matrix[part], reached)

    def append(wave: Vertices, part: slice) -> None:
        _append_columns(pool, renumbered.numbers, wave, matrix, part.start, part.stop)

    for first in range(0, len(sources), width):
        wave = sources[first : first + width]
        in_parallel(partial(search_all, wave), split(len(wave), 4 * threads), threads)
        in_parallel(partial(append, wave), split(count, threads, _WORTH_A_THREAD), threads)
    return pool


def _fill_bounded(
    pool: Pool, sources: Vertices, renumbered: _RenumberedGraph, threads: int
) -> Pool:
    parts = [sources[part] for part in split(len(sources), max(8, threads) if threads > 1 else 1)]
    grown = in_parallel(partial(_grow_part, renumbered), parts, threads)
    size = np.zeros(len(pool.size), np.int64)
    for _, counts in grown:  # each part fills its own stretch of every row, so rows come sorted
        size += counts
        np.subtract(size, counts, out=counts, casting="unsafe")
    pool = pool.repacked(size[renumbered.numbers], spare=0)
    pool.size[:] = pool.capacity
    start = np.empty_like(size)
    start[renumbered.numbers] = pool.start

    def transpose(part: tuple[list[_Clusters], NDArray[np.uint32]]) -> None:
        chunks, places = part
        cursor = (start + places).view(np.uint64)
        while chunks:
            _scatter(chunks.pop(0), cursor, pool.hubs, pool.distances)

    in_parallel(transpose, grown, threads)
    return pool


def _grow_part(
    renumbered: _RenumberedGraph, sources: Vertices
) -> tuple[list[_Clusters], NDArray[np.uint32]]:
    """The sources' clusters, and how many of them each vertex is in."""
    count = renumbered.graph.vertices
    scratch, best = Scratch.for_graph(renumbered.graph), renumbered.threshold.copy()
    room = min(_CHUNK_ENTRIES, count * len(sources)) + count + 1
    chunks, counts = [], np.zeros(count, np.uint32)
    while len(sources):
        ends, space = np.empty(len(sources), np.int64), np.empty(3 * room, np.uint32)
        chunk = _Clusters(sources, ends, space[2 * room :], space[: 2 * room].view(np.float64))
        done = _search_into_chunk(renumbered, scratch, best, chunk, counts)
        chunks.append(chunk._replace(sources=sources[:done], ends=ends[:done].copy()))
        sources = sources[done:]
    return chunks, counts


@kernel
def _search_into_rows(
    renumbered: _RenumberedGraph,
    scratch: Scratch,
    sources: Vertices,
    matrix: Distances,
    reached: Vertices,
) -> None:
    for index in range(len(sources)):
        best, source = matrix[index], renumbered.numbers[sources[index]]
        for vertex in range(len(best)):
            best[vertex] = np.inf
        size, finished = search(renumbered.graph, scratch, source, best, reached)
        if not finished:
            for place in range(size):
                best[reached[place]] = np.inf


@kernel
def _append_columns(
    pool: Pool, numbers: Vertices, sources: Vertices, matrix: Distances, start: int, stop: int
) -> None:
    for vertex in range(start, stop):
        slot = np.uint64(pool.start[vertex] + pool.size[vertex])
        for index in range(len(sources)):
            distance = matrix[index, numbers[vertex]]
            if distance < np.inf:
                pool.hubs[slot], pool.distances[slot] = sources[index], distance
                slot += np.uint64(1)
        pool.size[vertex] = np.int64(slot) - pool.start[vertex]


@kernel
def _search_into_chunk(
    renumbered: _RenumberedGraph,
    scratch: Scratch,
    best: Distances,
    chunk: _Clusters,
    counts: NDArray[np.uint32],
) -> int:
    """Search from the chunk's sources while it has room for any cluster. Returns how many."""
    used = 0
    for index in range(len(chunk.sources)):
        if used + len(best) >= len(chunk.vertices):
            return index
        reached, distances = chunk.vertices[used:], chunk.distances[used:]
        source = renumbered.numbers[chunk.sources[index]]
        size, finished = search(renumbered.graph, scratch, source, best, reached)
        for place in range(size):
            vertex = reached[place]
            distances[place], best[vertex] = best[vertex], renumbered.threshold[vertex]
            counts[vertex] += finished
        used += size if finished else 0
        chunk.ends[index] = used
    return len(chunk.sources)


@kernel
def _scatter(
    chunk: _Clusters, cursor: NDArray[np.uint64], hubs: Vertices, distances: Distances
) -> None:
    first: Any = np.uint64(0)
    for index in range(len(chunk.sources)):
        source, end = chunk.sources[index], np.uint64(chunk.ends[index])
        for at in range(first, end):
            slot = cursor[chunk.vertices[at]]
            cursor[chunk.vertices[at]] = slot + np.uint64(1)
            hubs[slot], distances[slot] = source, chunk.distances[at]
        first = end
