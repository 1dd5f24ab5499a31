"""What every index does, and the further abilities that some have.

An index answers pairs of vertices, which go by number. It may also have a `router`, and may be
`Sketching`, `Updatable` or `Derivable`. A method's `open_index` makes one from a file's sections.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from streamoracle.edges.batch import Distances, Edges, Vertices
from streamoracle.index.sketch_query import Guarantee, Scale, answer_one
from streamoracle.store.description import Description
from streamoracle.store.file import require_sound
from streamoracle.store.sketches import Sketches

if TYPE_CHECKING:
    from streamoracle.edges.bundle import Arrays
    from streamoracle.index.router import Router

SingleQuery = Callable[[int, int], tuple[float, float]]
MatrixRows = Callable[[Vertices, int], Distances]  # from some sources, on so many threads


class Index(ABC):
    """Only `answer` is required. An index of any size replaces the next three with kernels."""

    vertices: int
    guarantee: Guarantee

    @abstractmethod
    def answer(self, source: int, target: int, with_lower: bool) -> tuple[float, float]:
        """Find (lower, upper) for one pair. The lower end may be 0 unless it is asked for."""

    def compiled(self) -> SingleQuery:
        """Load `answer` as a kernel that any thread may call."""
        return partial(self.answer, with_lower=True)

    def fill(
        self, sources: Vertices, targets: Vertices, lower: Distances, upper: Distances
    ) -> None:
        """Write the answer of each pair into `lower` and `upper`. A kernel frees the GIL."""
        for at, ends in enumerate(zip(sources.tolist(), targets.tolist(), strict=True)):
            lower[at], upper[at] = self.answer(*ends, with_lower=True)

    def matrix_to(self, targets: Vertices) -> MatrixRows:
        """Prepare the columns of a matrix, for any number of rows."""

        def rows(sources: Vertices, threads: int) -> Distances:
            ends = sources.repeat(len(targets)), np.tile(targets, len(sources))
            return self.pairs(*ends, threads)[1].reshape(len(sources), len(targets))

        return rows

    def pairs(
        self, sources: Vertices, targets: Vertices, threads: int
    ) -> tuple[Distances, Distances]:
        """Find (lower, upper) pair by pair."""
        from streamoracle.compute.threads import in_parallel, split

        lower, upper = np.empty(len(sources)), np.empty(len(sources))
        in_parallel(
            lambda part: self.fill(sources[part], targets[part], lower[part], upper[part]),
            split(len(sources), threads, at_least=1 << 12),
            threads,
        )
        return lower, upper

    def edges(self) -> Edges | None:
        """The input edges among which every answer has a route, if the index has kept them."""
        return None

    def for_kernels(self) -> Any:
        """A named tuple whose helper `distance` is exact for `edges`, if the index has one."""
        return None

    @cached_property
    def router(self) -> Router | None:
        """What finds routes, if the index has kept its edges."""
        from streamoracle.index.router import Router

        edges = self.edges()
        return None if edges is None else Router(self.vertices, edges, self.guarantee)

    @property
    def exact_router(self) -> Router | None:
        """The router, if the distances in its graph are the answers."""
        return self.router if self.guarantee.hub_labels else None


class Sketching(Index):
    """An index that can give each vertex's part of it alone; see `portable`."""

    @abstractmethod
    def sketch(self, vertex: int) -> Sketches: ...


class Updatable(Index):
    """An index from which its method can make the next one, after changes to the edges."""

    @abstractmethod
    def weights_of(self, sources: Vertices, targets: Vertices) -> Distances:
        """The weight of the edge from each source to its target; infinite if there is none."""


class Derivable(Updatable):
    """An index that makes most of its sections from a few, so that only those need to travel."""

    @abstractmethod
    def source_sections(self) -> Arrays:
        """The sections from which `open_index` can make the others."""

    @abstractmethod
    def derived_sections(self) -> Iterator[tuple[str, NDArray[Any]]]:
        """The other sections, by name, each made when its turn comes."""

    @abstractmethod
    def derived_bytes(self) -> int:
        """The size of the derived sections, which may be an estimate until they have been made."""

    @property
    @abstractmethod
    def drift(self) -> float:
        """The size of the index now, divided by its size when it was last put in order."""

    @abstractmethod
    def has_order_of(self, earlier: Index) -> bool:
        """Whether the updates since `earlier` have left the order of the index as it was."""


class SketchIndex(Sketching):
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
