"""The vertices whose answer from a source is at most a limit.

Hub labels keep the edges that their answers run over, so a search that stops at the limit finds
them. Any other oracle is asked about every vertex.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamoracle.compute.jit import kernel
from streamoracle.compute.threads import map_ahead
from streamoracle.edges.batch import Counts, Distances, Vertices
from streamoracle.edges.entries import Entries
from streamoracle.edges.graph import Graph
from streamoracle.edges.heap import Heap, pop, push
from streamoracle.edges.runs import places_in, runs_of
from streamoracle.oracle.kept_graph import KeptGraph
from streamoracle.oracle.layout import Layout

_PAIRS_AT_ONCE = 1 << 19
_FEW_CANDIDATES = 4096  # which are quicker to ask about than to search for
_SOURCES_AT_ONCE = 64


class _Search(NamedTuple):
    best: Distances  # infinite between searches
    heap: Heap
    found: Vertices
    distances: Distances


def within_blocks(
    layout: Layout, sources: Vertices, limit: float, among: Vertices | None, threads: int
) -> Iterator[Entries]:
    """Source by source, nearest first. An entry's vertex is its source's place in `sources`."""
    if layout.searchable is not None and (among is None or len(among) > _FEW_CANDIDATES):
        is_wanted = None if among is None else np.bincount(among, minlength=layout.vertices) > 0
        find, step = partial(_search_from, layout, layout.searchable, is_wanted), _SOURCES_AT_ONCE
    else:
        targets = np.arange(layout.vertices, dtype=np.uint32) if among is None else np.unique(among)
        find = partial(_ask_from, layout, targets)
        step = max(1, _PAIRS_AT_ONCE // max(len(targets), 1))

    def block(run: range) -> Entries:
        found = find(sources[run.start : run.stop], limit)
        return found._replace(vertices=found.vertices + np.uint32(run.start))

    runs = runs_of(len(sources), step)
    return map_ahead(block, runs, min(threads, len(runs)))


def at_each_row(found: Entries, among: Vertices) -> tuple[Entries, Counts]:
    """Each entry once for every time that `among` has its hub, and those places in `among`."""
    order = np.argsort(among, kind="stable")
    first = np.searchsorted(among, found.hubs, sorter=order)
    end = np.searchsorted(among, found.hubs, "right", order)
    counts = end - first
    return found.take(np.arange(found.size).repeat(counts)), order[places_in(first, counts)]


def _ask_from(layout: Layout, targets: Vertices, sources: Vertices, limit: float) -> Entries:
    places = np.arange(len(sources), dtype=np.uint32).repeat(len(targets))
    ends = np.tile(targets, len(sources))
    answers = layout.pairs(sources[places], ends, 1)[1]
    return _nearest_first(
        Entries(places, ends, answers).take((answers <= limit) & (answers < np.inf))
    )


def _search_from(
    layout: Layout,
    graph: KeptGraph,
    is_wanted: NDArray[np.bool_] | None,
    sources: Vertices,
    limit: float,
) -> Entries:
    count, rounding, parts = layout.vertices, layout.guarantee.rounding, []
    try:
        search = graph.idle_searches.pop()
    except IndexError:
        search = _Search(
            np.full(count, np.inf),
            Heap.for_vertices(count),
            np.empty(count, np.uint32),
            np.empty(count),
        )
    for place, source in enumerate(sources.tolist()):
        size = _search(graph.forward, source, limit * (1 + 2 * rounding), search)
        part = Entries(
            np.full(size, place, np.uint32),
            search.found[:size].copy(),
            search.distances[:size].copy(),
        )
        parts.append(part if is_wanted is None else part.take(is_wanted[part.hubs]))
    graph.idle_searches.append(search)
    found = Entries.join(parts)
    if not rounding:
        return found
    # A search rounds differently from the labels, and the answers must be those of `distance`.
    found = found._replace(distances=layout.pairs(sources[found.vertices], found.hubs, 1)[1])
    return _nearest_first(found.take(found.distances <= limit))


def _nearest_first(found: Entries) -> Entries:
    return found.take(np.lexsort((found.distances, found.vertices)))


@kernel
def _search(graph: Graph, source: int, limit: float, search: _Search) -> int:
    """Dijkstra's algorithm, up to the limit. Returns how many vertices it found."""
    best, heap, found, distances = search
    best[source], size = 0.0, 0
    queued = push(heap, 0, 0.0, source)
    while queued:
        vertex = pop(heap, queued)
        found[size], distances[size] = vertex, best[vertex]
        queued, size = queued - 1, size + 1
        for arc in range(graph.offsets[vertex], graph.offsets[vertex + 1]):
            target, distance = graph.targets[arc], best[vertex] + graph.weights[arc]
            if distance <= limit and distance < best[target]:
                best[target] = distance
                queued = push(heap, queued, distance, target)
    for vertex in found[:size]:
        best[vertex] = np.inf
    return size
