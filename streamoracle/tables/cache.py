"""The edge cache: a bounded set of the stream's own edges, over which tables settle between passes.

It only saves passes. No guarantee depends on what it holds, and a build ends with any capacity.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np

from streamoracle.edges.batch import Edges
from streamoracle.edges.graph import Graph
from streamoracle.tables.lightest import Lightest
from streamoracle.tables.table import Gains

_MOST_PER_VERTEX = 32  # of the lightest edges; the rest of the room is for edges that prove useful


class EdgeCache:
    def __init__(self, vertices: int, capacity: int, directed: bool = False) -> None:
        self.capacity = capacity
        self.size = 0
        self.peak = 0
        self.complete = False  # holds the whole stream, so no further pass is needed
        self._vertices, self._directed = vertices, directed
        self._parts: list[Edges] = []

    def fill(self, batches: Iterable[Edges], stream_edges: int) -> int:
        """Take all of a stream that fits, else each vertex's lightest edges. Returns edges read."""
        if stream_edges <= self.capacity:
            self.hold(Edges.join(list(batches)), complete=True)
            return self.size
        width = min(max(3 * self.capacity // (4 * self._vertices), 1), _MOST_PER_VERTEX)
        lightest, read = Lightest.empty(np.full(self._vertices, width)), 0
        for batch in batches:
            lightest.offer_to_ends(batch, self._directed)
            read += batch.size
        edges = self._distinct(Edges(*lightest.kept()))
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

    def _distinct(self, edges: Edges) -> Edges:
        return Graph.from_edges(self._vertices, edges, self._directed).to_edges(self._directed)

    def _evict(self, keep: int, count_support: Callable[[Edges], Gains]) -> None:
        """Keep the edges that support the most entries, and the lighter among equals."""
        edges = self._distinct(self.edges())
        if edges.size > keep:
            worth = count_support(edges) - edges.weights / (2 * edges.weights.max() + 1e-300)
            edges = edges.take(np.argpartition(-worth, keep)[:keep])
        self.hold(edges, complete=False)
