"""The distance from every source to every target."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from streamoracle.edges.batch import MISSING, Distances, Vertices
from streamoracle.index.snapshot import Snapshot
from streamoracle.queries.answers import Answers, carries
from streamoracle.queries.asking import Asking
from streamoracle.queries.avoiding import narrowed
from streamoracle.queries.places import Places

BLOCK_CELLS = 1 << 22
_SUMS_AT_ONCE = 1 << 20
_ROWS_AT_ONCE = 1 << 18


class MatrixBlock(NamedTuple):
    """Consecutive rows. A cell beyond the limit is infinite."""

    distances: Distances
    carried: Distances | None


def matrix(
    oracle: Snapshot, sources: Places, targets: Places, ask: Asking, cells: int | None = None
) -> Iterator[MatrixBlock]:
    """Make the rows in blocks of about so many `cells`, or else all in one block."""
    oracle, has_column = narrowed(oracle, ask), targets.have_vertex
    rows = oracle.index.matrix_to(targets.vertices * has_column)
    reach, is_unknown = ask.reach(oracle.index.guarantee.rounding), sources.are_unknown

    def block(part: slice) -> MatrixBlock:
        has_row = (starts := sources.vertices[part]) != MISSING
        distances = rows(starts * has_row, ask.cores)
        distances[~has_row] = distances[:, ~has_column] = np.inf
        if reach < math.inf:
            distances[distances > reach] = np.inf
        found = [distances]
        if carries(oracle, ask):
            found.append(_sums(oracle, starts, targets.vertices, distances, ask.cores))
        for each in found if ask.missing is not None else ():
            each[is_unknown[part]] = each[:, targets.are_unknown] = ask.missing
        return MatrixBlock(distances, found[1] if len(found) > 1 else None)

    if cells is None:
        return map(block, [slice(None)])
    step = max(1, cells // max(1, targets.size))
    return (block(slice(first, first + step)) for first in range(0, sources.size, step))


def matrix_rows(
    oracle: Snapshot, sources: Places, targets: Places, ask: Asking
) -> Iterator[Answers]:
    """List the cells of `matrix`, row by row. With a limit, those beyond it are left out."""
    done, has_limit = 0, ask.reach(0) < math.inf
    for distances, sums in matrix(oracle, sources, targets, ask, BLOCK_CELLS):
        for first in range(0, distances.size, _ROWS_AT_ONCE):
            cells = np.arange(first, min(first + _ROWS_AT_ONCE, distances.size))
            if has_limit:
                cells = cells[~np.isinf(distances.take(cells))]
            rows, columns = np.divmod(done + cells, targets.size)
            found = Answers(
                sources, rows, targets.vertices[columns], distances.take(cells), targets, columns
            )
            yield found if sums is None else found._replace(carried=sums.take(cells))
        done += distances.size


def _sums(
    oracle: Snapshot, starts: Vertices, ends: Vertices, distances: Distances, threads: int
) -> Distances:
    """Work on some columns at a time, since routes to one target share their ends."""
    sums, step = np.full_like(distances, np.inf), 1 + _SUMS_AT_ONCE // max(1, len(starts))
    for first in range(0, len(ends), step):
        columns, rows = np.nonzero(np.inf > distances[:, first : first + step].T)
        columns += first
        sums[rows, columns] = oracle.carrier.pairs(starts[rows], ends[columns], threads)
    return sums
