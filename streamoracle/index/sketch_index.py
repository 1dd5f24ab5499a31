"""What Thorup-Zwick oracles and pruned labels share: answers from stored sketches."""

from __future__ import annotations

from typing import TYPE_CHECKING

from streamoracle.edges.batch import Edges, Vertices
from streamoracle.index.index import MatrixRows, Sketching
from streamoracle.index.routing import Routing
from streamoracle.index.sketch_query import Guarantee, Scale, answer_one
from streamoracle.store.description import Description
from streamoracle.store.file import require_sound
from streamoracle.store.sketches import Sketches

if TYPE_CHECKING:
    from streamoracle.edges.bundle import Arrays


class SketchIndex(Sketching, Routing):
    """An index whose sections are `Sketches`, with `rows` rows for each vertex."""

    def __init__(self, description: Description, arrays: Arrays, rows: int) -> None:
        self.guarantee, self._arrays = Guarantee.of(description), arrays
        self.vertices = description.vertices
        self.sketches = Sketches.from_arrays(arrays, description.vertices)
        self.scale = Scale.of(self.guarantee, self.sketches.top.dtype)
        routes = {len(arrays.get(f"route_{part}", ())) for part in Edges._fields}
        has_rows = len(self.sketches.offsets) == description.vertices * rows + 1
        require_sound({"offsets": has_rows, "routes": len(routes) == 1})

    def answer(self, source: int, target: int, with_lower: bool) -> tuple[float, float]:
        return answer_one(self.sketches, self.guarantee, source, target, with_lower)

    def matrix_to(self, targets: Vertices) -> MatrixRows:
        from streamoracle.index.sketch_matrix import Targets

        return Targets(self.sketches, targets).distances_from

    def sketch(self, vertex: int) -> Sketches:
        return self.sketches.section(vertex, vertex + 1)

    def edges(self) -> Edges | None:
        if "route_weights" not in self._arrays:
            return None
        routes = Edges(*(self._arrays[f"route_{name}"] for name in Edges._fields))
        return Edges.join([routes, self.sketches.near_edges()])
