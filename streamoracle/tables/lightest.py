"""For each vertex, a bounded number of the lightest edges that it is offered.

Of parallel edges the lightest counts, and of equally light ones that to the lower-numbered
neighbour. So the result does not depend on the order of the offers, nor on their being repeated.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from streamoracle.compute.jit import inline, kernel
from streamoracle.edges.batch import MISSING, Counts, Distances, Edges, Vertices
from streamoracle.edges.entries import Entries
from streamoracle.edges.runs import offsets_of


class Lightest(NamedTuple):
    """Vertex v's row is `offsets[v]` to `offsets[v + 1]`: a heap, with its last choice on top."""

    offsets: Counts
    neighbours: Vertices  # MISSING in a free place
    weights: Distances
    last_weight: Distances  # copies of each top, so that most offers touch no row
    last_neighbour: Vertices

    @classmethod
    def empty(cls, room: Counts) -> Lightest:
        offsets = offsets_of(room)
        return cls(
            offsets,
            neighbours=np.full(offsets[-1], MISSING, np.uint32),
            weights=np.full(offsets[-1], np.inf),
            last_weight=np.where(room > 0, np.inf, -np.inf),
            last_neighbour=np.full(len(room), MISSING, np.uint32),
        )

    def offer_to_both_ends(self, edges: Edges) -> None:
        _offer_to_both_ends(self, edges)

    def kept(self, start: int = 0, stop: int | None = None) -> Entries:
        """The edges of some vertices, each with the neighbour as its hub."""
        offsets = self.offsets[start : None if stop is None else stop + 1]
        vertices = np.arange(start, start + len(offsets) - 1, dtype=np.uint32)
        rows = slice(offsets[0], offsets[-1])
        places = Entries(
            vertices.repeat(np.diff(offsets)), self.neighbours[rows], self.weights[rows]
        )
        return places.take(places.hubs != MISSING)


@inline
def _precedes(weight: float, neighbour: Any, other_weight: float, other: Any) -> bool:
    return (weight < other_weight) | ((weight == other_weight) & (neighbour < other))


@inline
def would_keep(lightest: Lightest, vertex: Any, neighbour: Any, weight: float) -> bool:
    last = lightest.last_weight[vertex]
    return weight < last or (weight == last and neighbour < lightest.last_neighbour[vertex])


@inline
def offer(lightest: Lightest, vertex: Any, neighbour: Any, weight: float) -> None:
    if not would_keep(lightest, vertex, neighbour, weight):
        return
    row = slice(lightest.offsets[vertex], lightest.offsets[vertex + 1])
    neighbours, weights = lightest.neighbours[row], lightest.weights[row]
    place = 0  # of the edge that gives way: a parallel one, or else the last choice
    for at in range(len(neighbours)):
        place += at * (neighbours[at] == neighbour)
    if neighbours[place] == neighbour and weights[place] <= weight:
        return
    while 2 * place + 1 < len(weights):
        child = 2 * place + 1
        other = min(child + 1, len(weights) - 1)
        child += _precedes(weights[child], neighbours[child], weights[other], neighbours[other])
        if not _precedes(weight, neighbour, weights[child], neighbours[child]):
            break
        neighbours[place], weights[place] = neighbours[child], weights[child]
        place = child
    neighbours[place], weights[place] = neighbour, weight
    lightest.last_neighbour[vertex], lightest.last_weight[vertex] = neighbours[0], weights[0]


@kernel
def _offer_to_both_ends(lightest: Lightest, edges: Edges) -> None:
    for edge in range(len(edges.weights)):
        near, far = edges.sources[edge], edges.targets[edge]
        for _ in range(2):
            if near != far:
                offer(lightest, near, far, edges.weights[edge])
            near, far = far, near
