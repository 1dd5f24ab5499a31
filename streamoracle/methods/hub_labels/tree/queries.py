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
from streamoracle.index.compiled import prefetch_span
from streamoracle.methods.hub_labels.tree.rows import NARROW_INFINITY, LabelRows, from_row
from streamoracle.methods.hub_labels.tree.tree import Tree

_from_row = inline_view(from_row)
_BLOCK = 64  # positions
_AHEAD = 4  # pairs, between the three steps in which a pair's memory is fetched
_PLACE = np.dtype(
    [
        ("position", "u4"),
        ("anchor", "u4"),
        ("up_to", "u4"),  # the least depth from its block's start up to it
        ("beyond", "u4"),  # and from the next position to the end of that one's block
    ]
)


class Ancestry(NamedTuple):
    places: NDArray[Any]  # by vertex, side by side so that one cache line has them all
    depth: Vertices
    runs: Vertices  # [level, block]: the least depth in 2^level blocks from there
    level: NDArray[np.uint8]  # for each number of blocks, the highest that fits

    @classmethod
    def of(cls, tree: Tree) -> Ancestry:
        position, places = tree.position, np.empty(len(tree.position), _PLACE)
        blocks = np.pad(tree.depth, (0, _BLOCK - len(position) % _BLOCK), "edge").reshape(
            -1, _BLOCK
        )
        places["position"], places["anchor"] = position, tree.anchor[position]
        places["up_to"] = np.minimum.accumulate(blocks, axis=1).ravel()[position]
        to_block_end = np.minimum.accumulate(blocks[:, ::-1], axis=1)[:, ::-1].ravel()
        places["beyond"] = to_block_end[position + 1]
        runs = [blocks.min(axis=1)]
        for level in range(len(blocks).bit_length() - 1):
            runs.append(np.minimum(runs[-1], np.roll(runs[-1], -(1 << level))))
        levels = (np.frexp(np.arange(len(blocks)))[1] - 1).astype(np.uint8)
        return cls(places, tree.depth, np.array(runs), levels)


@inline
def _shared_ancestors(ancestry: Ancestry, source: Any, target: Any) -> Any:
    in_order = ancestry.places[source]["position"] < ancestry.places[target]["position"]
    one = ancestry.places[source if in_order else target]
    other = ancestry.places[target if in_order else source]
    first, last = np.int64(one["position"]) + 1, np.int64(other["position"])
    low, high = first // _BLOCK + 1, last // _BLOCK
    if low > high:
        least = ancestry.depth[last]
        for depth in ancestry.depth[first:last]:
            least = min(least, depth)
        return np.int64(least)
    least = min(one["beyond"], other["up_to"])
    if low < high:
        level = np.int64(ancestry.level[high - low])
        least = min(least, ancestry.runs[level, low], ancestry.runs[level, high - (1 << level)])
    return np.int64(least)


@inline
def _distance(
    ancestry: Ancestry, outward: LabelRows, inward: LabelRows, source: Any, target: Any
) -> float:
    if source == target:
        return 0.0
    u, anchor_u = ancestry.places[source]["position"], ancestry.places[source]["anchor"]
    v, anchor_v = ancestry.places[target]["position"], ancestry.places[target]["anchor"]
    shared = _shared_ancestors(ancestry, source, target)
    lead_in = lead_out = outward.base.dtype.type(0)
    if anchor_u == anchor_v and anchor_u != u and anchor_v != v:
        shared -= ancestry.depth[anchor_u]
    else:
        if anchor_u != u:
            lead_in, u = _from_row(outward, u)[0], anchor_u
        if anchor_v != v:
            lead_out, v = _from_row(inward, v)[0], anchor_v
    row_u, row_v = _from_row(outward, u), _from_row(inward, v)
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
    ancestry: Ancestry, outward: LabelRows, inward: LabelRows, divisor: float, u: int, v: int
) -> tuple[float, float]:
    upper = _distance(ancestry, outward, inward, u, v)
    return upper / divisor, upper


@inline
def _prefetch_starts(ancestry: Ancestry, rows: LabelRows, vertex: Any) -> None:
    prefetch(rows.start, ancestry.places[vertex]["position"])
    prefetch(rows.start, ancestry.places[vertex]["anchor"])


@inline
def _prefetch_rows(ancestry: Ancestry, rows: LabelRows, vertex: Any, entries: Any) -> None:
    prefetch(_from_row(rows, ancestry.places[vertex]["position"]), 0)
    prefetch_span(_from_row(rows, ancestry.places[vertex]["anchor"]), 0, entries)


@kernel
def answer_pairs(
    ancestry: Ancestry,
    outward: LabelRows,
    inward: LabelRows,
    sources: Vertices,
    targets: Vertices,
    upper: Distances,
) -> None:
    last = len(sources) - 1
    for pair in range(len(sources)):
        far = min(pair + 3 * _AHEAD, last)
        near = min(pair + 2 * _AHEAD, last)
        next_pair = min(pair + _AHEAD, last)
        prefetch(ancestry.places, sources[far])
        prefetch(ancestry.places, targets[far])
        _prefetch_starts(ancestry, outward, sources[near])
        _prefetch_starts(ancestry, inward, targets[near])
        shared = _shared_ancestors(ancestry, sources[next_pair], targets[next_pair])
        _prefetch_rows(ancestry, outward, sources[next_pair], shared)
        _prefetch_rows(ancestry, inward, targets[next_pair], shared)
        upper[pair] = _distance(ancestry, outward, inward, sources[pair], targets[pair])


@kernel
def answer_matrix(
    ancestry: Ancestry,
    outward: LabelRows,
    inward: LabelRows,
    sources: Vertices,
    targets: Vertices,
    matrix: Distances,
) -> None:
    for row in range(len(sources)):
        for column in range(len(targets)):
            matrix[row, column] = _distance(
                ancestry, outward, inward, sources[row], targets[column]
            )


class TreeQuery(NamedTuple):
    ancestry: Ancestry
    outward: LabelRows
    inward: LabelRows

    @staticmethod
    @inline
    def distance(query: TreeQuery, source: int, target: int) -> float:
        return _distance(query.ancestry, query.outward, query.inward, source, target)
