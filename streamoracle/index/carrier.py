"""The sums of a carried column along routes."""

from __future__ import annotations

import numpy as np

from streamoracle.compute.threads import in_parallel, split
from streamoracle.edges.batch import Distances, Vertices
from streamoracle.edges.names import VertexNames
from streamoracle.edges.runs import places_in
from streamoracle.errors import InputError
from streamoracle.index.index import Index
from streamoracle.index.walking import sums_along
from streamoracle.store.carried import DAMAGED_VALUES, CarriedValues

_PAIRS_A_THREAD = 64


class Carrier:
    """Sums along the routes of `Router.route`. Each is added up from the target backwards."""

    def __init__(self, index: Index, names: VertexNames, values: CarriedValues) -> None:
        if index.router is None or index.for_kernels() is None:
            raise InputError(DAMAGED_VALUES)
        self._index, self._router, self._graph = index, index.router, index.router.forward
        self._values = values.of_arcs(names, self._graph.to_edges(directed=True))

    def along(self, route: list[int]) -> Distances:
        """Sum the values from a route's first vertex to each of its vertices."""
        vertices = np.array(route, np.uint32)
        first, ends = (self._graph.offsets[vertices[:-1] + step].view(np.int64) for step in (0, 1))
        arcs = places_in(first, ends - first)
        values = self._values[arcs[self._graph.targets[arcs] == vertices[1:].repeat(ends - first)]]
        sums = np.cumsum(np.concatenate([[0.0], values]))
        sums[-1] = np.cumsum(np.concatenate([[0.0], values[::-1]]))[-1]  # rounded as in `pairs`
        return sums

    def pairs(self, sources: Vertices, targets: Vertices, threads: int) -> Distances:
        """Sum the values along each pair's route. The sum is infinite where there is none."""
        order, sums = np.argsort(targets), np.empty(len(sources))
        labels, rounds = self._index.for_kernels(), self._router.rounds

        def add_up(part: slice) -> None:
            ends = sources[order[part]], targets[order[part]]
            sums[order[part]] = sums_along(labels, self._graph, self._values, *ends, rounds)

        in_parallel(add_up, split(len(sources), threads, at_least=_PAIRS_A_THREAD), threads)
        for pair in np.flatnonzero(np.isnan(sums)):  # rounding has misled the walk
            route = self._router.search(int(sources[pair]), int(targets[pair]))[0]
            sums[pair] = self.along(route)[-1] if route else np.inf
        return sums
