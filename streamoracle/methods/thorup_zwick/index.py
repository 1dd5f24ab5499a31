"""The Thorup-Zwick index: a row for each vertex and level, and perhaps a dense top level."""

from __future__ import annotations

from typing import TYPE_CHECKING

from streamoracle.edges.batch import Distances, Vertices
from streamoracle.index.index import Index, SingleQuery
from streamoracle.index.sketch_index import SketchIndex
from streamoracle.store.description import Description
from streamoracle.store.file import require_sound

if TYPE_CHECKING:
    from streamoracle.edges.bundle import Arrays


class Bunches(SketchIndex):
    def compiled(self) -> SingleQuery:
        from streamoracle.index.compiled import bound_query
        from streamoracle.methods.thorup_zwick.queries import answer_pair

        return bound_query(answer_pair, self.sketches, self.scale, self.sketches.rows_per_vertex)

    def fill(
        self, sources: Vertices, targets: Vertices, lower: Distances, upper: Distances
    ) -> None:
        from streamoracle.methods.thorup_zwick.queries import answer_pairs

        levels = self.sketches.rows_per_vertex
        answer_pairs(self.sketches, self.scale, levels, sources, targets, lower, upper)


def open_bunches(description: Description, arrays: Arrays) -> Index:
    require_sound({"levels": len(arrays["levels"]) == description.vertices})
    return Bunches(description, arrays, rows=(description.k or 0) - (len(arrays["top"]) > 0))
