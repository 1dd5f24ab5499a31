"""Exact shortest paths by SciPy, over edges in memory. It shares no code with the build."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from streamoracle.edges.batch import Distances, Edges

_PENDING_EDGES = 1 << 22
_SEARCHES_AT_ONCE = 16


class ExactGraph:
    def __init__(self, vertices: int, batches: Iterable[Edges], directed: bool = False) -> None:
        self._directed = directed
        parts: list[Edges] = [Edges.empty()]
        for batch in batches:
            parts.append(batch)
            if sum(part.size for part in parts[1:]) > max(parts[0].size, _PENDING_EDGES):
                parts = [_cheapest(Edges.join(parts), directed)]
        sources, targets, weights = _cheapest(Edges.join(parts), directed)
        ends = sources, targets
        if not directed:
            ends = np.concatenate([sources, targets]), np.concatenate([targets, sources])
        # A stored zero stays an edge as long as the matrix is built in this one step.
        self.matrix = csr_array(
            (np.tile(weights, 2 - directed), tuple(end.astype(np.int32) for end in ends)),
            shape=(vertices, vertices),
        )

    def edges(self) -> Edges:
        """Each pair once, at its least weight."""
        arcs = self.matrix.tocoo()
        edges = Edges(arcs.row.astype(np.uint32), arcs.col.astype(np.uint32), arcs.data)
        return edges if self._directed else edges.take(arcs.row < arcs.col)

    def distances_of(self, edges: Edges) -> Distances:
        """Between the ends of some of the graph's edges. No search goes beyond their weights."""
        distances, order = np.empty(edges.size), np.argsort(edges.weights)
        for first in range(0, edges.size, _SEARCHES_AT_ONCE):
            part = order[first : first + _SEARCHES_AT_ONCE]
            sources, targets, weights = edges.take(part)
            found = dijkstra(self.matrix, indices=sources, limit=weights[-1])
            distances[part] = found[np.arange(len(part)), targets]
        return distances

    def distances_from(self, source: int) -> Distances:
        return dijkstra(self.matrix, indices=source)


def _cheapest(edges: Edges, directed: bool) -> Edges:
    """Each pair once, at its least weight, without loops: SciPy would add parallel edges up."""
    sources, targets, weights = edges.take(edges.sources != edges.targets)
    low, high = sources, targets
    if not directed:
        low, high = np.minimum(sources, targets), np.maximum(sources, targets)
    pairs = low.astype(np.int64) << 32 | high
    order = np.argsort(pairs)
    firsts = np.flatnonzero(np.diff(pairs[order], prepend=-1))
    least = np.minimum.reduceat(weights[order], firsts) if len(firsts) else weights
    return Edges(low[order[firsts]], high[order[firsts]], least)
