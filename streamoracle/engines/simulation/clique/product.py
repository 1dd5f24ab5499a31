"""The min-plus product of two sparse matrices whose rows lie on the nodes of the clique.

After Censor-Hillel, Dory, Korhonen and Leitersdorf, "Fast Approximate Shortest Paths in the
Congested Clique" (2019). The nodes form a cube. Node (i, j, k) multiplies the left matrix's rows of
block i and columns of block k by the right matrix's rows of block k and columns of block j. It
sends its results to the nodes of their rows, which keep the least. The authors cut the blocks so
that they are balanced; here a hash does that, with high probability.

With about n^(3/2) entries in the right matrix and in the product, no node sends or receives much
more than n messages, even if the left matrix is full. So a product takes O(log n) rounds.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from streamoracle.compute.jit import kernel
from streamoracle.edges.batch import Counts, Distances
from streamoracle.engines.simulation.clique.network import Clique
from streamoracle.engines.simulation.clique.routing import deliver, hashed, route, scatter
from streamoracle.engines.simulation.common.records import Records

_ROWS, _COLUMNS, _MIDDLE = range(3)  # the cube's axes
_RESULTS_AT_ONCE = 1 << 20


class _Left(NamedTuple):
    """The left entries, by node and row, each with the run of right entries that it meets."""

    group: Counts  # node × n + row
    distance: Distances
    limit: Distances
    first: Counts
    stop: Counts


class _Cells(NamedTuple):
    column: Counts
    distance: Distances


def min_plus(clique: Clique, left: Records, right: Records) -> Records:
    """For each row and column, the least left[row, middle] + right[middle, column].

    Each entry lies on the node of its row, and has a `column` and a `distance`. A left entry also
    has its row's `limit`, and only results below that are wanted. A node gets up to one result for
    a column from each layer of the cube, and keeps the least itself.
    """
    nodes = clique.nodes
    counts = [np.bincount(matrix.machine, minlength=nodes) for matrix in (right, left)]
    sides = cube_sides(nodes, [*clique.agree_on_sums(np.column_stack(counts)), nodes**1.5])
    left = _to_cube(clique, sides, left, _ROWS, _MIDDLE)
    right = _to_cube(clique, sides, right, _MIDDLE, _COLUMNS)
    results = _multiply_locally(nodes, left, right)
    return route(clique, "product", results.only("column", "distance"), results["row"])


def cube_sides(nodes: int, copied: list[float]) -> list[int]:
    """Sides whose product is at most `nodes`, chosen to make few copies in all.

    `copied` gives for each axis the entries that are copied along it: those of the right matrix,
    of the left one and of the product. The largest matrix gets the shortest side.
    """
    sizes, sides = [max(size, 1) for size in copied], [1] * len(copied)
    axes = sorted(range(len(sizes)), key=sizes.__getitem__)
    while axes:
        copies = (nodes * math.prod(sizes[axis] for axis in axes)) ** (1 / len(axes))
        axis = axes.pop()
        sides[axis] = min(max(round(copies / sizes[axis]), 1), nodes)
        nodes //= sides[axis]
    return sides


def _to_cube(
    clique: Clique, sides: list[int], matrix: Records, row_axis: int, column_axis: int
) -> Records:
    """Each entry goes to a relay, which copies it along the third axis, so no row is a burden."""
    entries = scatter(clique, matrix.having(row=matrix.machine))
    steps = sides[1] * sides[2], sides[2], 1
    corner = sum(
        hashed(entries[name], axis, sides[axis]) * steps[axis]
        for name, axis in (("row", row_axis), ("column", column_axis))
    )
    (third,) = {_ROWS, _COLUMNS, _MIDDLE} - {row_axis, column_axis}
    to = np.add.outer(corner, np.arange(sides[third]) * steps[third]).ravel()
    copies = entries.take(np.arange(len(entries)).repeat(sides[third]))
    return deliver(clique, "to the cube", copies, to)


def _multiply_locally(nodes: int, left: Records, right: Records) -> Records:
    """Each node's product of what it has received."""
    middle = right.machine * nodes + right["row"]
    order = np.argsort(middle)
    middle, cells = middle[order], _Cells(right["column"][order], right["distance"][order])
    left = left.take(np.argsort(left.machine * nodes + left["row"]))
    wanted = left.machine * nodes + left["column"]
    runs = np.searchsorted(middle, wanted), np.searchsorted(middle, wanted, "right")
    factors = _Left(left.machine * nodes + left["row"], left["distance"], left["limit"], *runs)

    parts: list[Records] = []
    done, least = 0, np.full(nodes, np.inf)
    room = min(_RESULTS_AT_ONCE, len(right) * len(left)) + nodes
    while not parts or done < len(left):
        group, found = np.empty(room, np.int64), _Cells(np.empty(room, np.int64), np.empty(room))
        done, count = _multiply_rows(factors, cells, done, least, group, found)
        node, row = np.divmod(group[:count], nodes)
        column, distance = found.column[:count], found.distance[:count]
        parts.append(Records(node, row=row, column=column, distance=distance))
    return Records.join(parts)


@kernel
def _multiply_rows(
    left: _Left, right: _Cells, at: int, least: Distances, group: Counts, found: _Cells
) -> tuple[int, int]:
    """Whole rows from entry `at` on, while `found` has room. Returns the next, and the results.

    `least` is a working array by column, all infinite before and after.
    """
    count = 0
    while at < len(left.group) and count + len(least) <= len(group):
        own, first_result = left.group[at], count
        while at < len(left.group) and left.group[at] == own:
            for cell in range(left.first[at], left.stop[at]):
                column, distance = right.column[cell], right.distance[cell] + left.distance[at]
                if distance < min(left.limit[at], least[column]):
                    if least[column] == np.inf:
                        group[count], found.column[count] = own, column
                        count += 1
                    least[column] = distance
            at += 1
        for result in range(first_result, count):
            found.distance[result] = least[found.column[result]]
            least[found.column[result]] = np.inf
    return at, count
