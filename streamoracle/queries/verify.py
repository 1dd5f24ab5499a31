"""Holding an oracle's answers against exact distances, for close pairs and for far ones."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import count, takewhile
from typing import Any, NamedTuple

import numpy as np

from streamoracle.compute.threads import available_threads
from streamoracle.edges.batch import Distances, Vertices
from streamoracle.index.snapshot import Snapshot
from streamoracle.queries.dijkstra import ExactGraph

INPUT_EDGES, RANDOM_PAIRS = "input edges", "random pairs"

_TOLERANCE = 1 + 1e-9  # sums of the same weights in another order differ by rounding
_MOST_TARGETS = 200_000  # for each source
_EDGES_PER_SOURCE = 16


class Violation(NamedTuple):
    """An answer that breaks the oracle's guarantee."""

    source: str
    target: str
    exact: float
    lower: float
    upper: float


@dataclass(frozen=True)
class Verification:
    """What `verify` found. With no edges to compare, only the checksums were checked."""

    stretch_bound: float | None
    sources: int = 0
    pairs: int = 0  # random ones
    violations: int = 0
    example: Violation | None = None
    edges_above_weight: float | None = None  # the share of input edges with a longer answer
    # Answer / exact distance by kind of pair, closest first, where both are finite and positive.
    stretch: dict[str, Distances] = field(default_factory=dict, repr=False)

    @property
    def ok(self) -> bool:
        return not self.violations

    @property
    def info(self) -> dict[str, Any]:
        """What `streamoracle verify --json` prints."""
        names = ("ok", "sources", "pairs", "violations", "stretch_bound")
        info = {name: getattr(self, name) for name in names}
        if not self.sources:
            return info
        kinds = [
            {"kind": kind, "pairs": len(stretch), **_figures(stretch)}
            for kind, stretch in self.stretch.items()
        ]
        overall = _figures(self.stretch.get(RANDOM_PAIRS, np.ones(1)))
        return {
            **info,
            **overall,
            "edges_above_weight": self.edges_above_weight,
            "by_closeness": kinds,
        }


def _figures(stretch: Distances) -> dict[str, float]:
    return {
        "mean_stretch": float(stretch.mean()),
        "median_stretch": float(np.median(stretch)),
        "p99_stretch": float(np.quantile(stretch, 0.99)),
        "max_stretch": float(stretch.max()),
        "exact_share": float(np.mean(stretch <= _TOLERANCE)),
    }


def verify(file: Snapshot, graph: ExactGraph, sources: int, seed: int) -> Verification:
    """Check lower ≤ exact ≤ answer, and answer ≤ bound × exact if the oracle claims a bound."""
    checker, random = _Checker(file), np.random.default_rng(seed % 2**64)
    vertices, edges = file.description.vertices, graph.edges()
    is_above = checker.bounds(edges.sources, edges.targets)[1] > edges.weights * _TOLERANCE
    some = edges.take(
        random.choice(edges.size, min(sources * _EDGES_PER_SOURCE, edges.size), replace=False)
    )
    checker.check(INPUT_EDGES, some.sources, some.targets, graph.distances_of(some))

    chosen = random.choice(vertices, min(sources, vertices), replace=False).tolist()
    places = list(takewhile(lambda place: 2 * place < vertices, (10**power for power in count(1))))
    kinds = {
        f"{place:,}th to {2 * place:,}th nearest": slice(place, 2 * place + 1) for place in places
    }
    for source in chosen:
        exact = graph.distances_from(source)
        shuffled = random.permutation(vertices).astype(np.uint32)
        by_distance = shuffled[np.argsort(exact[shuffled], kind="stable")]  # ties fall by chance
        groups = {kind: by_distance[span] for kind, span in kinds.items()}
        for kind, targets in (groups | {RANDOM_PAIRS: shuffled[:_MOST_TARGETS]}).items():
            checker.check(kind, np.full_like(targets, source), targets, exact[targets])

    stretch = {kind: np.concatenate(parts) for kind, parts in checker.stretch.items()}
    return Verification(
        file.description.stretch_bound,
        sources=len(chosen),
        pairs=len(chosen) * min(_MOST_TARGETS, vertices),
        violations=len(checker.violations),
        example=checker.example,
        edges_above_weight=float(is_above.mean()) if edges.size else 0.0,
        stretch={kind: values for kind, values in stretch.items() if len(values)},
    )


class _Checker:
    def __init__(self, file: Snapshot) -> None:
        self.stretch: dict[str, list[Distances]] = defaultdict(list)
        self.violations = np.empty(0, np.int64)  # the pairs, so that none counts twice
        self.example: Violation | None = None
        self._file = file

    def bounds(self, sources: Vertices, targets: Vertices) -> tuple[Distances, Distances]:
        return self._file.index.pairs(sources, targets, available_threads())

    def check(self, kind: str, sources: Vertices, targets: Vertices, exact: Distances) -> None:
        lower, upper = self.bounds(sources, targets)
        measurable = (exact > 0) & np.isfinite(exact) & np.isfinite(upper)
        self.stretch[kind].append(upper[measurable] / exact[measurable])
        sound = (lower <= exact * _TOLERANCE) & (exact <= upper * _TOLERANCE)
        if (bound := self._file.description.stretch_bound) is not None:
            sound &= upper <= bound * exact * _TOLERANCE
        if sound.all():
            return
        pairs = sources[~sound].astype(np.int64) << 32 | targets[~sound]
        self.violations = np.union1d(self.violations, pairs)
        if self.example is None:
            at, labels = int(sound.argmin()), self._file.names
            found = float(exact[at]), float(lower[at]), float(upper[at])
            self.example = Violation(labels[int(sources[at])], labels[int(targets[at])], *found)
