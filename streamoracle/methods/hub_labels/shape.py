"""What a graph's shape says about the order of its vertices, whatever its weights."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from streamoracle.compute.jit import kernel
from streamoracle.edges.batch import (
    MISSING,
    Counts,
    Distances,
    Edges,
    Vertices,
    vertices_where,
)
from streamoracle.edges.graph import Graph
from streamoracle.edges.hashing import ranks

_DEEPEST_DEAD_END = 32  # a longer one is a path, which is better cut in halves
_HUB_DEGREE = 3.5  # times the mean, in one vertex of a hundred
_WIDEST_LEVEL = 0.25  # of the vertices, in one level of a breadth-first search


def dead_ends(graph: Graph) -> tuple[Vertices, Counts]:
    """The vertices of trees that hang off the rest, leaves first, and the degrees without them."""
    degrees = graph.degrees.copy()
    parts: list[Vertices] = []
    leaves = vertices_where(degrees <= 1)
    while len(leaves) and len(parts) < _DEEPEST_DEAD_END:
        parts.append(leaves)
        degrees[leaves] = -1
        neighbours = graph.arcs_from(leaves).targets
        np.subtract.at(degrees, neighbours, 1)
        leaves = np.unique(neighbours[(degrees[neighbours] >= 0) & (degrees[neighbours] <= 1)])
    return np.concatenate([leaves[:0], *parts]), degrees.clip(0)


def has_hubs(graph: Graph) -> bool:
    """Dead ends do not count: a corner with many houses is no hub."""
    return are_of_hubs(dead_ends(graph)[1])


def are_of_hubs(degrees: Counts) -> bool:
    linked = degrees[degrees > 0]
    return bool(len(linked) and np.quantile(linked, 0.99) > _HUB_DEGREE * linked.mean())


def is_small_world(graph: Graph) -> bool:
    """Whether much of the graph is equally many hops from one vertex, which no small cut allows."""
    degrees, count = dead_ends(graph)[1], graph.vertices
    widest = _widest_level(graph, int(degrees.argmax()), degrees == 0, np.empty(count, np.uint32))
    return widest > _WIDEST_LEVEL * count


def by_falling(values: Counts) -> Vertices:
    """The places of the greatest values first. Ties fall by chance, and never by the numbering."""
    shuffled = np.argsort(ranks(np.arange(len(values), dtype=np.uint64), 0, "ties"))
    return shuffled[np.argsort(-values[shuffled], kind="stable")].astype(np.uint32)


def are_least(graph: Graph, priority: Distances, vertices: Vertices) -> NDArray[np.bool_]:
    """Which of some vertices have a lower priority than all their neighbours."""
    least = np.empty(len(vertices), np.bool_)
    _compare_with_neighbours(graph, priority, vertices, least)
    return least


def without(graph: Graph, stays: NDArray[np.bool_], shortcuts: Edges) -> Graph:
    """The graph of the vertices that stay, numbered anew, with some shortcuts among them."""
    numbers = np.where(stays, np.cumsum(stays) - 1, MISSING).astype(np.uint32)
    room = len(graph.targets) // 2 + 1
    edges = Edges(np.empty(room, np.uint32), np.empty(room, np.uint32), np.empty(room))
    edges = edges.take(slice(_edges_that_stay(graph, numbers, edges)))
    added = Edges(numbers[shortcuts.sources], numbers[shortcuts.targets], shortcuts.weights)
    return Graph.from_edges(int(stays.sum()), Edges.join([edges, added]))


@kernel
def _compare_with_neighbours(
    graph: Graph, priority: Distances, vertices: Vertices, least: NDArray[np.bool_]
) -> None:
    for place in range(len(vertices)):
        vertex, least[place] = vertices[place], True
        for arc in range(graph.offsets[vertex], graph.offsets[vertex + 1]):
            if (priority[graph.targets[arc]], graph.targets[arc]) < (priority[vertex], vertex):
                least[place] = False
                break


@kernel
def _edges_that_stay(graph: Graph, numbers: Vertices, edges: Edges) -> int:
    count = 0
    for vertex in range(len(numbers)):
        for arc in range(graph.offsets[vertex], graph.offsets[vertex + 1]):
            source, target = numbers[vertex], numbers[graph.targets[arc]]
            edges.sources[count], edges.targets[count] = source, target
            edges.weights[count] = graph.weights[arc]
            count += (source < target) & (target != MISSING)
    return count


@kernel
def _widest_level(graph: Graph, source: int, is_seen: NDArray[np.bool_], queue: Vertices) -> int:
    queue[0], is_seen[source] = source, True
    first, end, widest = 0, 1, 0
    while first < end:
        level, first, widest = queue[first:end], end, max(widest, end - first)
        for vertex in level:
            for target in graph.targets[graph.offsets[vertex] : graph.offsets[vertex + 1]]:
                if not is_seen[target]:
                    queue[end], is_seen[target] = target, True
                    end += 1
    return widest
