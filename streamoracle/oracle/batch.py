"""The query of `oracle.query`, compiled, for many pairs."""

from __future__ import annotations

import numpy as np

from streamoracle.compute.jit import inline, kernel
from streamoracle.compute.threads import in_parallel, split
from streamoracle.edges.batch import Distances, Vertices
from streamoracle.oracle.query import Scale, answer
from streamoracle.oracle.sketches import Sketches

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


@kernel
def answer_pair(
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
    for pair in range(len(sources)):
        lower[pair], upper[pair] = _answer(sketches, scale, levels, sources[pair], targets[pair])
