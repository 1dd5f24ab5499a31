"""The sizes of a sparse graph's connected components, by union-find during the first pass.

No sketch is larger than its component, so a graph in many small pieces needs less memory than a
connected one. A denser graph is assumed to be connected, so that a long stream skips this work.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from streamoracle.compute.jit import inline, kernel
from streamoracle.edges.batch import Counts, Edges, Vertices

_SPARSE_DEGREE = 4  # edges for each vertex


class Components:
    def __init__(self) -> None:
        self._leaders: Vertices | None = np.empty(0, np.uint32)
        self._edges = 0

    def add(self, edges: Edges, vertices: int) -> None:
        self._edges += edges.size
        if self._leaders is None or self._edges > _SPARSE_DEGREE * vertices:
            self._leaders = None
            return
        if vertices > len(self._leaders):
            more = np.arange(len(self._leaders), 2 * vertices, dtype=np.uint32)
            self._leaders = np.concatenate([self._leaders, more])
        _unite(self._leaders, edges)

    def sizes(self, vertices: int) -> Counts:
        if self._leaders is None:
            return np.array([vertices])
        leaders = self._leaders[:vertices]
        while not np.array_equal(above := leaders[leaders], leaders):
            leaders = above
        sizes = np.bincount(leaders)
        return sizes[sizes > 0]


@inline
def find_leader(leaders: Vertices, vertex: Any) -> Any:
    while leaders[vertex] != vertex:
        leaders[vertex] = leaders[leaders[vertex]]
        vertex = leaders[vertex]
    return vertex


@kernel
def _unite(leaders: Vertices, edges: Edges) -> None:
    for edge in range(len(edges.weights)):
        one = find_leader(leaders, edges.sources[edge])
        other = find_leader(leaders, edges.targets[edge])
        leaders[max(one, other)] = min(one, other)
