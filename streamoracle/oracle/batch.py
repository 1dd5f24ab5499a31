"""The query of `oracle.query`, compiled, for many pairs."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from numba import typeof

from streamoracle.compute.intrinsics import prefetch
from streamoracle.compute.jit import inline, kernel
from streamoracle.compute.threads import in_parallel, split
from streamoracle.edges.batch import Distances, Vertices
from streamoracle.oracle.query import Scale, answer
from streamoracle.oracle.sketches import Sketches

_PAIRS_AHEAD = 6  # a query's time goes into waiting for two rows, so ask for them early
_LINE = 16  # narrow distances in a cache line
_COLUMNS_AHEAD = 128  # the processor follows a longer row by itself

_answer = inline(answer)


def answer_pairs(
    sketches: Sketches, scale: Scale, sources: Vertices, targets: Vertices, threads: int
) -> tuple[Distances, Distances]:
    """(lower, upper), pair by pair."""
    lower, upper = np.empty(len(sources)), np.empty(len(sources))
    levels = sketches.lower_levels
    in_parallel(
        lambda part: _answer_pairs(
            sketches, scale, levels, sources[part], targets[part], lower[part], upper[part]
        ),
        split(len(sources), threads, at_least=1 << 12),
        threads,
    )
    return lower, upper


def single_query(sketches: Sketches, scale: Scale) -> Callable[[int, int], tuple[float, float]]:
    """The compiled query of one pair. Binding it now spares each call the inspection of types."""
    fixed = sketches, scale, sketches.lower_levels
    compiled = _answer_pair.compile(tuple(map(typeof, (*fixed, 0, 0))))  # type: ignore[attr-defined]
    return partial(compiled, *fixed)


@kernel
def _answer_pair(
    sketches: Sketches, scale: Scale, levels: int, source: int, target: int
) -> tuple[float, float]:
    return _answer(sketches, scale, levels, source, target)


@kernel
def _answer_pairs(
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
        for column in range(0, min(width + _LINE - 1, _COLUMNS_AHEAD), _LINE):
            prefetch(sketches.top, sources[ahead] * width + column)
            prefetch(sketches.top, targets[ahead] * width + column)
        lower[pair], upper[pair] = _answer(sketches, scale, levels, sources[pair], targets[pair])
