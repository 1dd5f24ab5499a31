"""For each vertex, a bounded number of the lightest edges that it is offered.

Of parallel edges the lightest counts, and of equally light ones that to the lower-numbered
neighbour. So the result does not depend on the order of the offers, nor on their being repeated.

An offer is only appended to its row, which costs one cache miss where a heap would cost several.
A row has half as many places again as it keeps, and is trimmed when they are full.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from streamoracle.compute.jit import inline, kernel
from streamoracle.edges.batch import MISSING, Counts, Distances, Edges, Vertices
from streamoracle.edges.entries import Entries
from streamoracle.edges.runs import offsets_of, places_in


class Lightest(NamedTuple):
    """Vertex v's row starts at `offsets[v]`, and has `size[v]` edges in no order."""

    room: Vertices  # how many each vertex keeps
    offsets: Counts
    size: Vertices
    neighbours: Vertices
    weights: Distances
    last_weight: Distances  # of the last choice at the last trimming: what an offer must precede
    last_neighbour: Vertices
    places: Vertices  # by neighbour, within the row that is being trimmed; otherwise MISSING

    @classmethod
    def empty(cls, room: Counts, neighbours: int | None = None) -> Lightest:
        """`neighbours` is the number of all vertices, if the rows are those of only some."""
        offsets = offsets_of(room + (room + 1) // 2)
        return cls(
            room.astype(np.uint32),
            offsets,
            size=np.zeros(len(room), np.uint32),
            neighbours=np.empty(offsets[-1], np.uint32),
            weights=np.empty(offsets[-1]),
            last_weight=np.where(room > 0, np.inf, -np.inf),
            last_neighbour=np.full(len(room), MISSING, np.uint32),
            places=np.full(neighbours or len(room), MISSING, np.uint32),
        )

    def offer_to_ends(self, edges: Edges, directed: bool = False) -> None:
        """To both ends of each edge, or to the source of each arc."""
        _offer_to_ends(self, edges, 2 - directed)

    def offer_all(self, entries: Entries) -> None:
        """To each entry's vertex, with the hub as the neighbour."""
        _offer_all(self, entries)

    def sizes(self, start: int = 0, stop: int | None = None) -> Counts:
        """How many edges some vertices keep."""
        _trim_rows(self, *slice(start, stop).indices(len(self.size))[:2])
        return self.size[start:stop].astype(np.int64)

    def kept(self, start: int = 0, stop: int | None = None) -> Entries:
        """The edges of some vertices, each with the neighbour as its hub."""
        sizes = self.sizes(start, stop)
        vertices = np.arange(start, start + len(sizes), dtype=np.uint32)
        places = places_in(self.offsets[vertices], sizes)
        return Entries(vertices.repeat(sizes), self.neighbours[places], self.weights[places])


@inline
def _precedes(weight: float, neighbour: Any, other_weight: float, other: Any) -> bool:
    return (weight < other_weight) | ((weight == other_weight) & (neighbour < other))


@inline
def would_keep(lightest: Lightest, vertex: Any, neighbour: Any, weight: float) -> bool:
    """False only for an edge that is sure not to be kept."""
    last = lightest.last_weight[vertex]
    return weight < last or (weight == last and neighbour < lightest.last_neighbour[vertex])


@inline
def offer(lightest: Lightest, vertex: Any, neighbour: Any, weight: float) -> None:
    if would_keep(lightest, vertex, neighbour, weight):
        place = lightest.offsets[vertex] + lightest.size[vertex]
        lightest.neighbours[place], lightest.weights[place] = neighbour, weight
        lightest.size[vertex] += 1
        if place + 1 == lightest.offsets[vertex + 1]:
            _trim(lightest, vertex)


@inline
def _trim(lightest: Lightest, vertex: Any) -> None:
    row = slice(lightest.offsets[vertex], lightest.offsets[vertex] + lightest.size[vertex])
    neighbours, weights, size = lightest.neighbours[row], lightest.weights[row], 0
    for at in range(len(neighbours)):
        place = lightest.places[neighbours[at]]
        if place == MISSING:
            lightest.places[neighbours[at]] = size
            neighbours[size], weights[size] = neighbours[at], weights[at]
            size += 1
        else:
            weights[place] = min(weights[place], weights[at])
    for at in range(size):
        lightest.places[neighbours[at]] = MISSING
    last = lightest.room[vertex] - 1
    if size and size > last:
        _partition(neighbours[:size], weights[:size], last)
        lightest.last_neighbour[vertex] = neighbours[last]
        lightest.last_weight[vertex], size = weights[last], last + 1
    lightest.size[vertex] = size


@inline
def _partition(neighbours: Vertices, weights: Distances, wanted: int) -> None:
    """Quickselect: put at `wanted` the edge that belongs there, after those that precede it."""
    low, high = 0, len(weights) - 1
    while low < high:
        _swap(neighbours, weights, (low + high) >> 1, high)
        neighbour, weight, before = neighbours[high], weights[high], low
        for at in range(low, high):
            _swap(neighbours, weights, at, before)
            before += _precedes(weights[before], neighbours[before], weight, neighbour)
        _swap(neighbours, weights, before, high)
        if before <= wanted:
            low = before + 1
        if before >= wanted:
            high = before - 1


@inline
def _swap(neighbours: Vertices, weights: Distances, one: int, other: int) -> None:
    neighbours[one], neighbours[other] = neighbours[other], neighbours[one]
    weights[one], weights[other] = weights[other], weights[one]


@kernel
def _trim_rows(lightest: Lightest, start: int, stop: int) -> None:
    for vertex in range(start, stop):
        _trim(lightest, vertex)


@kernel
def _offer_to_ends(lightest: Lightest, edges: Edges, ends: int) -> None:
    for edge in range(len(edges.weights)):
        near, far = edges.sources[edge], edges.targets[edge]
        for _ in range(ends):
            if near != far:
                offer(lightest, near, far, edges.weights[edge])
            near, far = far, near


@kernel
def _offer_all(lightest: Lightest, entries: Entries) -> None:
    for at in range(len(entries.distances)):
        offer(lightest, entries.vertices[at], entries.hubs[at], entries.distances[at])
