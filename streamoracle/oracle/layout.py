"""How an oracle answers. A method's `layout.open_layout` makes one from a file's sections."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from streamoracle.edges.batch import Distances, Edges, Vertices
from streamoracle.oracle.description import Description
from streamoracle.oracle.query import Guarantee, Scale, answer_one
from streamoracle.oracle.sketches import Sketches

if TYPE_CHECKING:
    from streamoracle.edges.bundle import Arrays
    from streamoracle.oracle.kept_graph import KeptGraph

SingleQuery = Callable[[int, int], tuple[float, float]]
MatrixRows = Callable[[Vertices, int], Distances]  # from some sources, on so many threads


class Layout(ABC):
    """Vertices go by number. Only `answer`, `sketch` and `edges` work without loading Numba."""

    vertices: int
    guarantee: Guarantee

    @property
    def drift(self) -> float:
        """Its size now, over that when its vertices were last put in order."""
        return 1.0

    @abstractmethod
    def answer(self, source: int, target: int, with_lower: bool) -> tuple[float, float]:
        """(lower, upper), in NumPy. The lower end may be 0 unless it is asked for."""

    @abstractmethod
    def compiled(self) -> SingleQuery:
        """`answer` as a kernel that any thread may call."""

    @abstractmethod
    def fill(
        self, sources: Vertices, targets: Vertices, lower: Distances, upper: Distances
    ) -> None:
        """`answer` pair by pair, free of the GIL."""

    @abstractmethod
    def matrix_to(self, targets: Vertices) -> MatrixRows: ...

    @abstractmethod
    def sketch(self, vertex: int) -> Sketches: ...

    @abstractmethod
    def edges(self) -> Edges | None:
        """Input edges among which every answer has a route, if they were kept."""

    def has_order_of(self, earlier: Layout) -> bool:
        """Whether the updates since `earlier` have changed nothing but weights."""
        return self is earlier

    def for_kernels(self) -> Any:
        """A named tuple whose helper `distance` is exact for `edges`, if it has one."""
        return None

    @cached_property
    def graph(self) -> KeptGraph | None:
        from streamoracle.oracle.kept_graph import KeptGraph

        edges = self.edges()
        return None if edges is None else KeptGraph(self.vertices, edges, self.guarantee.directed)

    @property
    def searchable(self) -> KeptGraph | None:
        """The graph, if its distances are the answers."""
        return self.graph if self.guarantee.hub_labels else None

    def route(self, source: int, target: int) -> tuple[list[int], list[float]]:
        """Its vertices in `graph` and their distances from `source`; none if there is no route."""
        from streamoracle.oracle.walking import walk

        assert self.graph is not None
        if (labels := self.for_kernels()) is not None:
            route = walk(labels, self.graph.forward, source, target, self.guarantee.rounding > 0)
            if route[0]:  # else rounding has misled it
                return route
        return self.graph.route(source, target)

    def causes(self) -> Arrays | None:
        """A few sections from which `open_layout` can make the others, if there are such."""
        return None

    def effects(self) -> Iterator[tuple[str, NDArray[Any]]]:
        """Those other sections, by name."""
        return iter(())

    def effect_bytes(self) -> int:
        """Their size, which may be an estimate until they have been made."""
        return 0

    def pairs(
        self, sources: Vertices, targets: Vertices, threads: int
    ) -> tuple[Distances, Distances]:
        from streamoracle.compute.threads import in_parallel, split

        arrays = sources, targets, np.empty(len(sources)), np.empty(len(sources))
        parts = split(len(sources), threads, at_least=1 << 12)
        in_parallel(lambda part: self.fill(*(each[part] for each in arrays)), parts, threads)  # type: ignore[arg-type]
        return arrays[2:]


class SketchLayout(Layout):
    """One whose sections are `Sketches`, with `rows` rows for each vertex."""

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
        from streamoracle.oracle.matrix import Targets

        return Targets(self.sketches, targets).distances_from

    def sketch(self, vertex: int) -> Sketches:
        return self.sketches.section(vertex, vertex + 1)

    def edges(self) -> Edges | None:
        if "route_weights" not in self._arrays:
            return None
        routes = Edges(*(self._arrays[f"route_{name}"] for name in Edges._fields))
        return Edges.join([routes, self.sketches.near_edges()])


def require_sound(facts: Mapping[str, bool]) -> None:
    """Of a file's shapes. `OracleFile` reports the error as damage."""
    if wrong := [name for name, holds in facts.items() if not holds]:
        raise ValueError(wrong[0])
