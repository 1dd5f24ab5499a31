"""From a stream of edges to the base of a graph, in one pass and 12 bytes an arc, or 4.

Each vertex's arcs are sorted by weight and then by target. A search can then stop at the first that
is too heavy, and the base does not depend on the order of the stream.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamoracle.compute.intrinsics import prefetch
from streamoracle.compute.jit import inline, kernel
from streamoracle.compute.threads import in_parallel
from streamoracle.edges.batch import Counts, Distances, Edges, Vertices
from streamoracle.edges.runs import offsets_of
from streamoracle.index.search.arcs import Arcs

_ARCS_A_THREAD = 1 << 17
_AHEAD = 16  # edges
_EDGES_AT_ONCE = 1 << 20
_GAPS = np.array([1, 4, 10, 23, 57, 132, 301, 701, *(int(701 * 2.25**n) for n in range(1, 20))])


class _Lists(NamedTuple):
    starts: Counts
    ends: Counts  # of what each list has so far
    targets: Vertices
    weights: Distances  # empty while all are equal


def build_arcs(room: Counts, batches: Iterable[Edges], ways: int, threads: int) -> Arcs:
    """Make each edge an arc, or two if `ways` is 2. Loops go, and the lightest parallel arc stays.

    `room` is, for each vertex, at least how many arcs start there.
    """
    starts = offsets_of(room)
    lists = _Lists(starts, starts[:-1].copy(), np.empty(starts[-1], np.uint32), np.empty(0))
    parts, unit = _even_parts(starts, threads), None
    for edges in (batch for batch in batches if batch.size):
        unit = float(edges.weights[0]) if unit is None else unit
        if not len(lists.weights) and (edges.weights != unit).any():
            lists = lists._replace(weights=np.full(starts[-1], unit))
        in_parallel(lambda part: _place(edges, ways, lists, *part), parts, threads)  # noqa: B023
    in_parallel(lambda part: _sort(lists, *part), parts, threads)
    size = _close_up(lists, np.zeros(len(room), np.uint32))
    for array in (lists.targets, lists.weights):
        array.resize(min(size, len(array)), refcheck=False)  # in place, and no view of it exists
    weights = lists.weights if len(lists.weights) else np.array([1.0 if unit is None else unit])
    is_equal = (weights == weights[0]).all()  # as they may be once parallel arcs have gone
    return Arcs.of_base(starts, lists.targets, weights[:1].copy() if is_equal else weights)


def turned_round(arcs: Arcs, threads: int) -> Arcs:
    """Make the base that has each arc of this one from its target to its source."""
    offsets, room = arcs.offsets.view(np.int64), np.zeros(len(arcs.offsets) - 1, np.int64)
    parts = [slice(at, at + _EDGES_AT_ONCE) for at in range(0, len(arcs.targets), _EDGES_AT_ONCE)]
    for part in parts:
        np.add.at(room, arcs.targets[part], 1)

    def batch(part: slice) -> Edges:
        targets = arcs.targets[part].copy()
        places = np.arange(part.start, part.start + len(targets))
        sources = (np.searchsorted(offsets, places, side="right") - 1).astype(np.uint32)
        weights = (
            arcs.weights[part].copy() if len(arcs.weights) else np.full(len(targets), arcs.unit)
        )
        return Edges(targets, sources, weights)

    return build_arcs(room, map(batch, parts), 1, threads)


def _even_parts(starts: Counts, threads: int) -> list[tuple[int, int]]:
    """Cut the vertices into runs that have about as many arcs each."""
    count = max(1, min(threads, int(starts[-1]) // _ARCS_A_THREAD))
    cuts = [0, *np.searchsorted(starts, np.arange(1, count) * starts[-1] // count).tolist()]
    return list(zip(cuts, [*cuts[1:], len(starts) - 1], strict=True))


@kernel
def _place(edges: Edges, ways: int, lists: _Lists, low: int, high: int) -> None:
    """Add the arcs that start at the vertices from `low` to `high`."""
    starts, ends, targets, weights = lists
    last = len(edges.weights) - 1
    for way in range(ways):
        tails, heads = (edges.targets, edges.sources) if way else (edges.sources, edges.targets)
        for edge in range(last + 1):
            later, soon = tails[min(edge + 2 * _AHEAD, last)], tails[min(edge + _AHEAD, last)]
            if low <= later < high:
                prefetch(ends, later)
                prefetch(starts, later + 1)
            if low <= soon < high:
                prefetch(targets, ends[soon])
                prefetch(weights, ends[soon] if len(weights) else 0)
            tail = tails[edge]
            if low <= tail < high and tail != heads[edge] and ends[tail] < starts[tail + 1]:
                targets[ends[tail]] = heads[edge]
                if len(weights):
                    weights[ends[tail]] = edges.weights[edge]
                ends[tail] += 1


@inline
def _shell_sort(targets: Vertices, weights: Distances) -> None:
    """Sort one list in place, with Ciura's gaps. `weights` may be empty."""
    passes = 0
    while _GAPS[passes] < len(targets):
        passes += 1
    for gap in _GAPS[:passes][::-1]:
        for at in range(gap, len(targets)):
            target, weight = targets[at], weights[at] if len(weights) else 0.0
            slot = at
            while slot >= gap:
                before = np.uint64(slot - gap)
                if (weights[before] if len(weights) else 0.0, targets[before]) <= (weight, target):
                    break
                targets[np.uint64(slot)] = targets[before]
                if len(weights):
                    weights[np.uint64(slot)] = weights[before]
                slot -= gap
            targets[np.uint64(slot)] = target
            if len(weights):
                weights[np.uint64(slot)] = weight


@kernel
def _sort(lists: _Lists, low: int, high: int) -> None:
    for vertex in range(low, high):
        own = slice(lists.starts[vertex], lists.ends[vertex])
        _shell_sort(lists.targets[own], lists.weights[own])


@kernel
def _close_up(lists: _Lists, last_seen_from: NDArray[Any]) -> int:
    """Keep the first arc to each target, and move the lists together. Returns how many are left."""
    starts, ends, targets, weights = lists
    kept = 0
    for vertex in range(len(ends)):
        first, starts[vertex] = starts[vertex], kept
        for arc in range(first, ends[vertex]):
            target = targets[arc]
            if last_seen_from[target] != vertex + 1:
                last_seen_from[target], targets[kept] = vertex + 1, target
                if len(weights):
                    weights[kept] = weights[arc]
                kept += 1
    starts[-1] = kept
    return kept
