"""The sums of a carried column along an index's routes."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from streamoracle.compute.threads import in_parallel, split
from streamoracle.edges.batch import Distances, Vertices
from streamoracle.edges.names import VertexNames
from streamoracle.edges.runs import places_in
from streamoracle.errors import InputError
from streamoracle.index.index import Index
from streamoracle.index.routing import Routing
from streamoracle.index.search.spreading import route_by_spreading
from streamoracle.index.searcher import Searcher
from streamoracle.index.walking import sums_along
from streamoracle.store.carried import DAMAGED_VALUES, CarriedValues

_PAIRS_A_THREAD = 64


class Carrier(ABC):
    @abstractmethod
    def along(self, route: Vertices) -> Distances:
        """Sum the values from a route's first vertex to each of its vertices."""

    @abstractmethod
    def pairs(self, sources: Vertices, targets: Vertices, threads: int) -> Distances:
        """Sum the values along each pair's route. The sum is infinite where there is none."""


def carrier_of(index: Index, names: VertexNames, values: CarriedValues) -> Carrier:
    if isinstance(index, Searcher):
        return _SearchingCarrier(index, names, values)
    if not isinstance(index, Routing) or index.edges() is None or index.for_kernels() is None:
        raise InputError(DAMAGED_VALUES)
    return _WalkingCarrier(index, names, values)


class _WalkingCarrier(Carrier):
    """Each sum is added up from the target backwards, so that routes to one target share work."""

    def __init__(self, index: Routing, names: VertexNames, values: CarriedValues) -> None:
        self._index, self._graph = index, index.router.lists
        self._values = values.of_arcs(names, *self._graph.to_edges(directed=True)[:2])

    def along(self, route: Vertices) -> Distances:
        first, ends = (self._graph.offsets[route[:-1] + step].view(np.int64) for step in (0, 1))
        arcs = places_in(first, ends - first)
        values = self._values[arcs[self._graph.targets[arcs] == route[1:].repeat(ends - first)]]
        sums = np.cumsum(np.concatenate([[0.0], values]))
        sums[-1] = np.cumsum(np.concatenate([[0.0], values[::-1]]))[-1]  # rounded as in `pairs`
        return sums

    def pairs(self, sources: Vertices, targets: Vertices, threads: int) -> Distances:
        order, sums = np.argsort(targets), np.empty(len(sources))
        labels, router = self._index.for_kernels(), self._index.router

        def add_up(part: slice) -> None:
            ends = sources[order[part]], targets[order[part]]
            sums[order[part]] = sums_along(labels, self._graph, self._values, *ends, router.rounds)

        in_parallel(add_up, split(len(sources), threads, at_least=_PAIRS_A_THREAD), threads)
        for pair in np.flatnonzero(np.isnan(sums)):  # rounding has misled the walk
            route = route_by_spreading(
                router.graph, int(sources[pair]), int(targets[pair])
            ).vertices
            sums[pair] = self.along(route)[-1] if len(route) else np.inf
        return sums


class _SearchingCarrier(Carrier):
    """Looks up the values of the routes' own arcs alone, so a new version needs no preparation."""

    def __init__(self, index: Searcher, names: VertexNames, values: CarriedValues) -> None:
        self._index, self._names, self._values = index, names, values

    def along(self, route: Vertices) -> Distances:
        values = self._values.of_arcs(self._names, route[:-1], route[1:])
        return np.cumsum(np.concatenate([[0.0], values]))

    def pairs(self, sources: Vertices, targets: Vertices, threads: int) -> Distances:
        parts = []
        for vertices, sizes in self._index.route_blocks(sources, targets, threads):
            pairs = np.arange(len(sizes)).repeat(sizes)
            arcs = np.flatnonzero(pairs[1:] == pairs[:-1])
            values = self._values.of_arcs(self._names, vertices[arcs], vertices[arcs + 1])
            parts.append(np.where(sizes, np.bincount(pairs[arcs], values, len(sizes)), np.inf))
        return np.concatenate(parts)
