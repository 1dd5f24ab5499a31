"""Routes over input edges between two vertices."""

from __future__ import annotations

import math
from itertools import islice
from typing import NamedTuple

import numpy as np

from streamoracle.edges.batch import MISSING, Distances, Vertices
from streamoracle.errors import InputError, StreamOracleError
from streamoracle.index.routing import ROUTE_TOLERANCE, Routing
from streamoracle.index.snapshot import Snapshot
from streamoracle.options import whole_number
from streamoracle.queries.answers import carries
from streamoracle.queries.asking import Asking
from streamoracle.queries.avoiding import narrowed_searcher, searcher_of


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


def routes(oracle: Snapshot, source: int, target: int, count: int, ask: Asking) -> list[FoundRoute]:
    """Find up to `count` distinct shortest routes, of which the first is that of `route`."""
    from streamoracle.index.ties import shortest_routes

    count = whole_number("n", count, 1)
    searcher = narrowed_searcher(oracle, ask) or searcher_of(oracle)
    if not len((first := route(oracle, source, target, ask)).vertices):
        return []
    known = first.vertices.tolist()
    others = (
        each for each in shortest_routes(searcher, source, target, first.answer) if each != known
    )
    found = [first]
    for each in islice(others, count - 1):
        vertices = np.array(each, np.uint32)
        found.append(
            _summed(oracle, first.answer, vertices, searcher.distances_along(vertices), ask)
        )
    return found


def route(oracle: Snapshot, source: int, target: int, ask: Asking) -> FoundRoute:
    """Find a route between two vertices by number. MISSING is a place that no route reaches."""
    searcher = narrowed_searcher(oracle, ask)
    if not (oracle.description.paths and isinstance(oracle.index, Routing)):
        raise StreamOracleError(
            f"{oracle.name} has no routes: build it with --paths (in Python, paths=True)"
        )
    index = searcher or oracle.index
    answer = math.inf if MISSING in (source, target) else index.answer(source, target, False)[1]
    vertices, distances = np.empty(0, np.uint32), np.empty(0)
    if answer < math.inf:
        vertices, distances = index.route(source, target, answer)
        if _last(distances) > answer * ROUTE_TOLERANCE:
            raise InputError(f"{oracle.name} is damaged: its routes do not bear out a distance")
    return _summed(oracle, answer, vertices, distances, ask)


def _summed(
    oracle: Snapshot, answer: float, vertices: Vertices, distances: Distances, ask: Asking
) -> FoundRoute:
    sums = None
    if carries(oracle, ask):
        sums = oracle.carrier.along(vertices) if len(vertices) else distances
    return FoundRoute(answer, vertices, distances, sums)


def _last(sums: Distances) -> float:
    return float(sums[-1]) if len(sums) else math.inf
