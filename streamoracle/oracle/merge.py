"""The query of `oracle.query` for kernels: the dense hubs side by side, then rows merged.

An entry at a lower level is shorter than its vertex's entries above it, or else a near edge, below
`near_limit`. So once the lower end reaches the sum of those limits no lower level has a shared hub,
and the query ends.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamoracle.compute.jit import inline
from streamoracle.oracle.query import Guarantee
from streamoracle.oracle.sketches import HUB_BITS, NARROW, NARROW_UNREACHABLE, NEAR_EDGE, Sketches

_ONE = np.uint64(1)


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
def _nearest(row: NDArray[Any], least: Any) -> Any:
    for at in range(len(row)):
        least = min(least, row[at]["distance"] if row[at]["hub"] < NEAR_EDGE else least)
    return least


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


@inline
def answer_from_labels(
    sketches: Sketches, scale: Scale, places: NDArray[np.uint16], u: Any, v: Any
) -> tuple[float, float]:
    """As `answer`, for hub labels.

    Each step of a merge waits for the one before. So hubs below `len(places)` meet in that array
    instead, whose old contents do no harm: u notes where it has each, and v looks there.
    """
    if u == v:
        return 0.0, 0.0
    top, offsets, entries = sketches
    best = scale.unreachable + scale.shrink - scale.shrink
    row_u, row_v = top[u], top[v]
    for hub in range(len(row_u)):
        best = min(best, row_u[hub] + row_v[hub])

    label_u, label_v = entries[offsets[u] : offsets[u + 1]], entries[offsets[v] : offsets[v + 1]]
    size_u, size_v = np.uint64(len(label_u)), np.uint64(len(label_v))
    i = j = np.uint64(0)
    while i < size_u and label_u[i]["hub"] < len(places):
        places[label_u[i]["hub"]] = i
        i += _ONE
    while i and j < size_v and label_v[j]["hub"] < len(places):
        twin = label_u[min(np.uint64(places[label_v[j]["hub"]]), i - _ONE)]
        length = twin["distance"] + label_v[j]["distance"]
        best = min(best, length if twin["hub"] == label_v[j]["hub"] else best)
        j += _ONE
    while i < size_u and j < size_v:
        hub_u, hub_v = label_u[i]["hub"], label_v[j]["hub"]
        if hub_u == hub_v:
            best = min(best, label_u[i]["distance"] + label_v[j]["distance"])
        i, j = i + np.uint64(hub_u <= hub_v), j + np.uint64(hub_v <= hub_u)
    upper = math.inf if best >= scale.unreachable else float(best)
    return upper / scale.divisor, upper
