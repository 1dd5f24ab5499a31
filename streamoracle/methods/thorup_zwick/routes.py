"""Routes: the input edges that the entries' shortest paths run over.

A parent in every entry would make the file half as large again. Instead one more pass keeps, for
each entry, the first edge that is exactly as long as the entry's last hop. Those edges hold a path
for every entry and so for every answer, and a shortest path among them can only be shorter. Ties
and cycles of weight zero cannot trap a search as they can a chain of parents. Near edges are
in the sketches already, and are not kept again.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamoracle.compute.jit import inline, kernel
from streamoracle.edges.batch import Edges, Vertices
from streamoracle.edges.components import find_leader
from streamoracle.store.sketches import HUB_BITS, NEAR_EDGE, Sketches


def collect_routes(sketches: Sketches, batches: Iterable[Edges]) -> Edges:
    """The edges to keep. The sketches must be exact (ε = 0) for the graph of `batches`."""
    has_last_hop = np.zeros(sketches.top.size + len(sketches.entries), np.bool_)
    leaders = np.arange(sketches.vertices, dtype=np.uint32)
    kept = []
    for batch in batches:
        keep = np.zeros(batch.size, np.bool_)
        _mark_route_edges(sketches, sketches.rows_per_vertex, batch, has_last_hop, leaders, keep)
        kept.append(batch.take(keep))
    return Edges.join(kept)


@inline
def _is_last_hop(
    near: float, weight: float, far: float, has_last_hop: NDArray[np.bool_], entry: Any
) -> bool:
    """Whether the edge is needed as the last hop of the entry at distance `far`."""
    if near + weight != far or far == np.inf:
        return False
    if near == far:  # the weight is lost in rounding: keep the edge, but look for another too
        return True
    needed, has_last_hop[entry] = not has_last_hop[entry], True
    return needed


@kernel
def _mark_route_edges(
    sketches: Sketches,
    levels: int,
    edges: Edges,
    has_last_hop: NDArray[np.bool_],
    leaders: Vertices,
    keep: NDArray[np.bool_],
) -> None:
    top, offsets, entries = sketches
    for edge in range(len(keep)):
        near, far, weight = edges.sources[edge], edges.targets[edge], edges.weights[edge]
        if weight == 0 or near == far:  # of the edges of weight 0, keep only a spanning forest
            one, other = find_leader(leaders, near), find_leader(leaders, far)
            leaders[one], keep[edge] = other, one != other
            continue
        needed = False
        for _ in range(2):
            for hub in range(top.shape[1]):
                entry = far * top.shape[1] + hub
                needed |= _is_last_hop(top[near, hub], weight, top[far, hub], has_last_hop, entry)
            for level in range(levels):
                i, i_end = offsets[near * levels + level], offsets[near * levels + level + 1]
                j, j_end = offsets[far * levels + level], offsets[far * levels + level + 1]
                while i < i_end and j < j_end:
                    here, there = entries[i], entries[j]
                    hub_here, hub_there = here["hub"] & HUB_BITS, there["hub"] & HUB_BITS
                    if here["hub"] == there["hub"] < NEAR_EDGE:
                        entry = top.size + j
                        needed |= _is_last_hop(
                            here["distance"], weight, there["distance"], has_last_hop, entry
                        )
                    i += hub_here <= hub_there
                    j += hub_there <= hub_here
            near, far = far, near
        keep[edge] = needed
