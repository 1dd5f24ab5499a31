"""The nearest few of a set of targets, for each of any number of sources."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from streamoracle.compute.threads import map_ahead
from streamoracle.edges.batch import MISSING, Counts, Distances, Vertices
from streamoracle.errors import OptionError
from streamoracle.oracle.layout import Layout

_CELLS = 1 << 18  # in one block of the matrix


class NearestTargets:
    """A repeated target counts once, and ties keep the targets' order."""

    def __init__(self, layout: Layout, targets: Vertices, count: int, by_row: bool = False) -> None:
        """With `by_row`, repeated targets count apart, and answers are positions in `targets`."""
        self._vertices, self.count = candidates(targets, count)
        self._rows = layout.matrix_to(targets if by_row else self._vertices)
        if by_row:
            self._vertices = np.arange(len(targets), dtype=np.uint32)
            self.count = min(count, len(targets))

    def blocks(self, sources: Vertices, threads: int) -> Iterator[tuple[Vertices, Distances]]:
        """A row for each source, nearest first, with MISSING where no further target is reached."""
        step = max(1, _CELLS // max(len(self._vertices), 64))
        parts = (sources[first : first + step] for first in range(0, len(sources), step))
        return map_ahead(self._choose, parts, threads)

    def _choose(self, sources: Vertices) -> tuple[Vertices, Distances]:
        matrix = self._rows(sources, 1)
        columns = least_columns(matrix, self.count)
        distances = np.take_along_axis(matrix, columns, axis=1)
        return np.where(distances < np.inf, self._vertices[columns], np.uint32(MISSING)), distances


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
