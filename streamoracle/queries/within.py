"""The vertices whose answer from a source is at most a limit.

Exact oracles keep the edges that their answers run over, so a search that stops at the limit finds
them. Any other oracle is asked about every vertex.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from streamoracle.compute.threads import map_ahead
from streamoracle.edges.batch import MISSING, Counts, Vertices
from streamoracle.edges.entries import Entries
from streamoracle.edges.runs import places_in, runs_of
from streamoracle.index.search.graph import SearchGraph
from streamoracle.index.search.spreading import NO_BOUND, spread
from streamoracle.index.snapshot import Snapshot
from streamoracle.queries.answers import Answers, gaps, oriented, rounds_apart
from streamoracle.queries.asking import Asking, check_limit
from streamoracle.queries.avoiding import narrowed
from streamoracle.queries.places import Places

_PAIRS_AT_ONCE = 1 << 19
_FEW_CANDIDATES = 4096  # which are quicker to ask about than to search for
_SOURCES_AT_ONCE = 64


def within(
    oracle: Snapshot, sources: Places, among: Places | None, ask: Asking, most: int = NO_BOUND
) -> Iterator[Answers]:
    """List what is within the limit, source by source and nearest first, in at least one block.

    A source with no vertex has one row, with no vertex. More than `most` rows are an error, which
    comes before they have been made.
    """
    finder, count = _Finder(narrowed(oracle, ask), among, ask, most), 0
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


class _Finder:
    """In its entries, the vertex is a source's row, and the hub a vertex within the limit."""

    def __init__(self, oracle: Snapshot, among: Places | None, ask: Asking, most: int) -> None:
        self._index = index = oracle.index
        self._ask, self._most, self._rounds_apart = ask, most, rounds_apart(oracle)
        self._reach = ask.reach(index.guarantee.rounding)
        self._targets = None if among is None else np.unique(among.vertices[among.have_vertex])
        self._count = index.vertices if self._targets is None else len(self._targets)
        is_many = among is None or among.size > _FEW_CANDIDATES
        self._graph = oracle.exact_graph if is_many else None
        self.step = _SOURCES_AT_ONCE if self._graph else 1 + _PAIRS_AT_ONCE // (self._count or 1)

    def check(self, count: int) -> None:
        check_limit(count, self._most, "results or more")

    def find(self, rows: Vertices, starts: Vertices) -> Entries:
        if self._graph is None:
            return _nearest_first(self._ask_about_each(rows, starts))
        found = self._search(self._graph, rows, starts)
        if not self._rounds_apart:
            return found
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

    def _search(self, graph: SearchGraph, rows: Vertices, starts: Vertices) -> Entries:
        limit = self._reach * (1 + 2 * self._index.guarantee.rounding * self._rounds_apart)
        is_wanted, most, parts, count = None, self._most, [], 0
        if self._targets is not None:
            is_wanted, most = np.bincount(self._targets, minlength=graph.vertices) > 0, NO_BOUND
        for row in rows.tolist():
            reached = spread(graph, int(starts[row]), limit, inbound=self._ask.inbound, most=most)
            found = Entries(np.full(len(reached.vertices), row, np.uint32), *reached)
            parts.append(found if is_wanted is None else found.take(is_wanted[found.hubs]))
            self.check(count := count + parts[-1].size)
        return Entries.join(parts)


def _nearest_first(found: Entries) -> Entries:
    return found.take(np.lexsort((found.distances, found.vertices)))
