"""The edge cache: a bounded set of the stream's own edges, over which tables settle between passes.

It only saves passes. No result depends on what it holds, and a build converges with any capacity.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from streamoracle.compute.jit import inline, kernel
from streamoracle.edges.batch import MISSING, Distances, Edges, Vertices
from streamoracle.tables.graph import Graph
from streamoracle.tables.table import Gains

_MOST_PER_VERTEX = 32  # of the lightest edges; the rest of the room is for edges that prove useful


class EdgeCache:
    def __init__(self, vertices: int, capacity: int) -> None:
        self.capacity = capacity
        self.size = 0
        self.peak = 0
        self.complete = False  # holds the whole stream, so no further pass is needed
        self._vertices = vertices
        self._parts: list[Edges] = []

    def fill(self, batches: Iterable[Edges], stream_edges: int) -> int:
        """Take all of a stream that fits, else each vertex's lightest edges. Returns edges read."""
        if stream_edges <= self.capacity:
            self.hold(Edges.join(list(batches)), complete=True)
            return self.size
        width = min(max(3 * self.capacity // (4 * self._vertices), 1), _MOST_PER_VERTEX)
        lightest, read = _Lightest.empty(self._vertices, width), 0
        for batch in batches:
            _keep_lightest(lightest, batch)
            read += batch.size
        edges = Graph.from_edges(self._vertices, lightest.to_edges()).to_edges()
        if edges.size > self.capacity:
            edges = edges.take(np.argpartition(edges.weights, self.capacity)[: self.capacity])
        self.hold(edges, complete=False)
        return read

    def hold(self, edges: Edges, complete: bool) -> None:
        """Replace the contents."""
        self._parts, self.size, self.complete = [edges], edges.size, complete
        self.peak = max(self.peak, self.size)

    def edges(self) -> Edges:
        if len(self._parts) != 1:
            self._parts = [Edges.join(self._parts)]
        return self._parts[0]

    def admit(self, batch: Edges, gains: Gains, count_support: Callable[[Edges], Gains]) -> None:
        """Keep the edges that improved entries, making room by dropping the least useful ones."""
        useful = np.flatnonzero(gains)
        share = max(self.capacity // 4, min(self.capacity, 1))
        if self.size + len(useful) > self.capacity:
            if len(useful) > share:
                useful = useful[np.argsort(gains[useful])[len(useful) - share :]]
            if self.size + len(useful) > self.capacity:
                self._evict(self.capacity - share, count_support)
        if len(useful):
            self._parts.append(batch.take(useful))
            self.size += len(useful)
            self.peak = max(self.peak, self.size)

    def _evict(self, keep: int, count_support: Callable[[Edges], Gains]) -> None:
        """Keep the edges that support the most entries, and the lighter among equals."""
        edges = Graph.from_edges(self._vertices, self.edges()).to_edges()
        if edges.size > keep:
            worth = count_support(edges) - edges.weights / (2 * edges.weights.max() + 1e-300)
            edges = edges.take(np.argpartition(-worth, keep)[:keep])
        self.hold(edges, complete=False)


class _Lightest(NamedTuple):
    """A row for each vertex, of the lightest edges that it has met, as a heap by weight."""

    neighbours: Vertices
    weights: Distances
    heaviest: Distances  # of each row, so that most edges cost two comparisons

    @classmethod
    def empty(cls, vertices: int, width: int) -> _Lightest:
        shape = (vertices, width)
        neighbours = np.full(shape, MISSING, np.uint32)
        return cls(neighbours, np.full(shape, np.inf), np.full(vertices, np.inf))

    def to_edges(self) -> Edges:
        found = self.neighbours != MISSING
        sources = np.repeat(np.arange(len(found), dtype=np.uint32), found.sum(axis=1))
        return Edges(sources, self.neighbours[found], self.weights[found])


@inline
def _replace_heaviest(lightest: _Lightest, vertex: Any, neighbour: Any, weight: float) -> None:
    neighbours, weights = lightest.neighbours[vertex], lightest.weights[vertex]
    twins = 0
    for place in range(len(weights)):
        twins += (neighbours[place] == neighbour) & (weights[place] <= weight)
    if twins:
        return
    place, child = 0, 1
    while child < len(weights):
        child += weights[min(child + 1, len(weights) - 1)] > weights[child]
        if weights[child] <= weight:
            break
        neighbours[place], weights[place] = neighbours[child], weights[child]
        place, child = child, 2 * child + 1
    neighbours[place], weights[place] = neighbour, weight
    lightest.heaviest[vertex] = weights[0]


@kernel
def _keep_lightest(lightest: _Lightest, edges: Edges) -> None:
    for edge in range(len(edges.weights)):
        near, far, weight = edges.sources[edge], edges.targets[edge], edges.weights[edge]
        for _ in range(2):
            if weight < lightest.heaviest[near] and near != far:
                _replace_heaviest(lightest, near, far, weight)
            near, far = far, near
