"""A row for each level, but for the top one if that is dense."""

from __future__ import annotations

from typing import TYPE_CHECKING

from streamoracle.edges.batch import Distances, Vertices
from streamoracle.oracle.description import Description
from streamoracle.oracle.layout import Layout, SingleQuery, SketchLayout, require_sound

if TYPE_CHECKING:
    from streamoracle.edges.bundle import Arrays


class Bunches(SketchLayout):
    def compiled(self) -> SingleQuery:
        from streamoracle.methods.thorup_zwick.queries import answer_pair
        from streamoracle.oracle.compiled import bound_query

        return bound_query(answer_pair, self.sketches, self.scale, self.sketches.rows_per_vertex)

    def fill(
        self, sources: Vertices, targets: Vertices, lower: Distances, upper: Distances
    ) -> None:
        from streamoracle.methods.thorup_zwick.queries import answer_pairs

        levels = self.sketches.rows_per_vertex
        answer_pairs(self.sketches, self.scale, levels, sources, targets, lower, upper)


def open_layout(description: Description, arrays: Arrays) -> Layout:
    require_sound({"levels": len(arrays["levels"]) == description.vertices})
    return Bunches(description, arrays, rows=(description.k or 0) - (len(arrays["top"]) > 0))
