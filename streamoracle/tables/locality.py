"""Renumbering a graph so that neighbours lie together in memory.

Vertices are numbered in the order of their labels. Where that has nothing to do with the graph's
shape, as with names or hashed ids, nearly every step of a search misses the cache.
"""

from __future__ import annotations

import numpy as np

from streamoracle.compute.jit import kernel
from streamoracle.edges.batch import MISSING, Vertices
from streamoracle.edges.graph import Graph

_RENUMBER_ABOVE = 1 << 15  # vertices; a smaller graph fits in the processor's cache
_REGION = 512  # vertices
_SAMPLES = 1024


def localised(graph: Graph) -> tuple[Graph, Vertices]:
    """The graph, renumbered if that should speed up searches, and each vertex's number in it."""
    count = graph.vertices
    if count <= _RENUMBER_ABOVE or _is_local(graph):
        return graph, np.arange(count, dtype=np.uint32)
    numbers, order = np.full(count, MISSING, np.uint32), np.empty(count, np.uint32)
    _number_by_region(graph, numbers, order)
    renumbered = Graph(*map(np.zeros_like, graph))
    _renumber(graph, numbers, order, renumbered)
    return renumbered, numbers


def _is_local(graph: Graph) -> bool:
    arcs = np.arange(0, len(graph.targets), len(graph.targets) // _SAMPLES + 1, dtype=np.uint64)
    sources = np.searchsorted(graph.offsets, arcs, side="right") - 1
    return 2 * int((np.abs(graph.targets[arcs] - sources) <= _REGION).sum()) >= len(arcs)


@kernel
def _number_by_region(graph: Graph, numbers: Vertices, order: Vertices) -> None:
    """Grow small regions breadth first, each next to the earliest vertex with a free neighbour."""
    numbered = oldest = unvisited = 0
    while numbered < len(order):
        seed = -1
        while seed < 0 and oldest < numbered:
            for arc in range(graph.offsets[order[oldest]], graph.offsets[order[oldest] + 1]):
                if numbers[graph.targets[arc]] == MISSING:
                    seed = graph.targets[arc]
            oldest += 1
        while seed < 0:
            seed = unvisited if numbers[unvisited] == MISSING else -1
            unvisited += 1
        first = scanned = numbered
        numbers[seed], order[numbered] = numbered, seed
        numbered += 1
        while scanned < numbered < first + _REGION:
            for arc in range(graph.offsets[order[scanned]], graph.offsets[order[scanned] + 1]):
                if numbers[graph.targets[arc]] == MISSING:
                    numbers[graph.targets[arc]], order[numbered] = numbered, graph.targets[arc]
                    numbered += 1
            scanned += 1


@kernel
def _renumber(graph: Graph, numbers: Vertices, order: Vertices, renumbered: Graph) -> None:
    filled = 0
    for number in range(len(order)):
        for arc in range(graph.offsets[order[number]], graph.offsets[order[number] + 1]):
            renumbered.targets[filled] = numbers[graph.targets[arc]]
            renumbered.weights[filled] = graph.weights[arc]
            filled += 1
        renumbered.offsets[number + 1] = filled
