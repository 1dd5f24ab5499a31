"""The search layout's sections, and its sketches."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from streamoracle.compute.threads import available_threads
from streamoracle.edges.batch import Distances, Edges, Vertices
from streamoracle.edges.names import VertexNames
from streamoracle.edges.survey import edge_fingerprint
from streamoracle.errors import InputError
from streamoracle.index.index import Derivable, Index, Sketching
from streamoracle.index.routing import Routing
from streamoracle.index.search.arcs import Arcs
from streamoracle.index.search.graph import Base, SearchGraph, search_bytes
from streamoracle.index.search.spreading import spread
from streamoracle.index.searcher import Searcher
from streamoracle.index.sketch_query import Guarantee
from streamoracle.methods.hub_labels.changes import Distinct
from streamoracle.store.description import Description
from streamoracle.store.file import require_sound
from streamoracle.store.sketches import WIDE, Sketches, entry_type

if TYPE_CHECKING:
    from streamoracle.edges.bundle import Arrays

_PARTS = {"offsets": "<i8", "targets": "<u4", "weights": "<f8"}
_FORWARD, _BACKWARD = "arc", "back_arc"


class SearchIndex(Searcher, Routing, Sketching, Derivable):
    """Its sections and sketches number the vertices as `names.in_order()` does."""

    def __init__(
        self,
        names: VertexNames,
        graph: Callable[[], SearchGraph],
        guarantee: Guarantee,
        distinct: Distinct | None = None,
    ) -> None:
        super().__init__(len(names), graph, guarantee)
        self._names, self._distinct = names, distinct

    @classmethod
    def from_arrays(cls, description: Description, arrays: Arrays) -> SearchIndex:
        stems = [_FORWARD, *([_BACKWARD] if f"{_BACKWARD}_targets" in arrays else [])]
        sides = [[arrays[f"{stem}_{part}"] for part in _PARTS] for stem in stems]
        for offsets, targets, weights in sides:
            facts = {
                "types": [each.dtype for each in (offsets, targets, weights)] == [*_PARTS.values()],
                "offsets": len(offsets) == description.vertices + 1,
                "weights": len(weights) in (1, len(targets)),
            }
            require_sound(facts)

        def graph() -> SearchGraph:
            forward, *backward = (_checked_arcs(*each) for each in sides)
            return SearchGraph.on(Base(forward, description.directed, *backward))

        return cls(VertexNames.from_arrays(arrays), graph, Guarantee.of(description))

    @property
    def searcher(self) -> Searcher:
        return self

    @property
    def distinct(self) -> Distinct:
        if self._distinct is None:
            edges = self.edges()
            fingerprint = edge_fingerprint(edges, self._names.keys, self.graph.directed)
            self._distinct = Distinct(edges.size, fingerprint)
        return self._distinct

    def weights_of(self, sources: Vertices, targets: Vertices) -> Distances:
        return self.graph.weights_of(sources, targets)

    def sketch(self, vertex: int) -> Sketches:
        """A vertex's distance to every vertex and, if the graph is directed, from every one."""
        numbers, sides = self._names.in_order()[1], 1 + self.graph.directed
        rows = np.full((sides, self.vertices), np.inf)
        for inbound, row in enumerate(rows):
            reached = spread(self.graph, vertex, np.inf, inbound=bool(inbound))
            row[numbers[reached.vertices]] = reached.distances
        no_entries = np.zeros(sides + 1, np.int64), np.empty(0, entry_type(WIDE))
        return Sketches(rows.reshape(1, -1), *no_entries)

    def source_sections(self) -> Arrays:
        return _sections(_FORWARD, self._merged.forward)

    def derived_sections(self) -> Iterator[tuple[str, NDArray[Any]]]:
        if self.graph.directed:
            yield from _sections(_BACKWARD, self._merged.backward).items()

    def stored_bytes(self) -> int:
        graph = self.graph
        edges = len(graph.forward.targets) // (2 - graph.directed)
        if self._distinct is not None:
            edges = self._distinct.edges
        return search_bytes(graph.vertices, edges, graph.directed, graph.step is not None)

    @property
    def drift(self) -> float:
        return 1.0

    def has_order_of(self, earlier: Index) -> bool:
        return isinstance(earlier, SearchIndex)  # it has no order that answers depend on

    @cached_property
    def _merged(self) -> SearchGraph:
        if not self.graph.forward.version:
            return self.graph
        return self.graph.merged(Edges.empty(), self._names.in_order()[1], available_threads())


def _sections(stem: str, arcs: Arcs) -> Arrays:
    weights = arcs.weights if len(arcs.weights) else np.array([arcs.unit])
    arrays = arcs.offsets.view(np.int64), arcs.targets, weights
    return {f"{stem}_{part}": array for part, array in zip(_PARTS, arrays, strict=True)}


def _checked_arcs(offsets: NDArray[np.int64], targets: Vertices, weights: Distances) -> Arcs:
    """Kernels use these as indices, and they may come from a damaged file."""
    if not (
        (offsets[0], offsets[-1]) == (0, len(targets))
        and (offsets[1:] >= offsets[:-1]).all()
        and targets.max(initial=0) < len(offsets) - 1
        and 0 <= weights.min(initial=0) <= weights.max(initial=0) < np.inf
    ):
        raise InputError("the oracle is damaged: its edges are not those of its graph")
    return Arcs.of_base(offsets, targets, weights)
