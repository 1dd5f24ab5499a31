"""The nearest table: Bellman-Ford from all vertices at once, each keeping only its nearest few.

A full row gives up its farthest entry for a nearer one. When the table is stable, a row has the
exact distance to every vertex that is nearer than its farthest entry: had a vertex on the way lost
that one, it would have passed on a whole row of others that are no farther. Which of the vertices
at the farthest distance it has depends on the order of the offers.

Some vertices may be *stops*. A row that has one takes nothing more that is as far or farther, and
what it still has beyond its nearest stop need not be exact.
"""

from __future__ import annotations

from copy import deepcopy
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamoracle.compute.jit import inline, kernel
from streamoracle.edges.batch import MISSING, Counts, Distances, Edges, Vertices
from streamoracle.edges.bundle import Arrays
from streamoracle.edges.entries import Entries, Rows
from streamoracle.edges.graph import Graph
from streamoracle.tables.pool import bisect
from streamoracle.tables.rule import improves
from streamoracle.tables.table import Gains, OfferTable, Setting, TableSpec


class _Nearest(NamedTuple):
    """A row of each matrix for each vertex, sorted by hub."""

    hubs: Vertices
    distances: Distances
    fresh: NDArray[np.bool_]
    size: Counts
    limit: Distances  # the farthest distance of a full row; infinite until then
    is_stop: NDArray[np.bool_]
    stop: Vertices  # the nearest in each row; MISSING if it has none
    stop_distance: Distances


class NearestTable(OfferTable):
    name = "nearest"
    sharded = False

    @staticmethod
    def spec(count: int, stops: NDArray[np.bool_]) -> TableSpec:
        """Each vertex keeps `count` vertices, itself among them."""
        arrays = {
            "threshold": np.full(len(stops), np.inf),
            "count": np.array(count),
            "stops": stops,
        }
        return TableSpec(NearestTable, arrays)

    def __init__(self, arrays: Arrays, setting: Setting) -> None:
        self.count = int(arrays["count"])
        shape = len(arrays["threshold"]), self.count
        self._slack = 1.0 + setting.epsilon
        self._state = _Nearest(
            hubs=np.zeros(shape, np.uint32),
            distances=np.zeros(shape),
            fresh=np.zeros(shape, np.bool_),
            size=np.zeros(shape[0], np.int64),
            limit=arrays["threshold"].astype(np.float64),
            is_stop=arrays["stops"],
            stop=np.full(shape[0], MISSING, np.uint32),
            stop_distance=np.full(shape[0], np.inf),
        )
        self._senders = self._state

    @property
    def entries(self) -> int:
        return int(self._state.size.sum())

    @property
    def stops(self) -> tuple[Vertices, Distances]:
        """Each row's nearest stop, or MISSING, and its distance."""
        return self._state.stop, self._state.stop_distance

    @property
    def limits(self) -> Distances:
        """Each row takes only distances below its limit."""
        return np.minimum(self._state.limit, self._state.stop_distance)

    def load(self, first: int, rows: Rows, changed: NDArray[np.bool_] | None = None) -> None:
        self.offer(rows.to_entries(first))

    def seed(self, graph: Graph | None) -> int:
        own = np.arange(len(self._state.size), dtype=np.uint32)
        updates = self.offer(Entries(own, own, np.zeros(len(own))))
        return updates if graph is None else updates + self.settle(graph)

    def begin_pass(self, synchronous: bool) -> None:
        self._senders = deepcopy(self._state) if synchronous else self._state

    def relax(self, edges: Edges, gains: Gains) -> None:
        _relax(self._senders, self._state, edges, self._slack, gains)

    def settle(self, graph: Graph) -> int:
        edges, updates = graph.to_edges(), 0
        while self.take_fresh().size:
            gains = np.zeros(edges.size, np.uint32)
            _relax(self._state, self._state, edges, 1.0, gains)
            updates += int(gains.sum())
        return updates

    def offer(self, entries: Entries, weights: Distances | None = None) -> int:
        weights = np.zeros(entries.size) if weights is None else weights
        return _offer_all(self._state, entries, weights, self._slack)

    def take_fresh(self) -> Entries:
        state = self._state
        where = np.divmod(np.flatnonzero(state.fresh), state.fresh.shape[1])
        state.fresh[where] = False
        return Entries(where[0].astype(np.uint32), state.hubs[where], state.distances[where])

    def rows(self, start: int, stop: int) -> Rows:
        state = self._state
        size = state.size[start:stop]
        first = np.arange(start, start + len(size)) * state.hubs.shape[1]
        return Rows(first, size, state.hubs.ravel(), state.distances.ravel())


@inline
def _offer(
    state: _Nearest, vertex: Any, hub: Any, distance: float, weight: float, slack: float
) -> bool:
    if not improves(distance, weight, slack, min(state.limit[vertex], state.stop_distance[vertex])):
        return False
    hubs, distances, size = state.hubs[vertex], state.distances[vertex], state.size[vertex]
    slot = bisect(hubs, 0, size, hub)
    if slot < size and hubs[slot] == hub:
        if not improves(distance, weight, slack, distances[slot]):
            return False
        was_farthest = distances[slot] == state.limit[vertex]
    else:
        slot, was_farthest = _make_room(state, vertex, slot), True
    hubs[slot], distances[slot], state.fresh[vertex, slot] = hub, distance + weight, True
    if state.is_stop[hub]:
        state.stop[vertex], state.stop_distance[vertex] = hub, distance + weight
    if was_farthest and state.size[vertex] == len(hubs):
        farthest = 0.0
        for each in distances:
            farthest = max(farthest, each)
        state.limit[vertex] = farthest
    return True


@inline
def _make_room(state: _Nearest, vertex: Any, slot: Any) -> Any:
    """Open a gap before `slot`, and return its place. A full row loses its farthest entry."""
    hubs, distances, fresh = state.hubs[vertex], state.distances[vertex], state.fresh[vertex]
    gap = state.size[vertex]
    if gap < len(hubs):
        state.size[vertex] += 1
    else:
        gap = 0
        while distances[gap] != state.limit[vertex]:
            gap += 1
    step, goal = (1, slot - 1) if gap < slot else (-1, slot)
    for at in range(gap, goal, step):
        hubs[at], distances[at], fresh[at] = hubs[at + step], distances[at + step], fresh[at + step]
    return goal


@kernel
def _offer_all(state: _Nearest, entries: Entries, weights: Distances, slack: float) -> int:
    taken = 0
    for at in range(len(weights)):
        vertex, hub = entries.vertices[at], entries.hubs[at]
        taken += _offer(state, vertex, hub, entries.distances[at], weights[at], slack)
    return taken


@kernel
def _relax(senders: _Nearest, state: _Nearest, edges: Edges, slack: float, gains: Gains) -> None:
    for edge in range(len(edges.weights)):
        near, far, weight = edges.sources[edge], edges.targets[edge], edges.weights[edge]
        for _ in range(2):
            for at in range(senders.size[near]):
                hub, distance = senders.hubs[near, at], senders.distances[near, at]
                gains[edge] += _offer(state, far, hub, distance, weight, slack)
            near, far = far, near
