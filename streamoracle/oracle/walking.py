"""A route from exact labels: take an edge that is as long as the distance left is shortened by it.

That asks the labels about the neighbours of the route, and about no other vertex. An edge of weight
0 shortens nothing, so the walk searches breadth-first among such edges until one leads closer.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamoracle.compute.jit import helper_of_class, kernel
from streamoracle.edges.batch import Distances, Vertices
from streamoracle.edges.graph import Graph

_distance = helper_of_class("distance")
_ROUNDING = 2.0**-44  # that one step may lose, relative to the distance left


class _Trail(NamedTuple):
    """The vertices that the walk has met, in that order."""

    vertices: Vertices
    previous: Vertices  # a place in the trail
    along: Distances


def walk(
    labels: Any, graph: Graph, source: int, target: int, rounds: bool
) -> tuple[list[int], list[float]]:
    """Its vertices and their distances from `source`; none if it found no way.

    `labels` has a helper `distance` for kernels, which is exact for `graph` unless it `rounds`.
    """
    count = graph.vertices
    trail = _Trail(np.empty(count, np.uint32), np.empty(count, np.uint32), np.empty(count))
    places, slack = np.empty(count, np.uint32), 1 + _ROUNDING * rounds
    size = _walk(labels, graph, source, target, slack, np.zeros(count, np.bool_), trail, places)
    places = places[:size][::-1]
    return trail.vertices[places].tolist(), trail.along[places].tolist()


@kernel
def _walk(
    labels: Any,
    graph: Graph,
    source: int,
    target: int,
    slack: float,
    is_met: NDArray[np.bool_],
    trail: _Trail,
    places: Vertices,
) -> int:
    """List the route's places in the trail, from the target back. Returns how many it has."""
    trail.vertices[0], trail.along[0], is_met[source] = source, 0.0, True
    left, at, met = _distance(labels, source, target), 0, 1
    while at < met and not is_met[target]:
        vertex, following = trail.vertices[at], at + 1
        for arc in range(graph.offsets[vertex], graph.offsets[vertex + 1]):
            neighbour, weight = graph.targets[arc], graph.weights[arc]
            if is_met[neighbour] or weight > left * slack:
                continue
            rest = _distance(labels, np.int64(neighbour), target)
            if weight + rest <= left * slack:
                trail.vertices[met], trail.previous[met] = neighbour, at
                trail.along[met], is_met[neighbour] = trail.along[at] + weight, True
                met += 1
                if rest < left or neighbour == target:
                    left, following = rest, met - 1
                    break
        at = following
    if not is_met[target]:
        return 0
    places[0], size = met - 1, 1
    while places[size - 1]:
        places[size] = trail.previous[places[size - 1]]
        size += 1
    return size
