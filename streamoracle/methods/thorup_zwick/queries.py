"""The query of `oracle.query` for kernels: the dense hubs side by side, then rows merged.

An entry at a lower level is shorter than its vertex's entries above it, or else a near edge, below
`near_limit`. So once the lower end reaches the sum of those limits no lower level has a shared hub,
and the query ends.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamoracle.compute.intrinsics import prefetch
from streamoracle.compute.jit import brief_kernel, inline, kernel
from streamoracle.edges.batch import Distances, Vertices
from streamoracle.index.compiled import prefetch_span
from streamoracle.index.sketch_query import Scale
from streamoracle.store.sketches import HUB_BITS, NEAR_EDGE, Sketches

_PAIRS_AHEAD = 6  # prefetch this far ahead, as a query mostly waits for memory


@inline
def _nearest(row: NDArray[Any], least: Any) -> Any:
    for at in range(len(row)):
        least = min(least, row[at]["distance"] if row[at]["hub"] < NEAR_EDGE else least)
    return least


@inline
def _answer(sketches: Sketches, scale: Scale, levels: int, u: Any, v: Any) -> tuple[float, float]:
    """(lower, upper) for two rows of `sketches`, which has `levels` levels below the top."""
    if u == v:
        return 0.0, 0.0
    top, offsets, entries = sketches
    best, gap = scale.no_sum, scale.zero
    nearest_u = nearest_v = scale.unreachable
    row_u, row_v = top[u], top[v]
    for hub in range(len(row_u)):
        to_u, to_v = row_u[hub], row_v[hub]
        best = min(best, to_u + to_v)
        gap = max(gap, max(to_u, to_v) * scale.shrink - min(to_u, to_v))
        nearest_u, nearest_v = min(nearest_u, to_u), min(nearest_v, to_v)

    for level in range(levels):
        longest = max(nearest_u, scale.near_limit) + max(nearest_v, scale.near_limit)
        if scale.divisor and gap >= min(longest, best) * scale.divisor:
            break
        # Slicing clamps, so offsets from a damaged file cannot lead outside it.
        at_u, at_v = u * levels + level, v * levels + level
        bunch_u = entries[offsets[at_u] : offsets[at_u + 1]]
        bunch_v = entries[offsets[at_v] : offsets[at_v + 1]]
        i = j = np.uint64(0)
        while i < np.uint64(len(bunch_u)) and j < np.uint64(len(bunch_v)):
            hub_u, hub_v = bunch_u[i]["hub"], bunch_v[j]["hub"]
            if (hub_u ^ hub_v) & HUB_BITS == 0:
                to_u, to_v = bunch_u[i]["distance"], bunch_v[j]["distance"]
                best = min(best, to_u + to_v)
                if hub_u | hub_v < NEAR_EDGE:
                    gap = max(gap, max(to_u, to_v) * scale.shrink - min(to_u, to_v))
            i += np.uint64(hub_u & HUB_BITS <= hub_v & HUB_BITS)
            j += np.uint64(hub_v & HUB_BITS <= hub_u & HUB_BITS)
        if level + 1 < levels:
            nearest_u, nearest_v = _nearest(bunch_u, nearest_u), _nearest(bunch_v, nearest_v)

    if best >= scale.unreachable:
        return (math.inf if scale.divisor else 0.0), math.inf
    upper = float(best)
    return (min(gap / scale.divisor, upper) if scale.divisor else 0.0), upper


@brief_kernel
def answer_pair(
    sketches: Sketches, scale: Scale, levels: int, u: int, v: int
) -> tuple[float, float]:
    width = sketches.top.shape[1]
    for vertex in (u, v):
        prefetch_span(sketches.top, vertex * width, width)
        prefetch(sketches.offsets, vertex * levels)
    return _answer(sketches, scale, levels, u, v)


@kernel
def answer_pairs(
    sketches: Sketches,
    scale: Scale,
    levels: int,
    sources: Vertices,
    targets: Vertices,
    lower: Distances,
    upper: Distances,
) -> None:
    width = sketches.top.shape[1]
    for pair in range(len(sources)):
        ahead = min(pair + _PAIRS_AHEAD, len(sources) - 1)
        for vertex in (sources[ahead], targets[ahead]):
            prefetch_span(sketches.top, vertex * width, width)
        lower[pair], upper[pair] = _answer(sketches, scale, levels, sources[pair], targets[pair])
