"""The nearest few targets of every vertex, by one search backwards from all targets at once.

A vertex has a slot for each target that it may keep, and passes on only those that it keeps: a
target that is not among a vertex's nearest is not among those of any vertex behind it.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from streamoracle.compute.jit import inline, kernel
from streamoracle.edges.batch import MISSING, Distances, Vertices
from streamoracle.edges.heap import Heap, pop, push
from streamoracle.index.search.arcs import Arcs, arc_at, first_arc, next_arc


def nearest_of_all(
    backward: Arcs, vertices: int, targets: Vertices, count: int, limit: float
) -> tuple[Vertices, Distances]:
    """Each vertex's places in `targets` and distances, in no order. Earlier ones win ties."""
    slots = vertices * count
    places, distances = np.full(slots, MISSING, np.uint32), np.full(slots, np.inf)
    _spread(backward, targets, count, limit, Heap.for_vertices(slots), places, distances)
    return places.reshape(-1, count), distances.reshape(-1, count)


@inline
def _offer(
    first: Any, count: int, place: Any, distance: float, places: Vertices, distances: Distances
) -> Any:
    """Returns the slot, among `count` from `first`, that took the offer, or −1."""
    worst = first
    for slot in range(first, first + count):
        if places[slot] == place:
            worst = slot
            break
        if (distances[slot], places[slot]) > (distances[worst], places[worst]):
            worst = slot
    if (distance, place) >= (distances[worst], places[worst]):
        return -1
    places[worst], distances[worst] = place, distance
    return worst


@kernel
def _spread(
    arcs: Arcs,
    targets: Vertices,
    count: int,
    limit: float,
    heap: Heap,
    places: Vertices,
    distances: Distances,
) -> None:
    queued = 0
    for number in range(len(targets)):
        taken = _offer(targets[number] * count, count, np.uint32(number), 0.0, places, distances)
        if taken >= 0:
            queued = push(heap, queued, 0.0, taken)
    while queued:
        slot = pop(heap, queued)
        queued, vertex, place = queued - 1, slot // count, places[slot]
        arc = first_arc(arcs, vertex)
        while arc >= 0:
            neighbour, weight = arc_at(arcs, arc)
            arc, distance = next_arc(arcs, vertex, arc), distances[slot] + weight
            if distance <= limit:
                taken = _offer(neighbour * count, count, place, distance, places, distances)
                if taken >= 0:
                    queued = push(heap, queued, distance, taken)
