"""How large the labels will be, from those of a few vertices, each found by one full search."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamoracle.compute.jit import kernel
from streamoracle.compute.threads import in_parallel
from streamoracle.edges.batch import (
    Counts,
    Distances,
    Edges,
    Vertices,
)
from streamoracle.edges.graph import Graph
from streamoracle.edges.heap import Heap, pop, push
from streamoracle.methods.hub_labels.pruned.growing import PEAK_ENTRY_BYTES
from streamoracle.methods.hub_labels.pruned.labelling import Hierarchy
from streamoracle.methods.hub_labels.pruned.top_down import ENTRY_BYTES

_LEAST_SAMPLES, _MOST_SAMPLES = 32, 512
_ARCS = 30_000_000  # that the searches may scan, if that makes enough of them


class Size(NamedTuple):
    entries: int
    peak_bytes: int  # while they are made


def estimate_size(graph: Graph, hierarchy: Hierarchy, threads: int) -> Size:
    """Vertices are sampled evenly by rank, since a label's size depends most on that."""
    count, rank, graphs = graph.vertices, hierarchy.rank, [graph]
    if len(hierarchy.cores) > 1:
        sources, targets, weights = graph.to_edges(directed=True)
        graphs.append(Graph.from_edges(count, Edges(targets, sources, weights), directed=True))
    samples = min(max(_ARCS // (len(graph.targets) + count), _LEAST_SAMPLES), _MOST_SAMPLES, count)
    chosen = np.argsort(rank)[(2 * np.arange(samples) + 1) * count // (2 * samples)]
    sizes = sum(_label_sizes(each, rank, chosen, threads) for each in graphs) * (count / samples)
    in_core = np.sum(sizes, where=rank[chosen] < hierarchy.cores[0].vertices)
    return Size(
        round(np.sum(sizes)), round(max(np.sum(sizes) * ENTRY_BYTES, in_core * PEAK_ENTRY_BYTES))
    )


def _label_sizes(graph: Graph, rank: Vertices, vertices: NDArray[Any], threads: int) -> Counts:
    """Of some vertices' labels outwards, were the hubs in this order."""

    def label_size(vertex: int) -> int:
        scratch = np.full(graph.vertices, np.inf), rank.copy(), Heap.for_vertices(graph.vertices)
        return _count_hubs(graph, rank, vertex, *scratch)

    return np.array(in_parallel(label_size, vertices.tolist(), threads))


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
