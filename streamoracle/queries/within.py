"""The vertices whose answer from a source is at most a limit.

Exact oracles keep the edges that their answers run over, so a search that stops at the limit finds
them. Any other oracle is asked about every vertex.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from streamoracle.compute.jit import kernel
from streamoracle.compute.threads import map_ahead
from streamoracle.edges.batch import MISSING, Counts, Distances, Vertices
from streamoracle.edges.entries import Entries
from streamoracle.edges.graph import Graph
from streamoracle.edges.heap import Heap, pop, push
from streamoracle.edges.runs import places_in, runs_of
from streamoracle.index.index import Index
from streamoracle.index.router import Router
from streamoracle.index.snapshot import Snapshot
from streamoracle.queries.answers import Answers, gaps, oriented
from streamoracle.queries.asking import Asking, check_limit
from streamoracle.queries.places import Places

_PAIRS_AT_ONCE = 1 << 19
_FEW_CANDIDATES = 4096  # which are quicker to ask about than to search for
_SOURCES_AT_ONCE = 64
_NO_BOUND = 2**62


def within(
    oracle: Snapshot, sources: Places, among: Places | None, ask: Asking, most: int = _NO_BOUND
) -> Iterator[Answers]:
    """List what is within the limit, source by source and nearest first, in at least one block.

    A source with no vertex has one row, with no vertex. More than `most` rows are an error, which
    comes before they have been made.
    """
    finder, count = _Finder(oracle.index, among, ask, most), 0
    otherwise = gaps(sources, ask)

    def block(run: range) -> Entries:
        rows, starts = np.array(run, np.uint32), sources.vertices[run.start : run.stop]
        found = finder.find(rows[starts != MISSING], sources.vertices)
        if not len(lacking := rows[starts == MISSING]):
            return found
        none = Entries(lacking, np.full_like(lacking, MISSING), otherwise[lacking])
        return (found := Entries.join([found, none])).take(found.vertices.argsort(kind="stable"))

    runs = runs_of(sources.size, finder.step) or [range(0)]
    for found in map_ahead(block, runs, min(ask.cores, len(runs))):
        target_rows = None
        if among is not None and among.are_rows:
            found, target_rows = _at_each_row(found, among.vertices)
        finder.check(count := count + found.size)
        source_rows = found.vertices.astype(np.int64)
        targets = None if target_rows is None else among
        answers = Answers(sources, source_rows, found.hubs, found.distances, targets, target_rows)
        yield answers.with_sums(oracle, ask)


def _at_each_row(found: Entries, among: Vertices) -> tuple[Entries, Counts]:
    """Repeat each entry for every row of `among` that has its hub, and give those rows too."""
    order = np.argsort(among, kind="stable")
    first = np.searchsorted(among, found.hubs, sorter=order)
    end = np.searchsorted(among, found.hubs, "right", order)
    counts = np.where(found.hubs == MISSING, 1, end - first)
    rows = order.take(places_in(first, counts), mode="clip")
    return found.take(np.arange(found.size).repeat(counts)), rows


class _Search(NamedTuple):
    best: Distances  # infinite between searches
    heap: Heap
    found: Vertices
    distances: Distances

    @classmethod
    def among(cls, count: int) -> _Search:
        found = np.empty(count, np.uint32), np.empty(count)
        return cls(np.full(count, np.inf), Heap.for_vertices(count), *found)


class _Finder:
    """In its entries, the vertex is a source's row, and the hub a vertex within the limit."""

    def __init__(self, index: Index, among: Places | None, ask: Asking, most: int) -> None:
        self._index, self._ask, self._most = index, ask, most
        self._reach = ask.reach(index.guarantee.rounding)
        self._targets = None if among is None else np.unique(among.vertices[among.have_vertex])
        self._count = index.vertices if self._targets is None else len(self._targets)
        is_many = among is None or among.size > _FEW_CANDIDATES
        self._router = index.exact_router if is_many else None
        self.step = _SOURCES_AT_ONCE if self._router else 1 + _PAIRS_AT_ONCE // (self._count or 1)

    def check(self, count: int) -> None:
        check_limit(count, self._most, "results or more")

    def find(self, rows: Vertices, starts: Vertices) -> Entries:
        if self._router is None:
            return _nearest_first(self._ask_about_each(rows, starts))
        found = self._search(self._router, rows, starts)
        if not self._index.guarantee.rounding:
            return found
        # A search rounds differently from the labels, and the answers must be those of `distance`.
        return _nearest_first(self._answered(found.vertices, found.hubs, starts))

    def _answered(self, rows: Vertices, ends: Vertices, starts: Vertices) -> Entries:
        answers = self._index.pairs(*oriented(starts[rows], ends, self._ask), 1)[1]
        return Entries(rows, ends, answers).take((answers <= self._reach) & (answers < np.inf))

    def _ask_about_each(self, rows: Vertices, starts: Vertices) -> Entries:
        parts = []
        for run in runs_of(self._count, _PAIRS_AT_ONCE):
            ends = np.arange(run.start, run.stop, dtype=np.uint32)
            ends = ends if self._targets is None else self._targets[ends]
            parts.append(self._answered(rows.repeat(len(ends)), np.tile(ends, len(rows)), starts))
            self.check(sum(part.size for part in parts))
        return Entries.join(parts)

    def _search(self, router: Router, rows: Vertices, starts: Vertices) -> Entries:
        graph, parts = router.backward if self._ask.inbound else router.forward, []
        limit, count = self._reach * (1 + 2 * self._index.guarantee.rounding), 0
        is_wanted, most = None, self._most
        if self._targets is not None:
            is_wanted, most = np.bincount(self._targets, minlength=graph.vertices) > 0, _NO_BOUND
        try:
            search = router.idle_searches.pop()
        except IndexError:
            search = _Search.among(graph.vertices)
        for row in rows.tolist():
            size = _search(graph, int(starts[row]), limit, most, search)
            kept = np.arange(size) if is_wanted is None else is_wanted[search.found[:size]]
            ends, distances = search.found[:size][kept], search.distances[:size][kept]
            parts.append(Entries(np.full(len(ends), row, np.uint32), ends, distances))
            if (count := count + len(ends)) > self._most:
                break
        router.idle_searches.append(search)
        self.check(count)
        return Entries.join(parts)


def _nearest_first(found: Entries) -> Entries:
    return found.take(np.lexsort((found.distances, found.vertices)))


@kernel
def _search(graph: Graph, source: int, limit: float, most: int, search: _Search) -> int:
    """Run Dijkstra's algorithm up to the limit, or past `most` vertices. Returns their count."""
    best, heap, found, distances = search
    best[source], size = 0.0, 0
    queued = push(heap, 0, 0.0, source)
    while queued and size <= most:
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
    for vertex in heap.vertices[1 : queued + 1]:
        best[vertex], heap.place[vertex] = np.inf, 0
    return size
