"""A binary heap of vertices with decrease-key, for Dijkstra's algorithm inside kernels."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamoracle.compute.jit import inline
from streamoracle.edges.batch import Distances, Vertices


class Heap(NamedTuple):
    """The caller keeps the size. Places count from 1, so that place 0 means "not queued"."""

    keys: Distances
    vertices: Vertices
    place: NDArray[np.uint32]

    @classmethod
    def for_vertices(cls, count: int) -> Heap:
        return cls(np.empty(count + 2), np.empty(count + 2, np.uint32), np.zeros(count, np.uint32))


@inline
def _put(heap: Heap, place: int, key: float, vertex: Any) -> None:
    heap.keys[place], heap.vertices[place], heap.place[vertex] = key, vertex, place


@inline
def push(heap: Heap, size: int, key: float, vertex: Any) -> int:
    """Queue a vertex, or lower its key. Returns the new size."""
    place: Any = np.int64(heap.place[vertex])
    if place == 0:
        size += 1
        place = size
    while place > 1 and heap.keys[place >> 1] > key:
        _put(heap, place, heap.keys[place >> 1], heap.vertices[place >> 1])
        place >>= 1
    _put(heap, place, key, vertex)
    return size


@inline
def pop(heap: Heap, size: int) -> Any:
    """Take out the vertex with the least key. The caller lowers the size by one."""
    least, key, vertex = heap.vertices[1], heap.keys[size], heap.vertices[size]
    place, child = 1, 2
    while child < size:
        child += heap.keys[child + 1] < heap.keys[child]
        if heap.keys[child] >= key:
            break
        _put(heap, place, heap.keys[child], heap.vertices[child])
        place, child = child, 2 * child
    _put(heap, place, key, vertex)
    heap.place[least] = 0
    return least
