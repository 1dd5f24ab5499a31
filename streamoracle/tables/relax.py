"""Relaxing a batch of stream edges into a bunch table.

Late in a build almost no edge improves anything, so most of the time goes into rejecting edges.
`drop_heavy` removes the edges that cannot matter, at two look-ups each. `count_gains` compares the
rows of the rest on many threads, reading only. `relax` then runs alone over the edges that got
through, and those whose ends it has changed since, so the result is that of a single thread.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from streamoracle.compute.jit import inline, kernel
from streamoracle.edges.batch import Counts, Distances, Edges
from streamoracle.edges.entries import Rows
from streamoracle.tables.pool import Pool, holds, make_room, store
from streamoracle.tables.rule import CHANGED_THIS_BATCH, improves
from streamoracle.tables.table import Gains


@kernel
def measure_reach(pool: Pool, reach: Distances) -> None:
    """An edge that weighs `reach[v]` or more improves nothing at v."""
    for vertex in range(len(reach)):
        if pool.recency[vertex] and pool.size[vertex] == pool.longest_row:
            longest = 0.0
            for slot in range(pool.start[vertex], pool.start[vertex] + pool.size[vertex]):
                longest = max(longest, pool.distances[slot])
            reach[vertex] = longest


@kernel
def drop_heavy(reach: Distances, edges: Edges, slack: float, light: Edges, places: Counts) -> int:
    """Copy out the edges within reach of either end, and their places. Returns how many."""
    count: Any = np.uint64(0)
    for edge in range(len(edges.weights)):
        source, target, weight = edges.sources[edge], edges.targets[edge], edges.weights[edge]
        light.sources[count], light.targets[count], light.weights[count] = source, target, weight
        places[count] = edge
        count += np.uint64(improves(0.0, weight, slack, max(reach[source], reach[target])))
    return count


@inline
def _count_gains(
    senders: Rows, pool: Pool, near: Any, far: Any, weight: float, slack: float
) -> int:
    """How many entries the edge would improve at `far`."""
    first, offers = np.uint64(senders.start[near]), np.uint64(senders.size[near])
    slot, size = np.uint64(pool.start[far]), np.uint64(pool.size[far])
    gains = 0
    if offers == size == pool.longest_row:  # full rows line up, as the top level's do
        for at in range(size):
            gains += improves(
                senders.distances[first + at], weight, slack, pool.distances[slot + at]
            )
        return gains
    end, threshold = slot + size, pool.threshold[far]
    for at in range(first, first + offers):
        hub, distance = senders.hubs[at], senders.distances[at]
        if improves(distance, weight, slack, threshold):
            while slot < end and pool.hubs[slot] < hub:
                slot += np.uint64(1)
            absent = slot == end or pool.hubs[slot] != hub
            gains += absent or improves(distance, weight, slack, pool.distances[slot])
    return gains


@inline
def _extend(senders: Rows, pool: Pool, near: Any, far: Any, weight: float, slack: float) -> None:
    slot = pool.start[far]
    for at in range(senders.start[near], senders.start[near] + senders.size[near]):
        hub, distance = senders.hubs[at], senders.distances[at]
        while slot < pool.start[far] + pool.size[far] and pool.hubs[slot] < hub:
            slot += 1
        bound = pool.distances[slot] if holds(pool, far, hub, slot) else pool.threshold[far]
        if improves(distance, weight, slack, bound):
            store(pool, far, hub, slot, distance + weight, True)


@kernel
def count_gains(
    senders: Rows, pool: Pool, reach: Distances, edges: Edges, slack: float, found: Gains
) -> None:
    """Add to `found` how many entries each edge would improve."""
    for edge in range(len(edges.weights)):
        near, far, weight = edges.sources[edge], edges.targets[edge], edges.weights[edge]
        for _ in range(2):
            if improves(0.0, weight, slack, reach[far]) and pool.recency[near]:
                found[edge] += _count_gains(senders, pool, near, far, weight, slack)
            near, far = far, near


@kernel
def relax(
    senders: Rows,
    pool: Pool,
    reach: Distances,
    edges: Edges,
    slack: float,
    may_improve: Gains,
    gains: Gains,
    first: int,
) -> int:
    """Relax the edges from `first` on. Returns where it stopped, early if the pool is full."""
    for edge in range(first, len(edges.weights)):
        near, far, weight = edges.sources[edge], edges.targets[edge], edges.weights[edge]
        least_recency = 1 if may_improve[edge] else CHANGED_THIS_BATCH
        for _ in range(2):
            if pool.recency[near] >= least_recency and improves(0.0, weight, slack, reach[far]):
                count = _count_gains(senders, pool, near, far, weight, slack)
                if count:
                    if not make_room(pool, far, count):
                        return edge
                    _extend(senders, pool, near, far, weight, slack)
                    gains[edge] += count
            near, far = far, near
    return len(edges.weights)
