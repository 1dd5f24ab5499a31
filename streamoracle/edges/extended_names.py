"""The names of a graph that has gained vertices, at a cost that follows the new ones alone.

Sorting new names in would renumber every vertex after them. So they take the next numbers, in a
layer of their own, until the graph is next written or merged. Layers of like size are joined, which
keeps them few.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from streamoracle.edges.batch import MISSING, LabelColumn, Vertices
from streamoracle.edges.names import VertexNames

_LAYER_RATIO = 4


class ExtendedNames(VertexNames):
    """Whatever stores them, or needs them in order, gets those of `in_order`."""

    def __init__(self, earlier: VertexNames, added: LabelColumn) -> None:
        """`added` has distinct names that `earlier` lacks."""
        self._earlier, self._first, self._added = earlier, len(earlier), VertexNames.of([added])
        self._places = self._added.find_all(added)  # by vertex, from the first that is added
        self._vertices = np.argsort(self._places).astype(np.uint32) + np.uint32(self._first)

    @classmethod
    def of_both(cls, names: VertexNames, columns: Iterable[LabelColumn]) -> VertexNames:
        """Add some names that `names` lacks, which may be repeated."""
        added = VertexNames.of(columns).column()
        while isinstance(names, ExtendedNames) and len(names._added) <= _LAYER_RATIO * len(added):
            added = _joined(names._added.take(names._places), added)
            names = names._earlier
        return cls(names, added) if len(added) else names

    def __len__(self) -> int:
        return self._first + len(self._added)

    def __getitem__(self, vertex: int) -> str:
        if vertex < self._first:
            return self._earlier[vertex]
        return self._added[int(self._places[vertex - self._first])]

    @property
    def has_text(self) -> bool:
        return self._earlier.has_text or self._added.has_text

    @property
    def stored_bytes(self) -> int:
        return self._earlier.stored_bytes + self._added.stored_bytes

    @cached_property
    def key_sum(self) -> int:
        return (self._earlier.key_sum + self._added.key_sum) % 2**64

    @property
    def keys(self) -> NDArray[np.uint64]:
        return np.concatenate([self._earlier.keys, self._added.keys[self._places]])

    def keys_of(self, vertices: Vertices) -> NDArray[np.uint64]:
        keys, is_added = self._earlier.keys_of(vertices), vertices >= self._first
        places = self._places.take(vertices[is_added] - np.uint32(self._first), mode="clip")
        keys[is_added] = self._added.keys_of(places)
        return keys

    def find_known(self, column: LabelColumn, threads: int = 1) -> Vertices:
        vertices = self._earlier.find_known(column, threads)
        if len(rows := np.flatnonzero(vertices == MISSING)):
            places = self._added.find_known(column.take(rows), threads)
            vertices[rows[places != MISSING]] = self._vertices[places[places != MISSING]]
        return vertices

    def similar(self, label: str) -> str | None:
        return self._earlier.similar(label) or self._added.similar(label)

    def take(self, vertices: NDArray[np.integer[Any]]) -> LabelColumn:
        is_added = vertices >= self._first
        earlier = self._earlier.take(vertices[~is_added])
        both = _joined(earlier, self._added.take(self._places[vertices[is_added] - self._first]))
        return both.take(np.argsort(np.argsort(is_added, kind="stable")))

    def spelled_bytes(self, vertices: Vertices) -> int:
        is_added = (vertices >= self._first) & (vertices < len(self))
        places = self._places[vertices[is_added] - np.uint32(self._first)]
        return self._earlier.spelled_bytes(vertices[~is_added]) + self._added.spelled_bytes(places)

    def in_order(self) -> tuple[VertexNames, Vertices]:
        return self._sorted

    def stored_number(self, vertex: int) -> int:
        return int(self._sorted[1][vertex])

    def including(self, columns: Iterable[LabelColumn]) -> tuple[VertexNames, Vertices]:
        ordered, numbers = self._sorted
        names, later = ordered.including(columns)
        return names, later[numbers]

    def to_arrays(self, stem: str = "label") -> dict[str, NDArray[Any]]:
        return self._sorted[0].to_arrays(stem)

    def by_kind(self) -> tuple[NDArray[np.int64], LabelColumn]:
        return self._sorted[0].by_kind()

    def section(self, start: int, stop: int) -> VertexNames:
        return self._sorted[0].section(start, stop)

    @cached_property
    def _sorted(self) -> tuple[VertexNames, Vertices]:
        added = self._added.take(self._places)
        names, numbers = self._earlier.including([added])
        return names, np.concatenate([numbers, names.find_all(added)])

    def _search(self, label: str) -> int | None:
        if (vertex := self._earlier._search(label)) is not None:
            return vertex
        place = self._added._search(label)
        return None if place is None else int(self._vertices[place])


def _joined(one: LabelColumn, other: LabelColumn) -> LabelColumn:
    if isinstance(one, np.ndarray) and isinstance(other, np.ndarray):
        return np.concatenate([one, other])
    return pa.concat_arrays([pa.array(each).cast(pa.large_string()) for each in (one, other)])
