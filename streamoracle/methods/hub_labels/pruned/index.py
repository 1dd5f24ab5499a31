"""Pruned labels as an oracle asks them: a row for each vertex, beside the first hubs' columns.

A directed graph has two of each, outwards and then inwards. Read as the sketches of twice as many
vertices, those answer from u to v as undirected ones do between 2u and 2v + 1.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from streamoracle.edges.batch import Distances, Edges, Vertices
from streamoracle.index.index import MatrixRows, SingleQuery, Updatable
from streamoracle.index.sketch_index import SketchIndex
from streamoracle.index.sketch_query import answer_one
from streamoracle.methods.hub_labels.network import Network
from streamoracle.store.description import Description

if TYPE_CHECKING:
    from streamoracle.edges.bundle import Arrays

_INDEXED_HUBS = 1 << 15


class PrunedLabels(SketchIndex, Updatable):
    def __init__(
        self, description: Description, arrays: Arrays, network: Callable[[], Network] | None
    ) -> None:
        """Files of version 2 have no `network`."""
        self.network, self._sides = network, 1 + description.directed
        super().__init__(description, arrays, rows=self._sides)
        self._halves = self.sketches.split(self._sides)

    def answer(self, source: int, target: int, with_lower: bool) -> tuple[float, float]:
        return answer_one(self._halves, self.guarantee, self._outward(source), self._inward(target))

    def compiled(self) -> SingleQuery:
        from streamoracle.index.compiled import bound_query
        from streamoracle.methods.hub_labels.pruned.queries import answer_pair

        return bound_query(answer_pair, *self.for_kernels())

    def for_kernels(self) -> Any:
        from streamoracle.methods.hub_labels.pruned.queries import PrunedQuery

        places = np.empty(0, np.uint16)  # no working array, which threads would share
        return PrunedQuery(self._halves, self.scale, self._sides, places)

    def fill(
        self, sources: Vertices, targets: Vertices, lower: Distances, upper: Distances
    ) -> None:
        from streamoracle.methods.hub_labels.pruned.queries import answer_pairs

        places = np.empty(_INDEXED_HUBS, np.uint16)
        answer_pairs(self._halves, self.scale, self._sides, places, sources, targets, lower, upper)

    def matrix_to(self, targets: Vertices) -> MatrixRows:
        from streamoracle.index.sketch_matrix import Targets

        columns = Targets(self._halves, self._inward(targets))
        return lambda sources, threads: columns.distances_from(self._outward(sources), threads)

    def weights_of(self, sources: Vertices, targets: Vertices) -> Distances:
        assert self.network is not None, "a file of version 2 is not described as updatable"
        return self.network().weights_of(sources, targets)

    def edges(self) -> Edges | None:
        return super().edges() if self.network is None else self.network().edges

    def _outward(self, vertices: Any) -> Any:
        return vertices * self._sides

    def _inward(self, vertices: Any) -> Any:
        return vertices * self._sides + (self._sides - 1)
