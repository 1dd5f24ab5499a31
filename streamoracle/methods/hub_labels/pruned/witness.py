"""The shortcuts that taking a vertex out of the graph calls for.

Two of its neighbours need one unless a *witness* is found: another path between them that is no
longer. The search for one is cut short, which can only add shortcuts that were not needed.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from streamoracle.compute.jit import inline, kernel
from streamoracle.compute.threads import in_parallel, split
from streamoracle.edges.batch import MISSING, Counts, Distances, Edges, Vertices
from streamoracle.edges.graph import Graph
from streamoracle.edges.heap import Heap, pop, push

_ARCS_PER_TARGET = 40  # that one search may scan
_WORTH_A_THREAD = 32  # vertices


class _Search(NamedTuple):
    best: Distances  # infinite between searches
    to_beat: Distances  # of each target, the length through the vertex; −1 for any other
    reached: Vertices
    heap: Heap


def find_shortcuts(graph: Graph, vertices: Vertices, threads: int) -> tuple[Edges, Counts]:
    """The shortcuts of `vertices`, no two of which are neighbours, and how many each one has.

    A vertex's witnesses avoid those before it, so any of them may be taken out together.
    """
    turn = np.full(graph.vertices, MISSING, np.uint32)
    turn[vertices] = np.arange(len(vertices))
    counts, degrees = np.empty(len(vertices), np.int64), graph.degrees[vertices]

    def find(part: slice) -> Edges:
        count, room = graph.vertices, int((degrees[part] * (degrees[part] - 1) // 2).sum())
        search = _Search(
            np.full(count, np.inf),
            np.full(count, -1.0),
            np.empty(count + 1, np.uint32),
            Heap.for_vertices(count),
        )
        found = Edges(np.empty(room, np.uint32), np.empty(room, np.uint32), np.empty(room))
        _find(graph, turn, vertices[part], search, found, counts[part])
        return found.take(slice(counts[part].sum()))

    parts = split(len(vertices), threads, _WORTH_A_THREAD)
    return Edges.join(in_parallel(find, parts, threads)), counts


@inline
def _look_for_witnesses(
    graph: Graph,
    turn: Vertices,
    last_turn: Any,
    source: Any,
    targets: Any,
    longest: float,
    search: _Search,
) -> None:
    """Clear `to_beat` of each target that a search from `source` reaches soon enough."""
    best, to_beat, reached, heap = search
    best[source], reached[0] = 0.0, source
    queued, count, effort = push(heap, 0, 0.0, source), 1, _ARCS_PER_TARGET * (targets + 2)
    while queued and targets and effort > 0:
        vertex = pop(heap, queued)
        queued -= 1
        first = np.int64(graph.offsets[vertex])
        scanned = min(np.int64(graph.offsets[vertex + 1]) - first, effort)
        effort -= scanned
        for arc in range(np.uint64(first), np.uint64(first + scanned)):
            target, distance = graph.targets[arc], best[vertex] + graph.weights[arc]
            if distance <= longest and distance < best[target] and turn[target] > last_turn:
                reached[count] = target
                count += best[target] == np.inf
                best[target] = distance
                queued = push(heap, queued, distance, target)
                if distance <= to_beat[target]:
                    to_beat[target] = -1.0
                    targets -= 1
    for place in range(count):
        best[reached[place]], heap.place[reached[place]] = np.inf, 0


@kernel
def _find(
    graph: Graph, turn: Vertices, vertices: Vertices, search: _Search, found: Edges, counts: Counts
) -> None:
    total = 0
    for place in range(len(vertices)):
        vertex, before = vertices[place], total
        arcs = slice(graph.offsets[vertex], graph.offsets[vertex + 1])
        neighbours, weights = graph.targets[arcs], graph.weights[arcs]
        for one in range(1, len(neighbours)):
            longest = 0.0
            for other in range(one):
                search.to_beat[neighbours[other]] = weights[one] + weights[other]
                longest = max(longest, weights[one] + weights[other])
            _look_for_witnesses(graph, turn, turn[vertex], neighbours[one], one, longest, search)
            for other in range(one):
                if search.to_beat[neighbours[other]] >= 0:
                    found.sources[total], found.targets[total] = neighbours[one], neighbours[other]
                    found.weights[total] = search.to_beat[neighbours[other]]
                    search.to_beat[neighbours[other]] = -1.0
                    total += 1
        counts[place] = total - before
