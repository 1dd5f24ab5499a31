"""A route from exact labels: follow an edge for which weight + d(next, target) = d(here, target).

That asks the labels about the neighbours of the route, and about no other vertex. An edge of weight
0 shortens nothing, so the walk searches breadth-first among such edges until one leads closer.

Once a step has led closer by more than rounding could, the vertices met so far no longer matter:
the walk goes on as one that *starts afresh* there. So sums along routes to one target are shared.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamoracle.compute.jit import helper_of_class, kernel
from streamoracle.edges.batch import Counts, Distances, Vertices
from streamoracle.edges.graph import Graph

_distance = helper_of_class("distance")
_ROUNDING = 2.0**-44  # that one step may lose, relative to the distance left
_MOST_LOST = 2.0**-20  # and at most, so that one huge weight does not hide detours among the rest


class _Trail(NamedTuple):
    """The vertices that the walk has met, in that order."""

    vertices: Vertices
    previous: Vertices  # a place in the trail
    arcs: Counts  # from there
    starts_afresh: NDArray[np.bool_]
    is_met: NDArray[np.bool_]  # by vertex; all false between walks

    @classmethod
    def among(cls, count: int) -> _Trail:
        kinds = np.uint32, np.uint32, np.int64, np.bool_
        return cls._make([*(np.empty(count, kind) for kind in kinds), np.zeros(count, np.bool_)])


def rounding_slack(distance: float, rounds: bool) -> float:
    """By how much two sums of about this distance may differ, and still be taken for equal."""
    return min(distance * _ROUNDING * rounds, _MOST_LOST)


def walk(
    labels: Any, graph: Graph, source: int, target: int, rounds: bool
) -> tuple[Vertices, Distances]:
    """Find a route's vertices and their distances from `source`. Both are empty if it is lost.

    `labels` has a helper `distance` for kernels, which is exact for `graph` unless it `rounds`.
    """
    trail, arcs = _Trail.among(graph.vertices), np.empty(graph.vertices, np.int64)
    rounding, no_sums = _ROUNDING * rounds, np.empty(0, np.uint32)
    if (end := _walk(labels, graph, source, target, rounding, trail, no_sums)) < 0:
        return np.empty(0, np.uint32), np.empty(0)
    arcs = arcs[: _list_arcs(trail, end, arcs)][::-1]
    vertices = np.concatenate([np.array([source], np.uint32), graph.targets[arcs]])
    return vertices, np.concatenate([np.zeros(1), graph.weights[arcs].cumsum()])


def sums_along(
    labels: Any, graph: Graph, values: Distances, sources: Vertices, targets: Vertices, rounds: bool
) -> Distances:
    """Sum the arcs' `values` along each `walk`; NaN if it is lost. Keep equal targets together."""
    count, sums = graph.vertices, np.empty(len(sources))
    known = np.zeros(count, np.uint32), np.empty(count)
    rounding = _ROUNDING * rounds
    _add_up(labels, graph, values, sources, targets, rounding, _Trail.among(count), *known, sums)
    return sums


@kernel
def _walk(
    labels: Any,
    graph: Graph,
    source: Any,
    target: Any,
    rounding: float,
    trail: _Trail,
    known_for: Vertices,
) -> Any:
    """Returns the place in the trail at which it has ended, or −1 if it found no way.

    It ends at the target, or where it would start afresh and `known_for` has the target plus one.
    """
    trail.vertices[0], trail.starts_afresh[0], trail.is_met[source] = source, True, True
    left, at, met, end = _distance(labels, source, target), 0, 1, -1
    while at < met and left < np.inf:
        vertex, following = trail.vertices[at], at + 1
        slack = min(left * rounding, _MOST_LOST)
        is_known = len(known_for) > 0 and known_for[vertex] == target + 1
        if vertex == target or (is_known and trail.starts_afresh[at]):
            end = at
            break
        for arc in range(graph.offsets[vertex], graph.offsets[vertex + 1]):
            neighbour, weight = graph.targets[arc], graph.weights[arc]
            if trail.is_met[neighbour] or weight > left + slack:
                continue
            rest = _distance(labels, np.int64(neighbour), target)
            if weight + rest <= left + slack:
                trail.vertices[met], trail.previous[met], trail.arcs[met] = neighbour, at, arc
                trail.starts_afresh[met], trail.is_met[neighbour] = rest + slack < left, True
                met += 1
                if rest < left or neighbour == target:
                    left, following = rest, met - 1
                    break
        at = following
    for vertex in trail.vertices[:met]:
        trail.is_met[vertex] = False
    return end


@kernel
def _list_arcs(trail: _Trail, end: Any, arcs: Counts) -> int:
    """List the arcs of the walk, from its end back. Returns how many there are."""
    size = 0
    while end:
        arcs[size], end, size = trail.arcs[end], np.int64(trail.previous[end]), size + 1
    return size


@kernel
def _add_up(
    labels: Any,
    graph: Graph,
    values: Distances,
    sources: Vertices,
    targets: Vertices,
    rounding: float,
    trail: _Trail,
    known_for: Vertices,
    known_sums: Distances,
    sums: Distances,
) -> None:
    for pair in range(len(sources)):
        source, target = np.int64(sources[pair]), np.int64(targets[pair])
        at = _walk(labels, graph, source, target, rounding, trail, known_for)
        if at < 0:
            sums[pair] = np.nan if _distance(labels, source, target) < np.inf else np.inf
            continue
        total = 0.0 if trail.vertices[at] == target else known_sums[trail.vertices[at]]
        while at:
            total, at = total + values[trail.arcs[at]], np.int64(trail.previous[at])
            if trail.starts_afresh[at]:
                known_for[trail.vertices[at]], known_sums[trail.vertices[at]] = target + 1, total
        sums[pair] = total
