"""The query: an interval around d(u, v) from the hubs that the two sketches share.

The upper end is the best d(s, u) + d(s, v), which is never worse than the first pivot that hits.
The lower end is the best |d(s, u) − d(s, v)|, over entries that are not near edges. Hub labels are
exact for the graph that was labelled, so their lower end follows from the upper.

This is the query of one pair in NumPy, which spares a short script the half second that Numba takes
to load. Each method's `queries` gives the same answers, compiled.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamoracle.edges.batch import Vertices, sum_error
from streamoracle.store.description import Description
from streamoracle.store.sketches import HUB_BITS, NARROW, NARROW_UNREACHABLE, NEAR_EDGE, Sketches


class Guarantee(NamedTuple):
    """What it takes, beside two sketches, to answer."""

    slack: float  # tables are stable when edges weigh this many times more; 0 if uncertified
    rounding: float  # the relative error that a stored distance may carry
    near_limit: float = 0.0  # above the weight of every near edge
    hub_labels: bool = False
    directed: bool = False  # a sketch has two halves: outwards, then inwards

    @classmethod
    def of(cls, description: Description) -> Guarantee:
        slack = 0.0 if description.stretch_bound is None else float(description.slack)
        rounding = 0.0 if description.whole_distances else sum_error(description.vertices)
        heaviest = description.heaviest_near_edge
        near_limit = 0.0 if heaviest is None else math.nextafter(heaviest, math.inf)
        return cls(slack, rounding, near_limit, description.has_exact_labels, description.directed)

    @property
    def divisor(self) -> float:
        """Of lower bounds. It allows for the rounding of (1 + ε)·w."""
        return self.slack * (1 + 1e-6) if self.slack > 1 else self.slack


class Scale(NamedTuple):
    """A guarantee in the arithmetic of one width of distances, so that integers stay integers."""

    unreachable: Any
    no_sum: Any  # the same, in the type of the sum of two distances
    zero: Any  # in that type too
    shrink: Any  # takes the rounding error off the larger distance, before a subtraction cancels
    divisor: float  # 0 if there are no lower bounds
    near_limit: float

    @classmethod
    def of(cls, guarantee: Guarantee, width: np.dtype[Any]) -> Scale:
        divisor, near_limit = guarantee.divisor, guarantee.near_limit
        if width == NARROW:
            sums = np.uint64(NARROW_UNREACHABLE), np.uint64(0)
            return cls(np.uint32(NARROW_UNREACHABLE), *sums, np.uint32(1), divisor, near_limit)
        return cls(math.inf, math.inf, 0.0, 1.0 - guarantee.rounding, divisor, near_limit)


def answer_one(
    sketches: Sketches, guarantee: Guarantee, u: int, v: int, with_lower: bool = True
) -> tuple[float, float]:
    """(lower, upper) for two rows of `sketches`."""
    if u == v:
        return 0.0, 0.0
    is_narrow = sketches.top.dtype == NARROW
    shrink = 1.0 if is_narrow else 1.0 - guarantee.rounding
    entries_u, entries_v = sketches.entries_of(u), sketches.entries_of(v)
    hubs_u, hubs_v = entries_u["hub"], entries_v["hub"]
    at_u, at_v = _shared(hubs_u & HUB_BITS, hubs_v & HUB_BITS)
    to_u = np.concatenate((sketches.top[u], entries_u["distance"][at_u]), dtype=np.float64)
    to_v = np.concatenate((sketches.top[v], entries_v["distance"][at_v]), dtype=np.float64)

    with np.errstate(invalid="ignore", over="ignore"):  # inf − inf is NaN, which fmax passes over
        upper = float(np.fmin.reduce(to_u + to_v, initial=math.inf))
        if is_narrow and upper >= NARROW_UNREACHABLE:
            upper = math.inf
        if not (guarantee.slack and with_lower):
            return 0.0, upper
        if guarantee.hub_labels or upper == math.inf:
            return upper / guarantee.divisor, upper
        gaps = np.maximum(to_u, to_v) * shrink - np.minimum(to_u, to_v)
    gaps[sketches.top.shape[1] :][hubs_u[at_u] | hubs_v[at_v] >= NEAR_EDGE] = 0
    return min(float(np.fmax.reduce(gaps, initial=0.0)) / guarantee.divisor, upper), upper


def answer_two(first: Sketches, second: Sketches, guarantee: Guarantee) -> tuple[float, float]:
    """(lower, upper) from the sketches of two different vertices."""
    if first.top.dtype != second.top.dtype:
        first, second = first.widened(), second.widened()
    sides = 1 + guarantee.directed
    return answer_one(Sketches.join([first, second]).split(sides), guarantee, 0, 2 * sides - 1)


def round_lower_bound(description: Description, lower: Any, upper: Any) -> tuple[Any, Any]:
    """Bounds for printing, as floats or arrays: 4.199999999999993 becomes 4.2.

    No distance has more decimals than the weights, so a lower bound may be rounded up to them.
    """
    if description.decimals is None:
        return lower, upper
    scale = 10.0**description.decimals
    with np.errstate(over="ignore"):
        rounded = np.ceil(np.multiply(lower, scale * (1 - 1e-14))) / scale
    rounded = np.where(rounded < math.inf, rounded.clip(lower, upper), lower)
    return (rounded if rounded.ndim else float(rounded)), upper


def _shared(one: Vertices, other: Vertices) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The places, in each of two lists without repeats, of the hubs that both have."""
    both = np.concatenate((one, other))
    order = both.argsort(kind="stable")  # quick, as each list is a few sorted rows
    ordered = both[order]
    twins = (ordered[1:] == ordered[:-1]).nonzero()[0]
    if not len(twins):  # as for most far pairs
        return twins, twins
    first, second = order[twins], order[twins + 1] - len(one)
    sound = (first < len(one)) & (second >= 0)  # a damaged file may repeat a hub within one list
    return first[sound], second[sound]
