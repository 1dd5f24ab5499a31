"""The queries of `oracle.merge`, for many pairs."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numba import typeof
from numpy.typing import NDArray

from streamoracle.compute.intrinsics import prefetch
from streamoracle.compute.jit import brief_kernel, inline, kernel
from streamoracle.compute.threads import in_parallel, split
from streamoracle.edges.batch import Distances, Vertices
from streamoracle.oracle.merge import Scale, answer, answer_from_labels
from streamoracle.oracle.query import Guarantee
from streamoracle.oracle.sketches import Sketches

_PAIRS_AHEAD = 6  # a query's time goes into waiting for two rows, so ask for them early
_LABELS_AHEAD = 3
_LINE = 64  # bytes in a cache line
_COLUMNS_AHEAD = 128  # the processor follows a longer row by itself
_INDEXED_HUBS = 1 << 15


def answer_pairs(
    sketches: Sketches, guarantee: Guarantee, sources: Vertices, targets: Vertices, threads: int
) -> tuple[Distances, Distances]:
    """(lower, upper), pair by pair."""
    lower, upper = np.empty(len(sources)), np.empty(len(sources))
    scale = Scale.of(guarantee, sketches.top.dtype)

    def answer_part(part: slice) -> None:
        arrays = sources[part], targets[part], lower[part], upper[part]
        if guarantee.hub_labels:
            _label_pairs(sketches, scale, np.empty(_INDEXED_HUBS, np.uint16), *arrays)
        else:
            _pairs(sketches, scale, sketches.rows_per_vertex, *arrays)

    in_parallel(answer_part, split(len(sources), threads, at_least=1 << 12), threads)
    return lower, upper


def single_query(
    sketches: Sketches, guarantee: Guarantee
) -> Callable[[int, int], tuple[float, float]]:
    """The compiled query of one pair. Binding it now spares each call the inspection of types."""
    query: Any = _pair
    fixed: Any = sketches, Scale.of(guarantee, sketches.top.dtype), sketches.rows_per_vertex
    if guarantee.hub_labels:  # with no working array, which threads would share
        query, fixed = _label_pair, (*fixed[:2], np.empty(0, np.uint16))
    return partial(query.compile(tuple(map(typeof, (*fixed, 0, 0)))), *fixed)


@brief_kernel
def _pair(sketches: Sketches, scale: Scale, levels: int, u: int, v: int) -> tuple[float, float]:
    width = sketches.top.shape[1]
    for vertex in (u, v):
        _prefetch_span(sketches.top, vertex * width, width)
        prefetch(sketches.offsets, vertex * levels)
    return answer(sketches, scale, levels, u, v)


@brief_kernel
def _label_pair(
    sketches: Sketches, scale: Scale, places: NDArray[np.uint16], u: int, v: int
) -> tuple[float, float]:
    return answer_from_labels(sketches, scale, places, u, v)


@inline
def _prefetch_span(array: Any, start: Any, count: Any) -> None:
    step = _LINE // array.itemsize
    for at in range(0, min(count + step - 1, _COLUMNS_AHEAD), step):
        prefetch(array, start + at)


@kernel
def _pairs(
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
            _prefetch_span(sketches.top, vertex * width, width)
        lower[pair], upper[pair] = answer(sketches, scale, levels, sources[pair], targets[pair])


@kernel
def _label_pairs(
    sketches: Sketches,
    scale: Scale,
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
        for vertex in (sources[later], targets[later]):
            prefetch(offsets, vertex)
        for vertex in (sources[next_pair], targets[next_pair]):
            _prefetch_span(top, vertex * width, width)
            _prefetch_span(entries, offsets[vertex], offsets[vertex + 1] - offsets[vertex])
        u, v = sources[pair], targets[pair]
        lower[pair], upper[pair] = answer_from_labels(sketches, scale, places, u, v)
