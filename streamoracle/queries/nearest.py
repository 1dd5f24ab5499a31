"""The nearest few of a set of targets, for each of any number of sources."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamoracle.compute.threads import map_ahead
from streamoracle.edges.batch import MISSING, Counts, Distances, Vertices
from streamoracle.edges.runs import runs_of
from streamoracle.errors import OptionError
from streamoracle.index.index import MatrixRows
from streamoracle.index.snapshot import Snapshot
from streamoracle.queries.answers import Answers, gaps, oriented, rounds_apart
from streamoracle.queries.asking import Asking
from streamoracle.queries.avoiding import narrowed
from streamoracle.queries.places import Places

_CELLS = 1 << 18  # in one block of the matrix
_MOST_SEARCHED = 16  # nearest targets
_CELLS_A_SLOT = 8  # of a matrix, which take as long as a search takes to fill one slot


def nearest(
    oracle: Snapshot, batches: Iterable[Places], among: Places, count: int, ask: Asking
) -> Iterator[Answers]:
    """List up to `count` of `among` for each source of each batch, nearest first.

    Ties keep their order in `among`. A source that reaches none has one row, with no vertex.
    """
    if count < 1:
        raise OptionError(f"n must be at least 1, not {count}")
    rows = candidates(among)
    chooser = _Chooser(narrowed(oracle, ask), among.vertices[rows], min(count, len(rows)), ask)
    rows = np.append(rows, 0)  # for a source that reaches none
    for sources in batches:
        first, has_vertex, otherwise = 0, sources.have_vertex, gaps(sources, ask)
        for columns, distances in chooser.blocks(sources.vertices * has_vertex):
            is_reached = (distances < np.inf) & has_vertex[first : first + len(distances), None]
            is_shown = is_reached | (np.arange(distances.shape[1]) == 0)
            source_rows, is_reached = first + is_shown.nonzero()[0], is_reached[is_shown]
            target_rows = rows.take(columns[is_shown], mode="clip")
            vertices = np.full(len(source_rows), MISSING, np.uint32)
            vertices[is_reached] = among.vertices[target_rows[is_reached]]
            lengths = np.where(is_reached, distances[is_shown], otherwise[source_rows])
            found = Answers(sources, source_rows, vertices, lengths, among, target_rows)
            yield found.with_sums(oracle, ask)
            first += len(distances)


def candidates(among: Places) -> Counts:
    """The rows that may be chosen, in order. A repeated vertex counts once, unless rows count."""
    rows = np.arange(among.size)
    if not among.are_rows:
        rows = np.sort(np.unique(among.vertices, return_index=True)[1])
    return rows[among.have_vertex[rows]]


class _Chooser:
    """Chooses from a matrix or, once that has become the slower way, from one search of all."""

    def __init__(self, oracle: Snapshot, targets: Vertices, count: int, ask: Asking) -> None:
        self._oracle, self._index = oracle, oracle.index
        self._targets, self._count, self._ask = targets, count, ask
        self._reach, self._cells = ask.reach(oracle.index.guarantee.rounding), 0
        self._of_all: tuple[Vertices, Distances] | None = None

    def blocks(self, sources: Vertices) -> Iterator[tuple[Counts, Distances]]:
        """Give each source a row of places in `targets`, and one of their distances."""
        index, count, ask = self._index, self._count, self._ask
        if not count:
            return iter([(np.zeros((len(sources), 1), int), np.full((len(sources), 1), np.inf))])
        if len(sources) == 1:
            return iter([self._least(self._matrix(sources, ask.cores))])
        self._cells += len(sources) * len(self._targets)
        slots = _CELLS_A_SLOT * index.vertices * count
        is_search_quicker = count <= _MOST_SEARCHED and self._cells * index.pair_cost > slots
        if is_search_quicker and self._of_all is None and (graph := self._oracle.exact_graph):
            from streamoracle.queries.catchments import nearest_of_all

            arcs = graph.forward if ask.inbound else graph.backward
            limit = self._reach * (1 + 2 * index.guarantee.rounding)
            self._of_all = nearest_of_all(arcs, graph.vertices, self._targets, count, limit)
        step = max(1, _CELLS // max(count if self._of_all else len(self._targets), 16))
        parts = (sources[run.start : run.stop] for run in runs_of(len(sources), step))
        return map_ahead(self._choose, parts, ask.cores)

    def _choose(self, sources: Vertices) -> tuple[Counts, Distances]:
        if self._of_all is not None:
            return self._look_up(sources, *self._of_all)
        if self._ask.inbound and self._index.guarantee.directed:
            return self._least(self._matrix(sources, 1))
        return self._least(self._rows(sources, 1))

    def _matrix(self, sources: Vertices, threads: int) -> Distances:
        matrix = self._index.matrix(*oriented(sources, self._targets, self._ask), threads)
        return matrix.T if self._ask.inbound else matrix

    @cached_property
    def _rows(self) -> MatrixRows:
        return self._index.matrix_to(self._targets)

    def _least(self, matrix: Distances) -> tuple[Counts, Distances]:
        return self._within_reach(columns := least_columns(matrix, self._count), columns, matrix)

    def _look_up(
        self, sources: Vertices, columns: Vertices, distances: Distances
    ) -> tuple[Counts, Distances]:
        columns, distances = columns[sources], distances[sources]
        if rounds_apart(self._oracle):
            found = np.nonzero(columns != MISSING)
            ends = oriented(sources[found[0]], self._targets[columns[found]], self._ask)
            distances[found] = self._index.pairs(*ends, 1)[1]
        order = np.lexsort((columns, distances))
        return self._within_reach(np.take_along_axis(columns, order, 1), order, distances)

    def _within_reach(
        self, columns: NDArray[Any], order: Counts, distances: Distances
    ) -> tuple[Counts, Distances]:
        distances = np.take_along_axis(distances, order, axis=1)
        distances[distances > self._reach] = np.inf
        return columns.astype(np.int64), distances


def least_columns(matrix: Distances, count: int) -> Counts:
    """Find each row's `count` least cells, in order, without sorting the rest."""
    if count == 1:
        return matrix.argmin(axis=1, keepdims=True)
    matrix = np.fmin(matrix, np.inf)  # a damaged file may give NaN
    last = np.partition(matrix, count - 1, axis=1)[:, count - 1 : count]
    below, tied = matrix < last, matrix == last
    chosen = below | (tied & (tied.cumsum(axis=1) <= count - below.sum(axis=1, keepdims=True)))
    columns = chosen.nonzero()[1].reshape(-1, count)
    order = np.take_along_axis(matrix, columns, axis=1).argsort(axis=1, kind="stable")
    return np.take_along_axis(columns, order, axis=1)
