"""Edges as adjacency lists, built by counting rather than sorting."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamoracle.compute.jit import kernel
from streamoracle.edges.batch import Counts, Distances, Edges, Vertices
from streamoracle.edges.runs import places_in


class Graph(NamedTuple):
    """Vertex v's arcs are `offsets[v]` to `offsets[v + 1]`. No loops and no parallel arcs."""

    offsets: NDArray[np.uint64]
    targets: Vertices
    weights: Distances

    @classmethod
    def from_edges(cls, vertices: int, edges: Edges, directed: bool = False) -> Graph:
        """Both directions of each edge unless `directed`, the cheapest of parallel ones winning."""
        graph = cls._allocate(vertices, (2 - directed) * edges.size)
        _group_arcs(edges, 2 - directed, graph, np.empty(vertices, np.uint64))
        _drop_parallel_arcs(graph, np.full(vertices, -1, np.int64))
        return graph._trim()

    @property
    def vertices(self) -> int:
        return len(self.offsets) - 1

    @property
    def degrees(self) -> Counts:
        return np.diff(self.offsets).view(np.int64)

    def to_edges(self, directed: bool = False) -> Edges:
        """Each edge once, or each arc."""
        sources = np.repeat(np.arange(self.vertices, dtype=np.uint32), self.degrees)
        arcs = Edges(sources, self.targets, self.weights)
        return arcs if directed else arcs.take(sources < self.targets)

    def arcs_from(self, vertices: Vertices) -> Edges:
        first, ends = (self.offsets[at].view(np.int64) for at in (vertices, vertices + 1))
        arcs = places_in(first, ends - first)
        return Edges(vertices.repeat(ends - first), self.targets[arcs], self.weights[arcs])

    def below(self, threshold: Distances) -> Graph:
        """Only the arcs that weigh less than the threshold of the vertex that they lead to."""
        graph = self._allocate(self.vertices, len(self.targets))
        _keep_light_arcs(self, threshold, graph)
        return graph._trim()

    @classmethod
    def _allocate(cls, vertices: int, arcs: int) -> Graph:
        return cls(np.zeros(vertices + 1, np.uint64), np.empty(arcs, np.uint32), np.empty(arcs))

    def _trim(self) -> Graph:
        """Files often list each edge both ways round, which leaves half of the room unused."""
        arcs = int(self.offsets[-1])
        keep = np.copy if 2 * arcs <= len(self.targets) else np.asarray
        return Graph(self.offsets, keep(self.targets[:arcs]), keep(self.weights[:arcs]))


@kernel
def _group_arcs(edges: Edges, ways: int, graph: Graph, cursor: NDArray[np.uint64]) -> None:
    for edge in range(len(edges.weights)):
        graph.offsets[edges.sources[edge] + 1] += np.uint64(1)
        graph.offsets[edges.targets[edge] + 1] += np.uint64(ways - 1)
    for vertex in range(len(cursor)):
        cursor[vertex] = graph.offsets[vertex]
        graph.offsets[vertex + 1] += graph.offsets[vertex]
    for edge in range(len(edges.weights)):
        source, target = edges.sources[edge], edges.targets[edge]
        for _ in range(ways):
            graph.targets[cursor[source]] = target
            graph.weights[cursor[source]] = edges.weights[edge]
            cursor[source] += np.uint64(1)
            source, target = target, source


@kernel
def _drop_parallel_arcs(graph: Graph, last_arc_to: NDArray[np.int64]) -> None:
    kept = 0
    for vertex in range(len(last_arc_to)):
        first = kept
        for arc in range(graph.offsets[vertex], graph.offsets[vertex + 1]):
            target, weight = graph.targets[arc], graph.weights[arc]
            twin = last_arc_to[target]
            if twin >= first:
                graph.weights[twin] = min(graph.weights[twin], weight)
            elif target != vertex:
                last_arc_to[target] = kept
                graph.targets[kept], graph.weights[kept] = target, weight
                kept += 1
        graph.offsets[vertex] = first
    graph.offsets[-1] = kept


@kernel
def _keep_light_arcs(graph: Graph, threshold: Distances, light: Graph) -> None:
    kept = 0
    for vertex in range(len(threshold)):
        for arc in range(graph.offsets[vertex], graph.offsets[vertex + 1]):
            light.targets[kept], light.weights[kept] = graph.targets[arc], graph.weights[arc]
            kept += graph.weights[arc] < threshold[graph.targets[arc]]
        light.offsets[vertex + 1] = kept
