"""A route over input edges between two places."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from streamoracle.edges.batch import MISSING, Distances, Vertices
from streamoracle.errors import InputError, StreamOracleError
from streamoracle.index.snapshot import Snapshot
from streamoracle.queries.answers import carries
from streamoracle.queries.asking import Asking

_TOLERANCE = 1 + 1e-9  # sums of the same weights in another order differ by rounding


class FoundRoute(NamedTuple):
    """The arrays have an item for each vertex of the route, and are empty if there is none."""

    answer: float  # the oracle's distance, which the route's length does not exceed
    vertices: Vertices
    distances: Distances  # from its first vertex
    sums: Distances | None  # of the carried column, likewise

    @property
    def length(self) -> float:
        return _last(self.distances)

    @property
    def carried(self) -> float | None:
        return None if self.sums is None else _last(self.sums)


def route(oracle: Snapshot, source: int, target: int, ask: Asking) -> FoundRoute:
    """Find a route between two vertices by number. MISSING is a place that no route reaches."""
    index, found = oracle.index, (list[int](), list[float]())
    if index.router is None:
        raise StreamOracleError(
            f"{oracle.name} has no routes: build it with --paths (in Python, paths=True)"
        )
    answer = math.inf if MISSING in (source, target) else index.answer(source, target, False)[1]
    if answer < math.inf:
        found = index.router.route(index.for_kernels(), source, target)
        if _last(found[1]) > answer * _TOLERANCE:  # rounding has let the walk stray
            found = index.router.search(source, target)
        if _last(found[1]) > answer * _TOLERANCE:
            raise InputError(f"{oracle.name} is damaged: its routes do not bear out a distance")
    sums = None
    if carries(oracle, ask):
        sums = oracle.carrier.along(found[0]) if found[0] else np.empty(0)
    return FoundRoute(answer, np.array(found[0], np.uint32), np.array(found[1]), sums)


def _last(sums: Distances | list[float]) -> float:
    return float(sums[-1]) if len(sums) else math.inf
