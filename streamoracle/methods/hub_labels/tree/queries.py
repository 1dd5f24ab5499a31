"""The query of `layout` for kernels.

Two vertices share as many ancestors as the least depth between their positions. The positions lie
in blocks, and that depth is the least of four look-ups: a block's end, two runs of whole blocks,
and another block's start.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamoracle.compute.intrinsics import prefetch
from streamoracle.compute.jit import brief_kernel, inline, inline_view, kernel
from streamoracle.edges.batch import (
    Distances,
    Vertices,
)
from streamoracle.methods.hub_labels.tree.rows import NARROW_INFINITY, LabelRows, row_of
from streamoracle.methods.hub_labels.tree.tree import Tree
from streamoracle.oracle.compiled import prefetch_span

_row_of = inline_view(row_of)
_BLOCK = 64  # positions
_PAIRS_AHEAD = 6
_ENTRIES_AHEAD = 32


class Index(NamedTuple):
    position: Vertices
    anchor: Vertices
    depth: Vertices
    up_to: Vertices  # the least depth from the block's start up to each position
    onwards: Vertices  # and from each position to the block's end
    runs: Vertices  # [level, block]: the least in 2^level blocks from there
    level: NDArray[np.uint8]  # for each number of blocks, the highest that fits

    @classmethod
    def of(cls, tree: Tree) -> Index:
        blocks = np.pad(tree.depth, (0, -len(tree.depth) % _BLOCK), "edge").reshape(-1, _BLOCK)
        up_to = np.minimum.accumulate(blocks, axis=1)
        onwards = np.minimum.accumulate(blocks[:, ::-1], axis=1)[:, ::-1]
        runs = [up_to[:, -1]]
        for level in range(len(blocks).bit_length() - 1):
            runs.append(np.minimum(runs[-1], np.roll(runs[-1], -(1 << level))))
        levels = (np.frexp(np.arange(len(blocks)))[1] - 1).astype(np.uint8)
        return cls(
            tree.position,
            tree.anchor,
            tree.depth,
            up_to.ravel(),
            onwards.flatten(),
            np.array(runs),
            levels,
        )


@inline
def _shared_ancestors(index: Index, one: Any, other: Any) -> Any:
    first, last = np.int64(min(one, other)) + 1, np.int64(max(one, other))
    low, high = first // _BLOCK + 1, last // _BLOCK
    if low > high:
        least = index.depth[last]
        for depth in index.depth[first:last]:
            least = min(least, depth)
        return np.int64(least)
    least = min(index.onwards[first], index.up_to[last])
    if low < high:
        level = np.int64(index.level[high - low])
        least = min(least, index.runs[level, low], index.runs[level, high - (1 << level)])
    return np.int64(least)


@inline
def _distance(
    index: Index, outward: LabelRows, inward: LabelRows, source: Any, target: Any
) -> float:
    u, v = index.position[source], index.position[target]
    if u == v:
        return 0.0
    shared, anchor_u, anchor_v = _shared_ancestors(index, u, v), index.anchor[u], index.anchor[v]
    row_u, row_v = _row_of(outward, u), _row_of(inward, v)
    lead_in = lead_out = row_u.dtype.type(0)
    if anchor_u == anchor_v and anchor_u != u and anchor_v != v:
        shared -= index.depth[anchor_u]
    else:
        if anchor_u != u:
            lead_in, row_u = row_u[0], _row_of(outward, anchor_u)
        if anchor_v != v:
            lead_out, row_v = row_v[0], _row_of(inward, anchor_v)
    shared = min(shared, len(row_u), len(row_v))
    if row_u.itemsize == 4:
        least = np.uint32(NARROW_INFINITY)
        for at in range(shared):
            least = min(least, np.uint32(row_u[at] + row_v[at]))
        is_reached = max(least, lead_in, lead_out) < NARROW_INFINITY
        return float(lead_in) + float(least) + float(lead_out) if is_reached else np.inf
    best = np.inf
    for at in range(shared):  # in the order in which two sketches would round
        best = min(best, (lead_in + row_u[at]) + (lead_out + row_v[at]))
    return best


@brief_kernel
def answer_pair(
    index: Index, outward: LabelRows, inward: LabelRows, divisor: float, u: int, v: int
) -> tuple[float, float]:
    upper = _distance(index, outward, inward, u, v)
    return upper / divisor, upper


@inline
def _prefetch_rows(index: Index, rows: LabelRows, vertex: Any) -> None:
    position = index.position[vertex]
    prefetch(rows.base, rows.start[position])
    prefetch_span(rows.base, rows.start[index.anchor[position]], _ENTRIES_AHEAD)


@kernel
def answer_pairs(
    index: Index,
    outward: LabelRows,
    inward: LabelRows,
    sources: Vertices,
    targets: Vertices,
    upper: Distances,
) -> None:
    for pair in range(len(sources)):
        ahead = min(pair + _PAIRS_AHEAD, len(sources) - 1)
        _prefetch_rows(index, outward, sources[ahead])
        _prefetch_rows(index, inward, targets[ahead])
        upper[pair] = _distance(index, outward, inward, sources[pair], targets[pair])


@kernel
def answer_matrix(
    index: Index,
    outward: LabelRows,
    inward: LabelRows,
    sources: Vertices,
    targets: Vertices,
    matrix: Distances,
) -> None:
    for row in range(len(sources)):
        for column in range(len(targets)):
            matrix[row, column] = _distance(index, outward, inward, sources[row], targets[column])
