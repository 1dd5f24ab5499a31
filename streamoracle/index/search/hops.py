"""Breadth-first searches, for graphs whose arcs all have the same weight.

A pair's two ends each grow a level at a time, whichever has fewer arcs to scan, until they meet.
Most of the work is in the last level. So each level is first only looked at, and is written down
only if the two sides have not met in it.

A matrix is made by sweeps from 64 vertices at once, with a bit for each (Then and others, "The More
the Merrier: Efficient Multi-Source Graph Traversal", 2014).
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamoracle.compute.intrinsics import prefetch
from streamoracle.compute.jit import inline, kernel
from streamoracle.edges.batch import Distances, Vertices
from streamoracle.index.search.arcs import (
    Arcs,
    Marks,
    arc_at,
    base_span,
    first_arc,
    first_slot,
    is_live,
    is_marked,
    live_slot,
    mark,
    new_marks,
    next_arc,
    rough_degree,
    unmark_all,
)
from streamoracle.index.search.graph import Base

SWEPT_AT_ONCE = 64
_AHEAD = 3  # vertices
_ONE = np.uint64(1)


class Bounds(NamedTuple):
    """Where a search may not go."""

    blocked: Marks  # empty if no vertex is. A search still starts and ends at one
    limit: float  # a longer path counts as none
    budget: int  # arcs. A pair that needs more has the answer NaN


class Frontiers(NamedTuple):
    """A row for each side."""

    marks: Marks  # all clear between searches
    queues: Vertices

    @classmethod
    def on(cls, base: Base) -> Frontiers:
        count = base.most_vertices
        return cls(np.stack([new_marks(count)] * 2), np.empty((2, count + 1), np.uint32))


@inline
def is_blocked(bounds: Bounds, vertex: Any) -> bool:
    return len(bounds.blocked) > 0 and is_marked(bounds.blocked, vertex) != 0


@inline
def _touches(arcs: Arcs, level: Vertices, others: Marks) -> bool:
    """Whether an arc leads from this level to a vertex of the other side."""
    for at in range(len(level)):
        prefetch(arcs.targets, base_span(arcs, level[min(at + _AHEAD, len(level) - 1)])[0])
        first, end = base_span(arcs, level[at])
        for arc in range(first, end):
            if is_marked(others, arcs.targets[arc]) and is_live(arcs, arc):
                return True
        slot = first_slot(arcs, level[at])
        while slot:
            if is_marked(others, arcs.added[slot]["target"]):
                return True
            slot = live_slot(arcs, slot + 1)
    return False


@inline
def _enqueue(arcs: Arcs, bounds: Bounds, marks: Marks, queue: Vertices, size: Any, new: Any) -> Any:
    if is_blocked(bounds, new):
        return size
    prefetch(arcs.offsets, new)
    queue[size], size = new, size + 1 - is_marked(marks, new)
    mark(marks, new)
    return size


@inline
def _expand(
    arcs: Arcs, bounds: Bounds, marks: Marks, queue: Vertices, first: Any, end: Any
) -> tuple[Any, Any]:
    """Queue the level after `first` to `end`. Returns where it ends, and how many arcs it has."""
    size = end
    for vertex in queue[first:end]:
        low, high = base_span(arcs, vertex)
        for arc in range(low, high):
            if is_live(arcs, arc):
                size = _enqueue(arcs, bounds, marks, queue, size, arcs.targets[arc])
        slot = first_slot(arcs, vertex)
        while slot:
            size = _enqueue(arcs, bounds, marks, queue, size, arcs.added[slot]["target"])
            slot = live_slot(arcs, slot + 1)
    degrees = 0
    for vertex in queue[end:size]:
        degrees += rough_degree(arcs, vertex)
    return size, degrees


@kernel
def search_by_hops(
    forward: Arcs,
    backward: Arcs,
    step: float,
    bounds: Bounds,
    work: Frontiers,
    source: Any,
    target: Any,
) -> tuple[float, int]:
    """Find one distance. Also returns how many arcs the levels that it has scanned have."""
    if source == target:
        return 0.0, 0
    marks, queues = work
    for side, root in enumerate((source, target)):
        queues[side, 0] = root
        mark(marks[side], root)
    # For each side: where its last level starts and ends in its queue, and that level's arcs.
    out, back = (0, 1, rough_degree(forward, source)), (0, 1, rough_degree(backward, target))
    distance, hops, scanned = np.inf, 1, 0
    while hops * step <= bounds.limit:
        side = 0 if out[2] <= back[2] else 1
        arcs, (first, end, degrees) = (backward, back) if side else (forward, out)
        if not degrees or (scanned := scanned + degrees) > bounds.budget:
            distance = np.nan if degrees else np.inf
            break
        if _touches(arcs, queues[side, first:end], marks[1 - side]):
            distance = hops * step
            break
        if (hops := hops + 1) * step <= bounds.limit:
            size, degrees = _expand(arcs, bounds, marks[side], queues[side], first, end)
            out, back = (out, (end, size, degrees)) if side else ((end, size, degrees), back)
    unmark_all(marks[0], queues[0, : out[1]])
    unmark_all(marks[1], queues[1, : back[1]])
    return distance, scanned


@kernel
def pairs_by_hops(
    forward: Arcs,
    backward: Arcs,
    step: float,
    bounds: Bounds,
    work: Frontiers,
    sources: Vertices,
    targets: Vertices,
    distances: Distances,
) -> int:
    """Find the distance of each pair. Returns the arcs scanned."""
    total, last = 0, len(sources) - 1
    for pair in range(len(sources)):
        later, following = min(pair + 2, last), min(pair + 1, last)
        prefetch(forward.offsets, sources[later])
        prefetch(backward.offsets, targets[later])
        prefetch(forward.targets, base_span(forward, sources[following])[0])
        prefetch(backward.targets, base_span(backward, targets[following])[0])
        source, target = np.int64(sources[pair]), np.int64(targets[pair])
        distances[pair], scanned = search_by_hops(
            forward, backward, step, bounds, work, source, target
        )
        total += scanned
    return total


class Sweep(NamedTuple):
    """Bit i of a vertex's word stands for the ith root. All words are 0 between sweeps."""

    seen: NDArray[np.uint64]
    arrivals: NDArray[np.uint64]  # a row for even levels, and one for odd
    levels: Vertices  # likewise, the vertices that have arrivals

    @classmethod
    def on(cls, base: Base) -> Sweep:
        words = np.zeros((3, base.most_vertices), np.uint64)
        return cls(words[0], words[1:], np.empty((2, base.most_vertices + 1), np.uint32))


@kernel
def sweep(
    arcs: Arcs,
    step: float,
    limit: float,
    work: Sweep,
    roots: Vertices,
    ends: Vertices,
    rows: Distances,
) -> None:
    """Fill a row for each of up to 64 roots, with its distance to each of `ends`."""
    seen, arrivals, levels = work
    size, hops, unknown = 0, 0, len(roots) * len(ends)
    for place, root in enumerate(roots):
        levels[0, size], size = root, size + (seen[root] == 0)
        arrivals[0, root] = seen[root] = seen[root] | _ONE << np.uint64(place)
    while size:
        now, level = arrivals[hops % 2], levels[hops % 2, :size]
        for column, end in enumerate(ends):
            for bit in range(len(roots) if now[end] else 0):
                if now[end] >> np.uint64(bit) & _ONE:
                    rows[bit, column], unknown = hops * step, unknown - 1
        size, hops = 0, hops + 1
        coming, queue = arrivals[hops % 2], levels[hops % 2]
        for vertex in level:
            bits = now[vertex]
            now[vertex] = 0
            arc = first_arc(arcs, vertex) if unknown and hops * step <= limit else -1
            while arc >= 0:
                target = arc_at(arcs, arc)[0]
                new = bits & ~seen[target]
                if new:
                    queue[size], size = target, size + (coming[target] == 0)
                    seen[target], coming[target] = seen[target] | new, coming[target] | new
                arc = next_arc(arcs, vertex, arc)
    for vertex in range(len(seen)):
        seen[vertex] = 0
