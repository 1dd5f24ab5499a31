"""The pivot table: for each vertex, the nearest of a set of sources and the distance to it.

This is Bellman-Ford from a virtual source joined to the whole set. It serves the oracle's levels,
single-source distances and the hopset's superclustering.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamoracle.compute.jit import inline, kernel
from streamoracle.edges.batch import MISSING, Distances, Edges, Vertices, vertices_where
from streamoracle.edges.bundle import Arrays
from streamoracle.edges.entries import Entries, Rows
from streamoracle.edges.graph import Graph
from streamoracle.edges.heap import Heap, pop, push
from streamoracle.tables.rule import CHANGED_THIS_PASS, SUPPORT_SLACK, improves
from streamoracle.tables.table import Gains, OfferTable, Setting, TableSpec


class _Pivots(NamedTuple):
    distance: Distances  # the threshold, until a vertex is reached
    pivot: Vertices  # MISSING until then
    fresh: NDArray[np.bool_]
    recency: NDArray[np.uint8]
    break_ties: bool


class PivotTable(OfferTable):
    name = "pivots"
    sharded = False

    @staticmethod
    def spec(sources: Vertices, threshold: Distances, break_ties: bool = False) -> TableSpec:
        """Vertex v is reached only at a distance below `threshold[v]`.

        With `break_ties` the lowest-numbered of equally near sources wins, so that at ε = 0 the
        pivots too are the same for every order of edges. It can cost passes.
        """
        ties = np.array(break_ties)
        return TableSpec(
            PivotTable, {"sources": sources, "threshold": threshold, "break_ties": ties}
        )

    def __init__(self, arrays: Arrays, setting: Setting) -> None:
        count = len(arrays["threshold"])
        self._sources = arrays["sources"].astype(np.uint32)
        self._slack, self._ways = 1.0 + setting.epsilon, 2 - setting.directed
        self._state = self._senders = _Pivots(
            distance=arrays["threshold"].astype(np.float64),
            pivot=np.full(count, MISSING, np.uint32),
            fresh=np.zeros(count, np.bool_),
            recency=np.zeros(count, np.uint8),
            break_ties=bool(arrays["break_ties"]),
        )

    @property
    def entries(self) -> int:
        return int(np.count_nonzero(self._state.pivot != MISSING))

    def load(self, first: int, rows: Rows, changed: NDArray[np.bool_] | None = None) -> None:
        entries = rows.to_entries(first)
        self.offer(entries)
        if changed is not None:
            unchanged = entries.vertices[~changed[entries.vertices]]
            self._state.fresh[unchanged], self._state.recency[unchanged] = False, 0

    def seed(self, graph: Graph | None) -> int:
        updates = self.offer(Entries(self._sources, self._sources, np.zeros(len(self._sources))))
        return updates if graph is None else updates + self.settle(graph)

    def begin_pass(self, synchronous: bool) -> None:
        state = self._senders = self._state
        np.subtract(state.recency, state.recency > 0, out=state.recency)
        if synchronous:
            self._senders = state._replace(distance=state.distance.copy(), pivot=state.pivot.copy())

    def mark_all_changed(self) -> None:
        self._state.recency[:] = CHANGED_THIS_PASS

    def relax(self, edges: Edges, gains: Gains) -> None:
        _relax(self._senders, self._state, edges, self._ways, self._slack, gains)

    def count_support(self, edges: Edges, gains: Gains) -> None:
        distance = self._state.distance
        gap = np.abs(
            np.nan_to_num(distance[edges.sources]) - np.nan_to_num(distance[edges.targets])
        )
        gains += edges.weights * SUPPORT_SLACK < gap

    def settle(self, graph: Graph) -> int:
        return _settle(self._state, graph, Heap.for_vertices(graph.vertices))

    def offer(self, entries: Entries, weights: Distances | None = None) -> int:
        weights = np.zeros(entries.size) if weights is None else weights
        return _offer_all(self._state, entries, weights, self._slack)

    def take_fresh(self) -> Entries:
        vertices = vertices_where(self._state.fresh)
        self._state.fresh[vertices] = False
        return Entries(vertices, self._state.pivot[vertices], self._state.distance[vertices])

    def rows(self, start: int, stop: int) -> Rows:
        size = (self._state.pivot[start:stop] != MISSING).astype(np.int64)
        return Rows(
            np.arange(start, start + len(size)), size, self._state.pivot, self._state.distance
        )


@inline
def _offer(
    state: _Pivots, vertex: Any, pivot: Any, distance: float, weight: float, slack: float
) -> bool:
    bound = state.distance[vertex]
    if pivot == MISSING:
        return False
    if not improves(distance, weight, slack, bound):
        tied = state.break_ties and distance + weight * slack == bound
        if not (tied and pivot < state.pivot[vertex] < MISSING):
            return False
    state.distance[vertex], state.pivot[vertex] = distance + weight, pivot
    state.fresh[vertex], state.recency[vertex] = True, CHANGED_THIS_PASS
    return True


@kernel
def _offer_all(state: _Pivots, entries: Entries, weights: Distances, slack: float) -> int:
    taken = 0
    for at in range(len(weights)):
        vertex, pivot = entries.vertices[at], entries.hubs[at]
        taken += _offer(state, vertex, pivot, entries.distances[at], weights[at], slack)
    return taken


@kernel
def _relax(
    senders: _Pivots, state: _Pivots, edges: Edges, ways: int, slack: float, gains: Gains
) -> None:
    for edge in range(len(edges.weights)):
        near, far, weight = edges.sources[edge], edges.targets[edge], edges.weights[edge]
        if state.recency[near] | state.recency[far]:
            for _ in range(ways):
                if _offer(state, far, senders.pivot[near], senders.distance[near], weight, slack):
                    gains[edge] += 1
                near, far = far, near


@kernel
def _settle(state: _Pivots, graph: Graph, heap: Heap) -> int:
    queued = updates = 0
    for start in range(len(state.fresh)):
        if state.fresh[start]:
            queued = push(heap, queued, state.distance[start], start)
    while queued:
        vertex = pop(heap, queued)
        queued -= 1
        state.fresh[vertex] = False
        pivot, distance = state.pivot[vertex], state.distance[vertex]
        for arc in range(graph.offsets[vertex], graph.offsets[vertex + 1]):
            target = graph.targets[arc]
            if _offer(state, target, pivot, distance, graph.weights[arc], 1.0):
                queued = push(heap, queued, state.distance[target], target)
                updates += 1
    return updates
