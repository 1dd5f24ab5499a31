"""What every index does, and the further abilities that some have.

An index answers pairs of vertices, which go by number. It may also be `routing.Routing`,
`Sketching`, `Updatable` or `Derivable`. A method's `open_index` makes one from a file's sections.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from streamoracle.edges.batch import Distances, Edges, Vertices
from streamoracle.index.sketch_query import Guarantee
from streamoracle.store.sketches import Sketches

if TYPE_CHECKING:
    from streamoracle.edges.bundle import Arrays

SingleQuery = Callable[[int, int], tuple[float, float]]
MatrixRows = Callable[[Vertices, int], Distances]  # from some sources, on so many threads


class Index(ABC):
    """Only `answer` is required. An index of any size replaces the next three with kernels."""

    vertices: int
    guarantee: Guarantee

    @property
    def pair_cost(self) -> float:
        """What a pair takes, in look-ups of labels. A search takes about one for each arc."""
        return 1.0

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

    def matrix(self, sources: Vertices, targets: Vertices, threads: int) -> Distances:
        """Make one matrix. A single row or column is not worth preparing for."""
        prepare = Index.matrix_to if min(len(sources), len(targets)) == 1 else type(self).matrix_to
        return prepare(self, targets)(sources, threads)

    def pairs(
        self, sources: Vertices, targets: Vertices, threads: int
    ) -> tuple[Distances, Distances]:
        """Find (lower, upper) pair by pair."""
        from streamoracle.compute.threads import in_parallel

        lower, upper = np.empty(len(sources)), np.empty(len(sources))
        in_parallel(
            lambda part: self.fill(sources[part], targets[part], lower[part], upper[part]),
            self._parts(len(sources), threads),
            threads,
        )
        return lower, upper

    def _parts(self, count: int, threads: int) -> list[slice]:
        """Cut so many pairs into the parts that threads take."""
        from streamoracle.compute.threads import split

        return split(count, threads, at_least=1 << 12)

    def edges(self) -> Edges | None:
        """The input edges among which every answer has a route, if the index has kept them."""
        return None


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
    def stored_bytes(self) -> int:
        """The size of all its sections, which may be an estimate until they have been made."""

    @property
    @abstractmethod
    def drift(self) -> float:
        """The size of the index now, divided by its size when it was last put in order."""

    @abstractmethod
    def has_order_of(self, earlier: Index) -> bool:
        """Whether the updates since `earlier` have left the order of the index as it was."""
