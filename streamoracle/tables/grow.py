"""Filling an empty bunch table from each source's whole cluster.

Clusters come out by source and the table is by vertex. So each thread fills a buffer with clusters,
transposes them into a slab by a counting sort, and uses the buffer again.
"""

from __future__ import annotations

import math
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamoracle.compute.jit import kernel
from streamoracle.compute.threads import in_parallel, split
from streamoracle.edges.batch import Counts, Distances, Vertices, narrowest
from streamoracle.edges.graph import Graph
from streamoracle.tables.locality import localised
from streamoracle.tables.search import Scratch, search
from streamoracle.tables.slabs import GROUP, Slab, Slabs

_SLAB_ENTRIES_A_VERTEX = 8  # so that its row sizes are a small part of a slab
_SLAB_ENTRIES = 1 << 20, 1 << 31  # the least and the most; offsets must fit in 32 bits
_THREADS_ABOVE = 1 << 12  # vertices plus arcs; a smaller graph gets one thread


class _RenumberedGraph(NamedTuple):
    """The graph as the searches number it. `numbers` has each original vertex's number in it."""

    graph: Graph
    numbers: Vertices
    threshold: Distances


class _Clusters(NamedTuple):
    """Source i's cluster is `vertices[ends[i - 1]:ends[i]]`, in the searches' numbering."""

    ends: Counts
    vertices: Vertices
    distances: Distances
    counts: NDArray[np.uint32]  # by vertex: how many of the clusters it is in


def buffer_entries(vertices: int) -> int:
    """How many entries each thread gathers for one slab."""
    return int(np.clip(_SLAB_ENTRIES_A_VERTEX * vertices, *_SLAB_ENTRIES))


def grow(
    sources: Vertices, threshold: Distances, graph: Graph, threads: int, memory: float = math.inf
) -> Slabs:
    """The entries of `sources`, which ascend. A source whose search was given up has none.

    Entries beyond `memory` bytes go to disk.
    """
    graph, numbers = localised(graph)
    # Searches wait for memory, so they are faster over narrow arrays.
    graph = Graph(narrowest(graph.offsets, "I"), graph.targets, narrowest(graph.weights))
    renumbered = _RenumberedGraph(graph, numbers, np.empty_like(threshold))
    renumbered.threshold[numbers] = threshold
    threads = threads if graph.vertices + len(graph.targets) > _THREADS_ABOVE else 1
    parts = [sources[part] for part in split(len(sources), threads)]
    room = min(buffer_entries(graph.vertices), graph.vertices * len(parts[-1])) + 1
    # Each part's distances, then its vertices. They are one array, since the allocator hands only
    # large ones back to the system.
    buffers = np.empty((len(parts), room + room // 2 + 1))

    def grow_part(index: int) -> list[Slab]:
        distances, vertices = buffers[index, :room], buffers[index, room:].view(np.uint32)[:room]
        return _grow_part(renumbered, parts[index], vertices, distances, memory / len(parts))

    return Slabs(list(chain(*in_parallel(grow_part, range(len(parts)), threads))), graph.vertices)


def _grow_part(
    renumbered: _RenumberedGraph,
    sources: Vertices,
    vertices: Vertices,
    distances: Distances,
    memory: float,
) -> list[Slab]:
    count = renumbered.graph.vertices
    scratch, best = Scratch.for_graph(renumbered.graph), renumbered.threshold.copy()
    ends, counts = np.empty(len(sources), np.int64), np.empty(count, np.uint32)
    clusters = _Clusters(ends, vertices, distances, counts)
    slabs = []
    while len(sources):
        clusters.counts[:] = 0
        done, is_narrow = _search_from(sources, renumbered, scratch, best, clusters)
        entries, counter = ends[done - 1], np.min_scalar_type(done)
        slab = Slab(
            sources[:done],
            size=np.empty(count, counter),
            starts=np.empty(count // GROUP + 1, np.int64),
            hubs=np.empty(entries, counter),
            distances=np.empty(entries, np.uint32 if is_narrow else np.float64),
        )
        _transpose(clusters, renumbered.numbers, slab)
        memory -= slab.hubs.nbytes + slab.distances.nbytes
        slabs.append(slab.on_disk() if entries and memory < 0 else slab)
        sources = sources[done:]
    return slabs


@kernel
def _search_from(
    sources: Vertices,
    renumbered: _RenumberedGraph,
    scratch: Scratch,
    best: Distances,
    clusters: _Clusters,
) -> tuple[int, bool]:
    """Search from one source after another, while the buffer has room for a whole cluster.

    Returns how many sources are done, and whether every distance is whole and fits 32 bits.
    """
    used = done = wide = 0
    while done < len(sources) and used + len(best) < len(clusters.vertices):
        reached, distances = clusters.vertices[used:], clusters.distances[used:]
        source = renumbered.numbers[sources[done]]
        size, finished = search(renumbered.graph, scratch, source, best, reached)
        if size > len(best) // 4:  # listed in order, a large cluster is copied without cache misses
            size = 0
            for vertex in range(len(best)):
                reached[size] = vertex
                size += best[vertex] < renumbered.threshold[vertex]
        for place in range(size):
            vertex = reached[place]
            distance = distances[place] = best[vertex]
            best[vertex] = renumbered.threshold[vertex]
            clusters.counts[vertex] += finished
            wide += (distance != np.floor(distance)) | (distance >= 2.0**32)
        used += size if finished else 0
        clusters.ends[done] = used
        done += 1
    return done, not wide


@kernel
def _transpose(clusters: _Clusters, numbers: Vertices, slab: Slab) -> None:
    cursor, total = clusters.counts, 0  # each count is overwritten with its row's start
    for vertex in range(len(numbers)):
        if vertex % GROUP == 0:
            slab.starts[vertex // GROUP] = total
        size = slab.size[vertex] = cursor[numbers[vertex]]
        cursor[numbers[vertex]] = total
        total += size
    first: Any = np.uint64(0)
    for hub in range(len(slab.sources)):
        end = np.uint64(clusters.ends[hub])
        for at in range(first, end):
            slot = cursor[clusters.vertices[at]]
            cursor[clusters.vertices[at]] = slot + 1
            slab.hubs[slot], slab.distances[slot] = hub, clusters.distances[at]
        first = end
