"""The query of `oracle.query` for kernels: the dense hubs side by side, then the others."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamoracle.compute.intrinsics import prefetch
from streamoracle.compute.jit import brief_kernel, inline, kernel
from streamoracle.edges.batch import Distances, Vertices
from streamoracle.index.compiled import prefetch_span
from streamoracle.index.sketch_query import Scale
from streamoracle.store.sketches import Sketches

_ONE = np.uint64(1)
_LABELS_AHEAD = 3


@inline
def _answer(
    sketches: Sketches, scale: Scale, places: NDArray[np.uint16], u: Any, v: Any
) -> tuple[float, float]:
    """(lower, upper) for two rows of `sketches`.

    Each step of a merge waits for the one before. So hubs below `len(places)` meet in that array
    instead, whose old contents do no harm: u notes where it has each, and v looks there.
    """
    if u == v:
        return 0.0, 0.0
    top, offsets, entries = sketches
    best = scale.no_sum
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


@brief_kernel
def answer_pair(
    sketches: Sketches, scale: Scale, sides: int, places: NDArray[np.uint16], u: int, v: int
) -> tuple[float, float]:
    return _answer(sketches, scale, places, u * sides, (v + 1) * sides - 1)


@kernel
def answer_pairs(
    sketches: Sketches,
    scale: Scale,
    sides: int,
    places: NDArray[np.uint16],
    sources: Vertices,
    targets: Vertices,
    lower: Distances,
    upper: Distances,
) -> None:
    top, offsets, entries = sketches
    width, last = top.shape[1], len(sources) - 1
    for pair in range(len(sources)):
        later, next_pair = min(pair + 2 * _LABELS_AHEAD, last), min(pair + _LABELS_AHEAD, last)
        for vertex in (sources[later] * sides, (targets[later] + 1) * sides - 1):
            prefetch(offsets, vertex)
        for vertex in (sources[next_pair] * sides, (targets[next_pair] + 1) * sides - 1):
            prefetch_span(top, vertex * width, width)
            prefetch_span(entries, offsets[vertex], offsets[vertex + 1] - offsets[vertex])
        u, v = sources[pair] * sides, (targets[pair] + 1) * sides - 1
        lower[pair], upper[pair] = _answer(sketches, scale, places, u, v)


class PrunedQuery(NamedTuple):
    sketches: Sketches
    scale: Scale
    sides: int
    places: NDArray[np.uint16]

    @staticmethod
    @inline
    def distance(query: PrunedQuery, source: int, target: int) -> float:
        sketches, scale, sides, places = query
        return _answer(sketches, scale, places, source * sides, (target + 1) * sides - 1)[1]
