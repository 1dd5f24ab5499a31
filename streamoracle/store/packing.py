"""From the rows of a build's tables to stored sketches, and back."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamoracle.compute.jit import kernel
from streamoracle.edges.batch import MISSING, Counts, Distances, Vertices
from streamoracle.edges.entries import Rows
from streamoracle.edges.runs import offsets_of
from streamoracle.store.sketches import (
    HUB_BITS,
    NARROW,
    NARROW_LIMIT,
    NEAR_EDGE,
    WIDE,
    Sketches,
    as_distances,
    entry_type,
    unreachable_in,
)


def pack(levels: Sequence[Rows], top_hubs: Vertices, whole: bool) -> Sketches:
    """The sketches of some vertices from their rows at each level, lowest level first.

    The top level is dense, with a column for each of `top_hubs`, or a row like the others if there
    are none. Sketches are narrow if `whole` and they fit. An entry no nearer than some hub of a
    higher level is left out: ε-stable tables hold a few, and the query counts on there being none.
    """
    width, count = NARROW if whole else WIDE, len(levels[0].size)
    top, nearest = np.empty((count, len(top_hubs)), width), np.empty(count)
    longest = _pack_top(levels[-1], top_hubs, unreachable_in(width), top, nearest)

    lower = list(reversed(levels[:-1] if len(top_hubs) else levels))
    thresholds = np.empty((len(lower), count))
    sizes = np.zeros(count * len(lower) + 1, np.int64)
    for place, rows in enumerate(lower):
        thresholds[place] = nearest
        kept = np.empty(count, np.int64)
        longest = max(longest, _count_kept(rows, nearest, kept))
        sizes[place + 1 :: len(lower)] = kept
    if whole and longest >= NARROW_LIMIT:
        return pack(levels, top_hubs, whole=False)

    offsets = np.cumsum(sizes)
    entries = np.empty(offsets[-1], entry_type(width))
    for place, rows in enumerate(lower):
        _pack_level(rows, thresholds[place], offsets[place :: len(lower)].copy(), entries)
    return Sketches(top, offsets, entries)


def pack_labels(labels: Rows, dense: int, whole: bool) -> Sketches:
    """The sketches of some vertices from their hub labels, with a column for the first hubs."""
    width, count = NARROW if whole else WIDE, len(labels.size)
    top, scratch = np.empty((count, dense), width), np.empty(count)
    unreachable = unreachable_in(width)
    longest = _pack_top(labels, np.arange(dense, dtype=np.uint32), unreachable, top, scratch)
    in_top = np.count_nonzero(top != top.dtype.type(unreachable), axis=1)
    rest = labels._replace(start=labels.start + in_top, size=labels.size - in_top)
    longest = max(longest, _count_kept(rest, np.full(count, np.inf), np.empty_like(in_top)))
    if whole and longest >= NARROW_LIMIT:
        return pack_labels(labels, dense, whole=False)
    offsets = offsets_of(rest.size)
    entries = np.empty(offsets[-1], entry_type(width))
    _pack_level(rest, np.full(count, np.inf), offsets, entries)
    return Sketches(top, offsets, entries)


def unpack(sketches: Sketches, top_hubs: Vertices) -> list[Rows]:
    """The rows at each level, lowest first. Near edges and absent hubs have infinite distances."""
    levels, (count, width) = sketches.rows_per_vertex, sketches.top.shape
    hubs = sketches.entries["hub"] & np.uint32(HUB_BITS)
    distances = sketches.entries["distance"].astype(np.float64)
    distances[sketches.entries["hub"] >= NEAR_EDGE] = np.inf
    start, size = sketches.offsets[:-1], np.diff(sketches.offsets)
    lower = [
        Rows(start[place::levels].copy(), size[place::levels].copy(), hubs, distances)
        for place in reversed(range(levels))
    ]
    if not width:
        return lower
    dense = as_distances(sketches.top).ravel()
    return [*lower, Rows.from_sizes(np.full(count, width), np.tile(top_hubs, count), dense)]


def nearest_hubs(sketches: Sketches, top_hubs: Vertices) -> tuple[Vertices, Distances]:
    """Row i has each vertex's pivot in A_{i+1} and its distance; MISSING and inf if none."""
    shape = (sketches.rows_per_vertex - (not sketches.top.size), sketches.vertices)
    pivots, distances = np.empty(shape, np.uint32), np.empty(shape)
    _find_nearest(
        sketches, sketches.rows_per_vertex, top_hubs, sketches.unreachable, pivots, distances
    )
    return pivots, distances


@kernel
def _pack_top(
    rows: Rows, hubs: Vertices, unreachable: float, top: NDArray[Any], nearest: Distances
) -> float:
    """Fill `top` and each vertex's least distance. Returns the greatest distance."""
    longest = 0.0
    for vertex in range(len(top)):
        row = slice(rows.start[vertex], rows.start[vertex] + rows.size[vertex])
        present, distances, stored = rows.hubs[row], rows.distances[row], top[vertex]
        least, at = np.inf, 0
        for column in range(len(hubs)):
            if at < len(present) and present[at] == hubs[column]:
                stored[column] = distances[at]
                least, longest = min(least, distances[at]), max(longest, distances[at])
                at += 1
            else:
                stored[column] = unreachable
        nearest[vertex] = least
    return longest


@kernel
def _count_kept(rows: Rows, nearest: Distances, kept: Counts) -> float:
    """Count the entries below `nearest`, then lower it to them. Returns the greatest distance."""
    longest = 0.0
    for vertex in range(len(kept)):
        distances = rows.distances[rows.start[vertex] : rows.start[vertex] + rows.size[vertex]]
        threshold = least = nearest[vertex]
        count = 0
        for at in range(len(distances)):
            count += distances[at] < threshold
            least, longest = min(least, distances[at]), max(longest, distances[at])
        kept[vertex], nearest[vertex] = count, least
    return longest


@kernel
def _pack_level(rows: Rows, thresholds: Distances, starts: Counts, entries: NDArray[Any]) -> None:
    for vertex in range(len(thresholds)):
        row = slice(rows.start[vertex], rows.start[vertex] + rows.size[vertex])
        hubs, distances, slot = rows.hubs[row], rows.distances[row], np.uint64(starts[vertex])
        for at in range(len(hubs)):
            if distances[at] < thresholds[vertex]:
                entries[slot]["hub"], entries[slot]["distance"] = hubs[at], distances[at]
                slot += np.uint64(1)


@kernel
def _find_nearest(
    sketches: Sketches,
    rows: int,
    top_hubs: Vertices,
    unreachable: float,
    pivots: Vertices,
    nearest: Distances,
) -> None:
    for vertex in range(len(sketches.top)):
        pivot, least = MISSING, unreachable
        for column in range(sketches.top.shape[1]):
            if sketches.top[vertex, column] < least:
                pivot, least = top_hubs[column], sketches.top[vertex, column]
        for level in range(len(pivots), 0, -1):
            if level < rows:
                row = (vertex + 1) * rows - 1 - level
                for entry in sketches.entries[sketches.offsets[row] : sketches.offsets[row + 1]]:
                    if entry["distance"] < least and entry["hub"] < NEAR_EDGE:
                        pivot, least = entry["hub"], entry["distance"]
            pivots[level - 1, vertex] = pivot
            nearest[level - 1, vertex] = np.inf if pivot == MISSING else least
