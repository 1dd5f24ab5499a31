"""What the compiled queries of all layouts share."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from numba import typeof

from streamoracle.compute.intrinsics import prefetch
from streamoracle.compute.jit import inline

_LINE = 64  # bytes in a cache line
_COLUMNS_AHEAD = 128  # the processor follows a longer row by itself


def bound_query(query: Any, *fixed: Any) -> Callable[[int, int], tuple[float, float]]:
    """A kernel that lacks only its two vertices. No call of it has to inspect any types."""
    return partial(query.compile(tuple(map(typeof, (*fixed, 0, 0)))), *fixed)


@inline
def prefetch_span(array: Any, start: Any, count: Any) -> None:
    step = _LINE // array.itemsize
    for at in range(0, min(count + step - 1, _COLUMNS_AHEAD), step):
        prefetch(array, start + at)
