"""Holding an oracle's answers against exact distances from sampled sources."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from streamoracle.compute.threads import available_threads
from streamoracle.edges.batch import Distances
from streamoracle.edges.labels import Labels
from streamoracle.oracle.batch import answer_pairs
from streamoracle.oracle.dijkstra import ExactGraph
from streamoracle.oracle.file import OracleFile
from streamoracle.oracle.query import Guarantee

_TOLERANCE = 1 + 1e-9  # sums of the same weights in another order differ by rounding
_MOST_TARGETS = 200_000  # for each source


class Violation(NamedTuple):
    source: str
    target: str
    exact: float
    lower: float
    upper: float


@dataclass(frozen=True)
class Verification:
    """What `verify` found."""

    sources: int
    pairs: int
    stretch: Distances  # answer / exact distance, of each pair that has a finite, positive both
    violations: int
    example: Violation | None


def verify(file: OracleFile, graph: ExactGraph, sources: int, seed: int) -> Verification:
    """Check lower ≤ exact ≤ answer, and answer ≤ bound × exact if the oracle claims a bound."""
    sketches, bound, labels = (
        file.sketches,
        file.info["stretch_bound"],
        Labels.from_arrays(file.arrays),
    )
    scale = Guarantee.of(file.info)
    random, count = np.random.default_rng(seed % 2**64), sketches.vertices
    chosen = random.choice(count, min(sources, count), replace=False).tolist()
    stretches, violations, example = [], 0, None
    for source in chosen:
        targets = random.choice(count, min(_MOST_TARGETS, count), replace=False).astype(np.uint32)
        exact = graph.distances_from(source)[targets]
        starts = np.full_like(targets, source)
        lower, upper = answer_pairs(sketches, scale, starts, targets, available_threads())
        sound = (lower <= exact * _TOLERANCE) & (exact <= upper * _TOLERANCE)
        if bound is not None:
            sound &= upper <= bound * exact * _TOLERANCE
        violations += int(np.count_nonzero(~sound))
        if example is None and not sound.all():
            at = int(sound.argmin())
            found = float(exact[at]), float(lower[at]), float(upper[at])
            example = Violation(labels[source], labels[int(targets[at])], *found)
        measurable = (exact > 0) & np.isfinite(exact) & np.isfinite(upper)
        stretches.append(upper[measurable] / exact[measurable])
    pairs = len(chosen) * min(_MOST_TARGETS, count)
    return Verification(len(chosen), pairs, np.concatenate(stretches), violations, example)
