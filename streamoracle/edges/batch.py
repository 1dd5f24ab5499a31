"""The two shapes in which edges travel: with labels as read, and with vertex numbers."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Vertices: TypeAlias = NDArray[np.uint32]  # unsigned, so that kernels index without a sign check
Distances: TypeAlias = NDArray[np.float64]
Counts: TypeAlias = NDArray[np.int64]

LabelColumn: TypeAlias = Any
"""Labels in bulk: an int64 NumPy array, or an Arrow `string` or `large_string` array without nulls.

The number 7 and the text "7" are one label, so a column may change kind between batches.
"""

MAX_VERTICES = 2**31 - 1
MISSING = 2**32 - 1  # in place of a vertex number


class LabelledEdges(NamedTuple):
    """A batch as a reader yields it. Weights are already checked: not negative, inf if closed."""

    sources: LabelColumn
    targets: LabelColumn
    weights: Distances
    declared: LabelColumn | None = None  # vertices that exist even if no edge touches them
    carried: Distances | None = None  # a second value of each edge; NaN where a change gives none
    ways: NDArray[np.uint8] | None = None  # of each arc's row, if rows say; see formats.infer.ways
    keys: LabelColumn | None = None  # what tells a row from others, if a table is a changelog
    places: Counts | None = None  # of the rows in their input, if they are changes


class Edges(NamedTuple):
    """A batch of edges or arcs between numbered vertices, in contiguous, writable arrays."""

    sources: Vertices
    targets: Vertices
    weights: Distances

    @classmethod
    def empty(cls) -> Edges:
        return cls(np.empty(0, np.uint32), np.empty(0, np.uint32), np.empty(0))

    @classmethod
    def join(cls, batches: Sequence[Edges]) -> Edges:
        return cls(*(np.concatenate(parts) for parts in zip(cls.empty(), *batches, strict=True)))

    @property
    def size(self) -> int:
        return len(self.weights)

    def take(self, which: slice | NDArray[Any]) -> Edges:
        return Edges(self.sources[which], self.targets[which], self.weights[which])


def pairs_of(edges: Edges) -> NDArray[np.uint64]:
    """One number for each edge's two ends, which sorts as they do."""
    return edges.sources.astype(np.uint64) << np.uint64(32) | edges.targets


def lower_end_first(edges: Edges) -> Edges:
    sources, targets, weights = edges
    return Edges(np.minimum(sources, targets), np.maximum(sources, targets), weights)


def vertices_where(chosen: NDArray[np.bool_]) -> Vertices:
    return np.flatnonzero(chosen).astype(np.uint32)


def sum_error(vertices: int) -> float:
    """The relative error that rounding may give the length of a path among so many vertices."""
    return (vertices + 4) * 2.0**-52


def narrowest(values: NDArray[Any], types: str = "f") -> NDArray[Any]:
    """In the first of these NumPy types that loses nothing, or else as they are."""
    with np.errstate(invalid="ignore", over="ignore"):
        copies = (values.astype(f"<{code}") for code in types)
        return next((copy for copy in copies if np.array_equal(copy, values)), values)
