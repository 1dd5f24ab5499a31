"""How large the labels will be, from those of a few vertices, each found by one full search."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from streamoracle.compute.jit import kernel
from streamoracle.compute.threads import in_parallel
from streamoracle.edges.batch import (
    Counts,
    Distances,
    Vertices,
)
from streamoracle.edges.graph import Graph
from streamoracle.edges.heap import Heap, pop, push
from streamoracle.index.search.arcs import Arcs, arc_at, first_arc, next_arc
from streamoracle.index.search.building import turned_round
from streamoracle.index.search.graph import SearchGraph
from streamoracle.methods.hub_labels.pruned.growing import PEAK_ENTRY_BYTES
from streamoracle.methods.hub_labels.pruned.labelling import Hierarchy
from streamoracle.methods.hub_labels.pruned.top_down import ENTRY_BYTES
from streamoracle.methods.hub_labels.shape import by_falling

_LEAST_SAMPLES, _MOST_SAMPLES = 32, 512
_QUICK_SAMPLES = 4
_ARCS = 30_000_000  # that the searches may scan, if that makes enough of them


class Size(NamedTuple):
    entries: int
    peak_bytes: int  # while they are made

    @classmethod
    def of_entries(cls, entries: int) -> Size:
        """Of labels that are all in the core."""
        return cls(entries, entries * PEAK_ENTRY_BYTES)

    @property
    def file_bytes(self) -> int:
        return 8 * self.entries


def estimate_size(graph: Graph, hierarchy: Hierarchy, threads: int) -> Size:
    """Vertices are sampled evenly by rank, since a label's size depends most on that."""
    count, rank, sides = graph.vertices, hierarchy.rank, [Arcs.of_base(*graph)]
    if len(hierarchy.cores) > 1:
        sides.append(turned_round(sides[0], threads))
    samples = min(max(_ARCS // (len(graph.targets) + count), _LEAST_SAMPLES), _MOST_SAMPLES, count)
    chosen, sizes = _sample(sides, rank, samples, threads)
    in_core = np.sum(sizes, where=rank[chosen] < hierarchy.cores[0].vertices)
    return Size(
        round(np.sum(sizes)), round(max(np.sum(sizes) * ENTRY_BYTES, in_core * PEAK_ENTRY_BYTES))
    )


def estimate_by_degree(graph: SearchGraph, threads: int) -> Size:
    """A rougher estimate, which needs no contraction. It is too high for a graph without hubs."""
    sides = [graph.forward, graph.backward][: 1 + graph.directed]
    degrees = np.prod([np.diff(each.offsets).view(np.int64) + 1 for each in sides], axis=0)
    rank = np.empty(graph.vertices, np.uint32)
    rank[by_falling(degrees)] = np.arange(graph.vertices)
    sizes = _sample(sides, rank, min(_QUICK_SAMPLES, graph.vertices), threads)[1]
    return Size.of_entries(round(sizes.sum()))


def _sample(
    sides: list[Arcs], rank: Vertices, samples: int, threads: int
) -> tuple[Counts, Distances]:
    """Choose some vertices, and count the entries that each stands for with hubs in this order."""
    count = len(rank)
    chosen = np.argsort(rank)[(2 * np.arange(samples) + 1) * count // (2 * samples)]

    def label_size(vertex: int) -> int:
        heap = Heap.for_vertices(count)
        return sum(
            _count_hubs(arcs, rank, vertex, np.full(count, np.inf), rank.copy(), heap)
            for arcs in sides
        )

    return chosen, np.array(in_parallel(label_size, chosen.tolist(), threads)) * (count / samples)


@kernel
def _count_hubs(
    arcs: Arcs, rank: Vertices, source: int, best: Distances, earliest: Vertices, heap: Heap
) -> int:
    """`earliest` becomes the least rank on any shortest path from the source to each vertex."""
    best[source], hubs = 0.0, 0
    queued = push(heap, 0, 0.0, np.uint32(source))
    while queued:
        vertex = pop(heap, queued)
        queued -= 1
        hubs += earliest[vertex] == rank[vertex]
        arc = first_arc(arcs, vertex)
        while arc >= 0:
            target, weight = arc_at(arcs, arc)
            arc, distance = next_arc(arcs, vertex, arc), best[vertex] + weight
            if distance < best[target]:
                best[target], earliest[target] = distance, rank[target]
                queued = push(heap, queued, distance, target)
            if distance == best[target]:
                earliest[target] = min(earliest[target], earliest[vertex])
    return hubs
