"""The nearest few of a set of targets, for each of any number of sources."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from streamoracle.compute.threads import map_ahead
from streamoracle.edges.batch import MISSING, Counts, Distances, Vertices
from streamoracle.errors import OptionError
from streamoracle.oracle.catchments import nearest_of_all
from streamoracle.oracle.layout import Layout

_CELLS = 1 << 18  # in one block of the matrix
_MOST_SEARCHED = 16  # nearest targets
_CELLS_A_SLOT = 8  # of a matrix, which take as long as a search takes to fill one slot


class NearestTargets:
    """A repeated target counts once, and ties keep the targets' order."""

    def __init__(
        self,
        layout: Layout,
        targets: Vertices,
        count: int,
        limit: float = np.inf,
        by_row: bool = False,
    ) -> None:
        """With `by_row`, repeated targets count apart, and answers are positions in `targets`."""
        self._vertices, self.count = candidates(targets, count)
        self._answers = self._vertices
        if by_row:
            self._vertices, self.count = targets, min(count, len(targets))
            self._answers = np.arange(len(targets), dtype=np.uint32)
        self._layout, self._limit, self._cells = layout, limit, 0
        self._rows = layout.matrix_to(self._vertices)
        self._of_all: tuple[Vertices, Distances] | None = None

    def blocks(self, sources: Vertices, threads: int) -> Iterator[tuple[Vertices, Distances]]:
        """A row for each source, nearest first, with MISSING where no further target is reached."""
        layout, count = self._layout, self.count
        self._cells += len(sources) * len(self._vertices)
        is_search_quicker = (
            0 < count <= _MOST_SEARCHED and self._cells > _CELLS_A_SLOT * layout.vertices * count
        )
        if is_search_quicker and self._of_all is None and layout.searchable is not None:
            limit = self._limit * (1 + 2 * layout.guarantee.rounding)
            self._of_all = nearest_of_all(layout.searchable.backward, self._vertices, count, limit)
        step = max(1, _CELLS // max(count if self._of_all else len(self._vertices), 16))
        parts = (sources[first : first + step] for first in range(0, len(sources), step))
        return map_ahead(self._choose, parts, threads)

    def _choose(self, sources: Vertices) -> tuple[Vertices, Distances]:
        if self._of_all is not None:
            columns, distances = self._look_up(sources, *self._of_all)
        else:
            matrix = self._rows(sources, 1)
            columns = least_columns(matrix, self.count)
            distances = np.take_along_axis(matrix, columns, axis=1)
        distances[distances > self._limit] = np.inf
        vertices = self._answers.take(columns, mode="clip")
        return np.where(distances < np.inf, vertices, np.uint32(MISSING)), distances

    def _look_up(
        self, sources: Vertices, columns: Vertices, distances: Distances
    ) -> tuple[Counts, Distances]:
        columns, distances = columns[sources], distances[sources]
        if self._layout.guarantee.rounding:  # the answers must be those of `distance`
            found = np.nonzero(columns != MISSING)
            distances[found] = self._layout.pairs(
                sources[found[0]], self._vertices[columns[found]], 1
            )[1]
        order = np.lexsort((columns, distances))
        return np.take_along_axis(columns, order, 1).astype(np.int64), np.take_along_axis(
            distances, order, 1
        )


def candidates(targets: Vertices, count: int) -> tuple[Vertices, int]:
    """The distinct targets in their order, and how many of them to choose."""
    if count < 1:
        raise OptionError(f"n must be at least 1, not {count}")
    distinct = targets[np.sort(np.unique(targets, return_index=True)[1])]
    return distinct, min(count, len(distinct))


def least_columns(matrix: Distances, count: int) -> Counts:
    """Each row's `count` least cells, in order, without sorting the rest."""
    if count <= 1:
        return matrix.argmin(axis=1, keepdims=True) if count else np.empty((len(matrix), 0), int)
    matrix = np.fmin(matrix, np.inf)  # a damaged file may give NaN
    last = np.partition(matrix, count - 1, axis=1)[:, count - 1 : count]
    below, tied = matrix < last, matrix == last
    chosen = below | (tied & (tied.cumsum(axis=1) <= count - below.sum(axis=1, keepdims=True)))
    columns = chosen.nonzero()[1].reshape(-1, count)
    order = np.take_along_axis(matrix, columns, axis=1).argsort(axis=1, kind="stable")
    return np.take_along_axis(columns, order, axis=1)
