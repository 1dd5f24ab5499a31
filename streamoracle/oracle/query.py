"""The query: an interval around d(u, v) from the hubs that the two sketches share.

The upper end is the best d(s, u) + d(s, v), which is never worse than the first pivot that hits.
The lower end is the best |d(s, u) − d(s, v)|. A hub at a lower level is nearer to each vertex than
every hub above it, so once the lower end reaches the sum of those two nearest distances no lower
level has a shared hub, and the query ends.

`answer` is plain Python that Numba can also compile. One query is interpreted, which spares it the
half second that Numba takes to load; `oracle.batch` compiles the same function for many.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from streamoracle.oracle.sketches import NARROW, NARROW_UNREACHABLE, Sketches


class Guarantee(NamedTuple):
    """What it takes, beside two sketches, to answer."""

    slack: float  # tables are stable when edges weigh this many times more; 0 if uncertified
    rounding: float  # the relative error that a stored distance may carry

    @classmethod
    def of(cls, info: dict[str, Any]) -> Guarantee:
        """For the oracle with this description."""
        certified = info["stretch_bound"] is not None
        slack = float(info["slack"]) if certified else 0.0
        return cls(slack, 0.0 if info["whole_distances"] else (info["vertices"] + 4) * 2.0**-52)


class Scale(NamedTuple):
    """A guarantee in the arithmetic of one width of distances, so that integers stay integers."""

    unreachable: Any
    shrink: Any  # takes the rounding error off the larger distance, before a subtraction cancels
    divisor: float  # 0 if there are no lower bounds

    @classmethod
    def of(cls, guarantee: Guarantee, width: np.dtype[Any]) -> Scale:
        slack, rounding = guarantee
        divisor = slack * (1 + 1e-6) if slack > 1 else slack  # (1 + ε)·w is rounded too
        if width == NARROW:
            return cls(np.uint32(NARROW_UNREACHABLE), np.uint32(1), divisor)
        return cls(math.inf, 1.0 - rounding, divisor)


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
        if scale.divisor and gap >= (nearest_u + nearest_v) * scale.divisor:
            break
        # Slicing clamps, so offsets from a damaged file cannot lead outside it.
        at_u, at_v = u * levels + level, v * levels + level
        bunch_u = entries[offsets[at_u] : offsets[at_u + 1]]
        bunch_v = entries[offsets[at_v] : offsets[at_v + 1]]
        j = 0
        for i in range(len(bunch_u)):
            hub, to_u = bunch_u[i]["hub"], bunch_u[i]["distance"]
            nearest_u = min(nearest_u, to_u)
            while j < len(bunch_v) and bunch_v[j]["hub"] <= hub:
                to_v = bunch_v[j]["distance"]
                nearest_v = min(nearest_v, to_v)
                if bunch_v[j]["hub"] == hub:
                    best = min(best, to_u + to_v)
                    gap = max(gap, max(to_u, to_v) * scale.shrink - min(to_u, to_v))
                j += 1
        for rest in range(j, len(bunch_v)):
            nearest_v = min(nearest_v, bunch_v[rest]["distance"])

    if best >= scale.unreachable:
        return (math.inf if scale.divisor else 0.0), math.inf
    upper = float(best)
    return (min(gap / scale.divisor, upper) if scale.divisor else 0.0), upper


def answer_two(first: Sketches, second: Sketches, guarantee: Guarantee) -> tuple[float, float]:
    """(lower, upper) from the sketches of two different vertices, without the compiler."""
    if first.top.dtype == NARROW:  # whole distances this small carry no rounding error
        guarantee = guarantee._replace(rounding=0.0)
    both = Sketches.join([first.widened(), second.widened()])
    with np.errstate(invalid="ignore", over="ignore"):  # inf − inf is NaN, which max() passes over
        lower, upper = answer(both, Scale.of(guarantee, both.top.dtype), both.lower_levels, 0, 1)
    return float(lower), upper
