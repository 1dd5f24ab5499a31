"""The query of `oracle.query` for kernels: the dense hubs side by side, then rows merged.

An entry at a lower level is shorter than its vertex's entries above it, or else a near edge, below
`near_limit`. So once the lower end reaches the sum of those limits no lower level has a shared hub,
and the query ends.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from streamoracle.compute.jit import inline
from streamoracle.oracle.query import Guarantee
from streamoracle.oracle.sketches import HUB_BITS, NARROW, NARROW_UNREACHABLE, NEAR_EDGE, Sketches


class Scale(NamedTuple):
    """A guarantee in the arithmetic of one width of distances, so that integers stay integers."""

    unreachable: Any
    shrink: Any  # takes the rounding error off the larger distance, before a subtraction cancels
    divisor: float  # 0 if there are no lower bounds
    near_limit: float

    @classmethod
    def of(cls, guarantee: Guarantee, width: np.dtype[Any]) -> Scale:
        divisor, near_limit = guarantee.divisor, guarantee.near_limit
        if width == NARROW:
            return cls(np.uint32(NARROW_UNREACHABLE), np.uint32(1), divisor, near_limit)
        return cls(math.inf, 1.0 - guarantee.rounding, divisor, near_limit)


@inline
def answer(sketches: Sketches, scale: Scale, levels: int, u: Any, v: Any) -> tuple[float, float]:
    """(lower, upper) for two rows of `sketches`, which has `levels` levels below the top."""
    if u == v:
        return 0.0, 0.0
    top, offsets, entries = sketches
    gap = scale.shrink - scale.shrink
    best = scale.unreachable + gap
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
        i = j = 0
        while i < len(bunch_u) and j < len(bunch_v):
            hub_u, hub_v = bunch_u[i]["hub"], bunch_v[j]["hub"]
            if (hub_u ^ hub_v) & HUB_BITS == 0:
                to_u, to_v = bunch_u[i]["distance"], bunch_v[j]["distance"]
                best = min(best, to_u + to_v)
                if hub_u | hub_v < NEAR_EDGE:
                    gap = max(gap, max(to_u, to_v) * scale.shrink - min(to_u, to_v))
            i += hub_u & HUB_BITS <= hub_v & HUB_BITS
            j += hub_v & HUB_BITS <= hub_u & HUB_BITS
        if level + 1 < levels:
            for i in range(len(bunch_u)):
                if bunch_u[i]["hub"] < NEAR_EDGE:
                    nearest_u = min(nearest_u, bunch_u[i]["distance"])
            for j in range(len(bunch_v)):
                if bunch_v[j]["hub"] < NEAR_EDGE:
                    nearest_v = min(nearest_v, bunch_v[j]["distance"])

    if best >= scale.unreachable:
        return (math.inf if scale.divisor else 0.0), math.inf
    upper = float(best)
    return (min(gap / scale.divisor, upper) if scale.divisor else 0.0), upper


@inline
def answer_from_labels(
    sketches: Sketches, scale: Scale, _levels: int, u: Any, v: Any
) -> tuple[float, float]:
    """As `answer`, for hub labels."""
    if u == v:
        return 0.0, 0.0
    top, offsets, entries = sketches
    best = scale.unreachable + scale.shrink - scale.shrink
    row_u, row_v = top[u], top[v]
    for hub in range(len(row_u)):
        best = min(best, row_u[hub] + row_v[hub])
    label_u, label_v = entries[offsets[u] : offsets[u + 1]], entries[offsets[v] : offsets[v + 1]]
    i = j = 0
    while i < len(label_u) and j < len(label_v):
        hub_u, hub_v = label_u[i]["hub"], label_v[j]["hub"]
        if hub_u == hub_v:
            best = min(best, label_u[i]["distance"] + label_v[j]["distance"])
        i += hub_u <= hub_v
        j += hub_v <= hub_u
    upper = math.inf if best >= scale.unreachable else float(best)
    return upper / scale.divisor, upper
