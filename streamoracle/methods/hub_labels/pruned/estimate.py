"""How large the labels will be, from those of a few vertices, each found by one full search."""

from __future__ import annotations

import numpy as np

from streamoracle.compute.jit import kernel
from streamoracle.compute.threads import in_parallel
from streamoracle.edges.batch import Distances, Vertices
from streamoracle.edges.graph import Graph
from streamoracle.edges.hashing import ranks
from streamoracle.edges.heap import Heap, pop, push

_LEAST_SAMPLES, _MOST_SAMPLES = 32, 512
_ARCS = 30_000_000  # that the searches may scan, if that makes enough of them


def estimate_entries(graph: Graph, rank: Vertices, threads: int) -> int:
    count = graph.vertices
    samples = min(max(_ARCS // (len(graph.targets) + count), _LEAST_SAMPLES), _MOST_SAMPLES)
    chosen = np.argsort(ranks(np.arange(count, dtype=np.uint64), 0, "estimate"))[:samples]

    def label_size(vertex: int) -> int:
        scratch = np.full(count, np.inf), rank.copy(), Heap.for_vertices(count)
        return _count_hubs(graph, rank, vertex, *scratch)

    return round(count * np.mean(in_parallel(label_size, chosen.tolist(), threads)))


@kernel
def _count_hubs(
    graph: Graph, rank: Vertices, source: int, best: Distances, earliest: Vertices, heap: Heap
) -> int:
    """`earliest` becomes the least rank on any shortest path from the source to each vertex."""
    best[source], hubs = 0.0, 0
    queued = push(heap, 0, 0.0, np.uint32(source))
    while queued:
        vertex = pop(heap, queued)
        queued -= 1
        hubs += earliest[vertex] == rank[vertex]
        for arc in range(graph.offsets[vertex], graph.offsets[vertex + 1]):
            target, distance = graph.targets[arc], best[vertex] + graph.weights[arc]
            if distance < best[target]:
                best[target], earliest[target] = distance, rank[target]
                queued = push(heap, queued, distance, target)
            if distance == best[target]:
                earliest[target] = min(earliest[target], earliest[vertex])
    return hubs
