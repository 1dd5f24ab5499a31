"""Dijkstra's algorithm from one vertex, as far as it is asked to go."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from streamoracle.compute.jit import kernel
from streamoracle.edges.batch import Counts, Distances, Vertices
from streamoracle.edges.heap import Heap, pop, push
from streamoracle.index.search.arcs import Arcs, arc_at, first_arc, next_arc
from streamoracle.index.search.graph import Base, SearchGraph

NO_BOUND = 2**62


class Reached(NamedTuple):
    """The vertices that a search has settled, nearest first."""

    vertices: Vertices
    distances: Distances


class _Work(NamedTuple):
    best: Distances  # infinite between searches
    parents: Vertices
    heap: Heap
    reached: Reached

    @classmethod
    def on(cls, base: Base) -> _Work:
        count = base.most_vertices
        parents, vertices = np.empty((2, count), np.uint32)
        reached = Reached(vertices, np.empty(count))
        return cls(np.full(count, np.inf), parents, Heap.for_vertices(count), reached)


def spread(
    graph: SearchGraph,
    source: int,
    limit: float,
    *,
    inbound: bool = False,
    most: int = NO_BOUND,
    ahead: Distances | None = None,
) -> Reached:
    """Settle the vertices within the limit, or stop once there are more than `most`.

    `ahead` is added to each vertex's distance before that is compared with the limit.
    """
    arcs = graph.backward if inbound else graph.forward
    ahead = np.empty(0) if ahead is None else ahead
    with graph.borrowing(_Work.on) as work:
        size = _spread(arcs, source, -1, limit, most, ahead, work)
        return Reached(work.reached.vertices[:size].copy(), work.reached.distances[:size].copy())


def route_by_spreading(graph: SearchGraph, source: int, target: int) -> Reached:
    """Find a route's vertices and their distances from `source`. Both are empty if none exists."""
    with graph.borrowing(_Work.on) as work:
        size = _spread(graph.forward, source, target, np.inf, NO_BOUND, np.empty(0), work)
        vertices, distances = work.reached.vertices[:size], work.reached.distances[:size]
        places = np.empty(size, np.int64)
        places = places[: _trace(work.parents, vertices, places) if vertices[-1] == target else 0]
        return Reached(vertices[places[::-1]], distances[places[::-1]])


@kernel
def _spread(
    arcs: Arcs, source: int, goal: int, limit: float, most: int, ahead: Distances, work: _Work
) -> int:
    best, parents, heap, (found, distances) = work
    best[source], size = 0.0, 0
    queued = push(heap, 0, 0.0, source)
    while queued and size <= most:
        vertex = pop(heap, queued)
        found[size], distances[size] = vertex, best[vertex]
        queued, size = queued - 1, size + 1
        if vertex == goal:
            break
        arc = first_arc(arcs, vertex)
        while arc >= 0:
            target, weight = arc_at(arcs, arc)
            distance = best[vertex] + weight
            if (
                distance + (ahead[target] if len(ahead) else 0.0) <= limit
                and distance < best[target]
            ):
                best[target], parents[target] = distance, vertex
                queued = push(heap, queued, distance, target)
            arc = next_arc(arcs, vertex, arc)
    for vertex in found[:size]:
        best[vertex] = np.inf
    for vertex in heap.vertices[1 : queued + 1]:
        best[vertex], heap.place[vertex] = np.inf, 0
    return size


@kernel
def _trace(parents: Vertices, settled: Vertices, places: Counts) -> int:
    """List the places of the route to the last settled vertex, backwards. Returns how many."""
    size, wanted = 0, settled[-1]
    for place in range(len(settled) - 1, -1, -1):
        if settled[place] == wanted:
            places[size], size, wanted = place, size + 1, parents[wanted]
    return size
