"""Routes among the edges that an index keeps: walked by its labels, or else searched for."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from streamoracle.compute.jit import kernel
from streamoracle.edges.batch import Distances, Edges, Vertices
from streamoracle.edges.graph import Graph
from streamoracle.edges.heap import Heap, pop, push
from streamoracle.errors import InputError
from streamoracle.index.sketch_query import Guarantee
from streamoracle.index.walking import walk


class Router:
    def __init__(self, vertices: int, edges: Edges, guarantee: Guarantee) -> None:
        highest = max(edges.sources.max(initial=0), edges.targets.max(initial=0))
        if highest >= vertices or not (edges.weights >= 0).all():
            raise InputError("the oracle is damaged: its routes are not edges of its graph")
        self._directed, self.rounds = guarantee.directed, guarantee.rounding > 0
        self.forward = Graph.from_edges(vertices, edges, self._directed)
        self.idle_searches: list[Any] = []  # working arrays, which cost more to make than to use

    @cached_property
    def backward(self) -> Graph:
        if not self._directed:
            return self.forward
        sources, targets, weights = self.forward.to_edges(directed=True)
        return Graph.from_edges(
            self.forward.vertices, Edges(targets, sources, weights), directed=True
        )

    def route(self, labels: Any, source: int, target: int) -> tuple[list[int], list[float]]:
        """Find a route's vertices and their distances from `source`; both are empty for none.

        `labels` is the index's `for_kernels()`.
        """
        if (
            labels is not None
            and (route := walk(labels, self.forward, source, target, self.rounds))[0]
        ):
            return route
        return self.search(source, target)  # there are no labels, or rounding has misled the walk

    def search(self, source: int, target: int) -> tuple[list[int], list[float]]:
        """Find a route by Dijkstra's algorithm."""
        count = self.forward.vertices
        distances, parents = np.full(count, np.inf), np.empty(count, np.uint32)
        heap = Heap.for_vertices(count)
        size = _search(self.forward, source, target, heap, distances, parents)
        route = heap.vertices[:size][::-1]
        return route.tolist(), distances[route].tolist()


@kernel
def _search(
    graph: Graph, source: int, target: int, heap: Heap, distances: Distances, parents: Vertices
) -> int:
    """Leave the route in `heap.vertices`, from the target back. Returns how many it has."""
    distances[source] = 0.0
    queued = push(heap, 0, 0.0, source)
    while queued:
        vertex = pop(heap, queued)
        if vertex == target:
            break
        queued -= 1
        for arc in range(graph.offsets[vertex], graph.offsets[vertex + 1]):
            neighbour, distance = graph.targets[arc], distances[vertex] + graph.weights[arc]
            if distance < distances[neighbour]:
                distances[neighbour], parents[neighbour] = distance, vertex
                queued = push(heap, queued, distance, neighbour)
    if not queued:
        return 0
    route, size = heap.vertices, 1
    route[0] = target
    while route[size - 1] != source:
        route[size] = parents[route[size - 1]]
        size += 1
    return size
