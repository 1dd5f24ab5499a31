"""One row for each vertex, beside the first hubs, which are dense."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from streamoracle.edges.batch import Distances, Vertices
from streamoracle.oracle.description import Description
from streamoracle.oracle.layout import Layout, SingleQuery, SketchLayout

if TYPE_CHECKING:
    from streamoracle.edges.bundle import Arrays

_INDEXED_HUBS = 1 << 15


class PrunedLabels(SketchLayout):
    def compiled(self) -> SingleQuery:
        from streamoracle.methods.hub_labels.pruned.queries import answer_pair
        from streamoracle.oracle.compiled import bound_query

        places = np.empty(0, np.uint16)  # no working array, which threads would share
        return bound_query(answer_pair, self.sketches, self.scale, places)

    def fill(
        self, sources: Vertices, targets: Vertices, lower: Distances, upper: Distances
    ) -> None:
        from streamoracle.methods.hub_labels.pruned.queries import answer_pairs

        places = np.empty(_INDEXED_HUBS, np.uint16)
        answer_pairs(self.sketches, self.scale, places, sources, targets, lower, upper)


def open_layout(description: Description, arrays: Arrays) -> Layout:
    return PrunedLabels(description, arrays, rows=1)
