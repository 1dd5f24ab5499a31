"""Dijkstra's algorithm from both ends, in which a hub costs only the arcs that are used.

A vertex's arcs are sorted by weight, and only its next one is on the heap (Spira, 1973). The two
*balls* of settled vertices grow until their radii add up to the best path so far. A shorter path
would then cross by one arc from a vertex u of one ball to a vertex v of the other. That arc is
looked for from the end that is nearer to its own root, so it weighs less than the best path minus
twice that end's distance (Wilson and Zwick, "A Forward-Backward Single-Source Shortest Paths
Algorithm", 2013).

Pairs that follow each other with the same source keep its ball, which grows as much as all of the
targets' balls together. A row of t targets then costs about the root of t searches, and at most a
few times one search of the whole graph.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamoracle.compute.intrinsics import prefetch
from streamoracle.compute.jit import inline, kernel
from streamoracle.edges.batch import Counts, Distances, Vertices
from streamoracle.index.search.arcs import (
    Arcs,
    Marks,
    arc_at,
    base_span,
    base_weight,
    first_slot,
    is_live,
    is_marked,
    live_slot,
    mark,
    new_marks,
    unmark_all,
)
from streamoracle.index.search.graph import Base
from streamoracle.index.search.hops import Bounds, is_blocked

STEP_ARCS = 8  # that a breadth-first search scans in the time that one arc takes through the heap

_SETTLED = np.dtype([("distance", "f8"), ("end", "i8"), ("parent", "i8")])  # `end` of its arcs
_QUEUED = np.dtype([("key", "f8"), ("arc", "i8"), ("place", "i8")])
_SIZE, _HEAP, _STEPS, _MEETING = range(4)


class Ball(NamedTuple):
    """A vertex's *place* is its position in the order of settling."""

    marks: Marks
    vertices: Vertices  # by place
    settled: NDArray[Any]  # by place
    places: Vertices  # by vertex, where it is marked
    heap: NDArray[Any]  # from position 1
    counts: Counts  # its vertices, its heap, the steps taken, and the place at which it meets


class Balls(NamedTuple):
    out: Ball
    back: Ball
    best: Distances  # one number: the length of the best path so far

    @classmethod
    def on(cls, base: Base) -> Balls:
        count, queued = base.most_vertices, base.most_vertices + 2 * base.most_changes + 2

        def ball() -> Ball:
            vertices, places = np.empty((2, count), np.uint32)
            settled, heap = np.empty(count, _SETTLED), np.empty(queued, _QUEUED)
            return Ball(new_marks(count), vertices, settled, places, heap, np.zeros(4, np.int64))

        return cls(ball(), ball(), np.empty(1))


@inline
def _put(heap: Any, at: Any, key: float, arc: Any, place: Any) -> None:
    entry = heap[np.uint64(at)]
    entry["key"], entry["arc"], entry["place"] = key, arc, place


@inline
def _move(heap: Any, to: Any, origin: Any) -> None:
    entry = heap[np.uint64(origin)]
    _put(heap, to, entry["key"], entry["arc"], entry["place"])


@inline
def _push(ball: Ball, key: float, arc: Any, place: Any) -> None:
    at = ball.counts[_HEAP] = ball.counts[_HEAP] + 1
    while at > 1 and ball.heap[np.uint64(at >> 1)]["key"] > key:
        _move(ball.heap, at, at >> 1)
        at >>= 1
    _put(ball.heap, at, key, arc, place)


@inline
def _replace_top(ball: Ball, key: float, arc: Any, place: Any) -> None:
    heap, size, at, child = ball.heap, ball.counts[_HEAP], 1, 2
    while child <= size:
        child += (child < size) & (
            heap[np.uint64(child + 1)]["key"] < heap[np.uint64(child)]["key"]
        )
        if heap[np.uint64(child)]["key"] >= key:
            break
        _move(heap, at, child)
        at, child = child, 2 * child
    _put(heap, at, key, arc, place)


@inline
def _radius(ball: Ball) -> float:
    """Every vertex that is nearer than this has been settled."""
    return ball.heap[1]["key"] if ball.counts[_HEAP] else np.inf


@inline
def _meet(
    ball: Ball, other: Ball, best: Distances, place: Any, vertex: Any, distance: float
) -> None:
    """Note a path from `place` on to a vertex at this distance, if the other ball has that."""
    if is_marked(other.marks, vertex):
        length = distance + other.settled[other.places[vertex]]["distance"]
        if length < best[0]:
            best[0], ball.counts[_MEETING] = length, place
            other.counts[_MEETING] = other.places[vertex]


@kernel
def _settle(
    arcs: Arcs, ball: Ball, other: Ball, best: Distances, vertex: Any, distance: float, parent: int
) -> None:
    """Arcs that were added since the base are in no order, so they are all queued at once."""
    place = ball.counts[_SIZE]
    first, end = base_span(arcs, vertex)
    entry = ball.settled[place]
    entry["distance"], entry["end"], entry["parent"] = distance, end, parent
    ball.vertices[place], ball.places[vertex], ball.counts[_SIZE] = vertex, place, place + 1
    mark(ball.marks, vertex)
    _meet(ball, other, best, place, vertex, distance)
    if first < end:
        prefetch(arcs.targets, first)
        _push(ball, distance + base_weight(arcs, first), np.int64(first), place)
    slot = first_slot(arcs, vertex)
    while slot:
        target, key = arcs.added[slot]["target"], distance + arcs.added[slot]["weight"]
        _meet(ball, other, best, place, target, key)
        if not is_marked(ball.marks, target):
            _push(ball, key, len(arcs.targets) + slot, place)
        slot = live_slot(arcs, slot + 1)


@inline
def _grow(arcs: Arcs, bounds: Bounds, ball: Ball, other: Ball, best: Distances) -> None:
    """Follow the arc on top of the heap, and put the next arc of its vertex in its place."""
    key, arc, place = ball.heap[1]["key"], ball.heap[1]["arc"], ball.heap[1]["place"]
    target, own = arc_at(arcs, arc)[0], ball.settled[place]
    prefetch(arcs.offsets, target)
    if arc + 1 < own["end"]:
        _replace_top(ball, own["distance"] + base_weight(arcs, arc + 1), arc + 1, place)
    else:
        last = ball.heap[ball.counts[_HEAP]]
        ball.counts[_HEAP] -= 1
        _replace_top(ball, last["key"], last["arc"], last["place"])
    ball.counts[_STEPS] += 1
    is_there = arc >= len(arcs.targets) or is_live(arcs, arc)
    if is_there and not (is_marked(ball.marks, target) or is_blocked(bounds, target)):
        _settle(arcs, ball, other, best, np.int64(target), key, place)


@kernel
def _cross(arcs: Arcs, ball: Ball, other: Ball, best: Distances, times: float, shift: float) -> int:
    """Try the arcs lighter than the best path, less `times` their start's distance and `shift`."""
    scanned = 0
    for place in range(ball.counts[_SIZE]):
        distance = ball.settled[place]["distance"]
        first, end = base_span(arcs, ball.vertices[place])
        for arc in range(first, end):
            weight = base_weight(arcs, arc)
            if weight + times * distance + shift >= best[0]:
                break
            scanned += 1
            if is_marked(other.marks, arcs.targets[arc]) and is_live(arcs, arc):
                _meet(ball, other, best, place, arcs.targets[arc], distance + weight)
    return scanned


@inline
def _clear(ball: Ball) -> None:
    unmark_all(ball.marks, ball.vertices[: ball.counts[_SIZE]])
    ball.counts[_SIZE] = ball.counts[_HEAP] = ball.counts[_STEPS] = 0


@kernel
def _search(
    forward: Arcs,
    backward: Arcs,
    bounds: Bounds,
    work: Balls,
    source: Any,
    target: Any,
    keeps: Any,
) -> tuple[float, int]:
    """Find one distance, and its cost in arcs. With `keeps`, the source's ball is there already."""
    out, back, best = work
    steps_back = back.counts[_STEPS] if keeps else 0
    _clear(back)
    back.counts[_STEPS], none = steps_back, np.nextafter(bounds.limit, np.inf)
    best[0] = none
    if not keeps:
        _clear(out)
        _settle(forward, out, back, best, source, 0.0, -1)
    _settle(backward, back, out, best, target, 0.0, -1)
    cost = 0
    while _radius(out) + _radius(back) < best[0]:
        if (cost := cost + STEP_ARCS) > bounds.budget:
            return np.nan, cost
        if out.counts[_STEPS] <= back.counts[_STEPS]:
            _grow(forward, bounds, out, back, best)
        else:
            _grow(backward, bounds, back, out, best)
    if keeps:  # its ball is the larger by far, so every crossing is looked for from the other
        cost += _cross(backward, back, out, best, 1.0, 0.0)
    else:
        reach_out = out.settled[out.counts[_SIZE] - 1]["distance"]
        shift = back.settled[back.counts[_SIZE] - 1]["distance"] - reach_out
        cost += _cross(forward, out, back, best, 2.0, shift)
        cost += _cross(backward, back, out, best, 2.0, -shift)
    return (best[0] if best[0] < none else np.inf), cost


@kernel
def pairs_by_weight(
    forward: Arcs,
    backward: Arcs,
    bounds: Bounds,
    work: Balls,
    sources: Vertices,
    targets: Vertices,
    distances: Distances,
) -> int:
    """Find the distance of each pair. Returns the cost in arcs."""
    total = 0
    for pair in range(len(sources)):
        source, target = np.int64(sources[pair]), np.int64(targets[pair])
        keeps = pair > 0 and sources[pair - 1] == source
        distances[pair], cost = _search(forward, backward, bounds, work, source, target, keeps)
        total += cost
    return total


@inline
def _append_way(ball: Ball, place: Any, vertices: Vertices, size: Any) -> Any:
    """List the vertices from a place back to the ball's root."""
    while place >= 0:
        vertices[size], size = ball.vertices[place], size + 1
        place = ball.settled[place]["parent"]
    return size


@kernel
def list_routes(
    forward: Arcs,
    backward: Arcs,
    bounds: Bounds,
    work: Balls,
    sources: Vertices,
    targets: Vertices,
    vertices: Vertices,
    sizes: Counts,
) -> int:
    """List the vertices of each pair's route end to end, while there is room. Returns the pairs."""
    (out, back, _), total = work, 0
    for pair in range(len(sources)):
        if total + 2 * len(out.vertices) > len(vertices):
            return pair
        first, source, target = total, np.int64(sources[pair]), np.int64(targets[pair])
        if _search(forward, backward, bounds, work, source, target, np.bool_(False))[0] < np.inf:
            total = _append_way(out, out.counts[_MEETING], vertices, total)
            for at in range((total - first) // 2):
                one, other = first + at, total - 1 - at
                vertices[one], vertices[other] = vertices[other], vertices[one]
            total -= vertices[total - 1] == back.vertices[back.counts[_MEETING]]
            total = _append_way(back, back.counts[_MEETING], vertices, total)
        sizes[pair] = total - first
    return len(sources)
