"""One source's whole cluster over the held edges, exactly, and without a heap.

A heap spends most of its time on mispredicted branches, so this search keeps its frontier as an
unordered pile. Each round scans the nearer part of the pile, cut off at the least of a few sampled
distances, and both the cut and the relaxation run without branching on a distance. A vertex that
was scanned too early is scanned again, which on road networks adds about 4%. On unit weights this
is breadth-first search. A search that wastes too much effort is given up and left to `repair`,
whose heap bounds the worst case.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamoracle.compute.intrinsics import prefetch
from streamoracle.compute.jit import inline, kernel
from streamoracle.edges.batch import Distances, Vertices
from streamoracle.edges.graph import Graph
from streamoracle.tables.rule import improves

_EFFORT_LIMIT = np.uint64(12)  # a search is given up at about six times the usual effort
_PREFETCH_ABOVE = np.uint64(12)  # vertices in a round; a smaller search is in the cache anyway
_ZERO, _ONE = np.uint64(0), np.uint64(1)
_GOLDEN, _HALF = np.uint64(0x9E3779B97F4A7C15), np.uint64(32)
_REACHED, _PILED = np.uint8(1), np.uint8(2)


class Scratch(NamedTuple):
    """One thread's working arrays."""

    state: NDArray[np.uint8]  # all 0 between searches
    pile: Vertices
    near: Vertices
    samples: int

    @classmethod
    def for_graph(cls, graph: Graph) -> Scratch:
        pile, near = np.empty((2, graph.vertices + 1), np.uint32)
        # A scan costs more at a high degree, so more samples keep the near part smaller.
        samples = max(2, len(graph.targets) // graph.vertices)
        return cls(np.zeros(graph.vertices, np.uint8), pile, near, samples)


@inline
def _split_pile(scratch: Scratch, best: Distances, piled: Any, draw: Any) -> Any:
    """Move the nearer vertices from the pile to `near`; returns how many."""
    cut, stride = np.inf, piled // np.uint64(scratch.samples) + _ONE
    place = (draw * min(stride, piled)) >> _HALF  # not always the first: the pile may be sorted
    while place < piled:
        cut = min(cut, best[scratch.pile[place]])
        place += stride
    near = far = _ZERO
    for at in range(piled):
        vertex = scratch.pile[at]
        is_near = np.uint64(best[vertex] <= cut)
        scratch.near[near] = scratch.pile[far] = vertex
        near += is_near
        far += _ONE - is_near
    return near


@kernel
def search(
    graph: Graph, scratch: Scratch, source: int, best: Distances, reached: Vertices
) -> tuple[int, bool]:
    """Lower `best`, which holds the thresholds, to the source's distances.

    Lists the vertices lowered in `reached`, which needs one place to spare. Returns how many there
    are and whether the search ran to its end.
    """
    state, pile = scratch.state, scratch.pile
    if not improves(0.0, 0.0, 1.0, best[source]):
        return 0, True
    best[source], state[source] = 0.0, _REACHED | _PILED
    pile[0] = reached[0] = source
    piled, count, effort, degree = _ONE, _ONE, _ZERO, np.uint64(scratch.samples)
    while piled and effort <= _EFFORT_LIMIT * degree * count:
        near = _split_pile(scratch, best, piled, (effort * _GOLDEN) >> _HALF)
        effort += piled + near * degree
        piled -= near
        if near > _PREFETCH_ABOVE:
            for place in range(near):
                prefetch(graph.targets, graph.offsets[scratch.near[place]])
                prefetch(graph.weights, graph.offsets[scratch.near[place]])
        for place in range(near):
            vertex = scratch.near[place]
            state[vertex] = _REACHED
            distance = best[vertex]
            for arc in range(graph.offsets[vertex], graph.offsets[vertex + _ONE]):
                target, weight = graph.targets[arc], graph.weights[arc]
                bound, before = best[target], state[target]
                better = np.uint8(improves(distance, weight, 1.0, bound))
                best[target] = min(bound, distance + weight)
                state[target] = before | (better * (_REACHED | _PILED))
                pile[piled] = reached[count] = target
                piled += np.uint64(better & (before < _PILED))
                count += np.uint64(better & (before == 0))
    for place in range(count):
        state[reached[place]] = 0
    return np.int64(count), piled == 0  # type: ignore[return-value]
