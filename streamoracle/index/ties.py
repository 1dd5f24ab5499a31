"""All shortest routes between two vertices, one after the other.

A search from the source settles the vertices within half of the distance. One from the target then
goes beyond its own half only among those, and only while a shortest route could pass there. That
gives the distance left from every vertex of a shortest route, and a route is any chain of *tight*
arcs, for which weight + left(next) = left(here).
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

from streamoracle.compute.jit import kernel
from streamoracle.edges.batch import Distances, Vertices
from streamoracle.index.search.arcs import Arcs, arc_at, first_arc, next_arc
from streamoracle.index.search.spreading import spread
from streamoracle.index.searcher import Searcher
from streamoracle.index.walking import rounding_slack


def shortest_routes(
    searcher: Searcher, source: int, target: int, distance: float
) -> Iterator[list[int]]:
    """List the routes that visit no vertex twice, in the order of their vertices' numbers."""
    graph = searcher.graph
    slack = rounding_slack(distance, searcher.guarantee.rounding > 0)
    left = _distances_left(searcher, source, target, distance + slack)
    room = np.empty(graph.vertices, np.uint32)

    @cache
    def steps_from(vertex: int) -> list[int]:
        return sorted(room[: _list_tight(graph.forward, vertex, left, slack, room)].tolist())

    def leads_on(start: int, route: dict[int, float], lowest: float) -> bool:
        """Whether tight arcs lead, off the route, to a vertex that is nearer than any on it.

        Only arcs of no weight could lead into a dead end, and there may be very many of those.
        """
        queue, seen = [start], {start}
        for vertex in queue:
            if vertex == target or left[vertex] < lowest:
                return True
            queue += (new := [v for v in steps_from(vertex) if v not in seen and v not in route])
            seen.update(new)
        return False

    route = {source: left[source]}  # each vertex, with the least distance left up to there
    untried = [iter(steps_from(source))]
    while untried:
        vertex, lowest = next(reversed(route.items()))
        if vertex == target:
            yield list(route)
        elif (step := next(untried[-1], None)) is not None:
            if step not in route and leads_on(step, route, lowest):
                route[step] = min(lowest, left[step])
                untried.append(iter(steps_from(step)))
            continue
        route.popitem()
        untried.pop()


def _distances_left(searcher: Searcher, source: int, target: int, limit: float) -> Distances:
    """Exact at the vertices of shortest routes, and infinite at most others."""
    graph, blocked, ahead = searcher.graph, searcher.bounds.blocked, np.zeros(searcher.vertices)
    if len(blocked):
        ahead[np.unpackbits(blocked, count=len(ahead), bitorder="little").view(np.bool_)] = np.inf
        ahead[[source, target]] = 0
    near = spread(graph, source, limit / 2, ahead=ahead)
    ahead += limit / 2
    ahead[near.vertices] = near.distances
    found = spread(graph, target, limit, inbound=True, ahead=ahead)
    left = np.full(len(ahead), np.inf)
    left[found.vertices] = found.distances
    return left


@kernel
def _list_tight(arcs: Arcs, vertex: Any, left: Distances, slack: float, found: Vertices) -> int:
    size, arc = 0, first_arc(arcs, vertex)
    while arc >= 0 and left[vertex] < np.inf:
        target, weight = arc_at(arcs, arc)
        if weight + left[target] <= left[vertex] + slack and size < len(found):
            found[size], size = target, size + 1
        arc = next_arc(arcs, vertex, arc)
    return size
