"""The vertex labels of one graph, in canonical order.

Labels that spell natural numbers come first, by value; the rest follow by their UTF-8 bytes. A
vertex's number is its place in that order, so it does not depend on how the stream was ordered,
and one label can be found in a mapped file by bisection, without an index.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from streamoracle.edges.batch import MISSING, LabelColumn, Vertices, vertices_where
from streamoracle.edges.columns import (
    Text,
    as_label,
    as_number,
    encode_label,
    label_at,
    respell,
    respell_all,
    text_column,
)
from streamoracle.errors import InputError, UnknownVertexError

if TYPE_CHECKING:
    from streamoracle.edges.numbering import Numbering

_PARTS = ("numbers", "offsets", "text")


def sort_key(label: str) -> tuple[int, int | bytes]:
    """Orders labels as `VertexNames` does."""
    number = as_number(label)
    return (1, encode_label(label)) if number is None else (0, number)


class VertexNames:
    """An immutable sequence of distinct labels."""

    def __init__(
        self, numbers: NDArray[np.int64], offsets: NDArray[np.int64], data: NDArray[np.uint8]
    ) -> None:
        self._numbers = numbers
        self._text = Text(offsets, data)

    @classmethod
    def of(cls, columns: Iterable[LabelColumn]) -> VertexNames:
        none = cls(np.empty(0, np.int64), np.zeros(1, np.int64), np.empty(0, np.uint8))
        return none.including(columns)[0]

    @classmethod
    def of_few(cls, labels: Iterable[str]) -> VertexNames:
        """Sort a few distinct labels in Python, which spares the time that Numba takes to load."""
        keys = [key for _, key in sorted(map(sort_key, labels))]
        texts = [key for key in keys if isinstance(key, bytes)]
        numbers = np.array(keys[: len(keys) - len(texts)], np.int64)
        offsets = np.cumsum([0, *map(len, texts)], dtype=np.int64)
        return cls(numbers, offsets, np.frombuffer(b"".join(texts), np.uint8))

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray[Any]], stem: str = "label") -> VertexNames:
        return cls(*(arrays[f"{stem}_{part}"] for part in _PARTS))

    def to_arrays(self, stem: str = "label") -> dict[str, NDArray[Any]]:
        arrays: list[NDArray[Any]] = [self._numbers, self._text.offsets, self._text.data]
        return {f"{stem}_{part}": array for part, array in zip(_PARTS, arrays, strict=True)}

    def __len__(self) -> int:
        return len(self._numbers) + len(self._text.offsets) - 1

    def __getitem__(self, vertex: int) -> str:
        if vertex < len(self._numbers):
            return str(self._numbers[vertex])
        return self._bytes(vertex - len(self._numbers)).decode(errors="replace")

    def __iter__(self) -> Iterator[str]:
        return map(self.__getitem__, range(len(self)))

    def __contains__(self, label: object) -> bool:
        return self._search(as_label(label)) is not None

    @property
    def has_text(self) -> bool:
        """Whether any label is not a number."""
        return len(self._text.offsets) > 1

    def find(self, label: object) -> int:
        """The number of one vertex. Loads nothing but the labels that the bisection meets."""
        vertex = self._search(as_label(label))
        if vertex is None:
            raise UnknownVertexError(as_label(label), similar=self.similar)
        return vertex

    def find_all(self, column: LabelColumn, threads: int = 1, place: str = "") -> Vertices:
        """The number of each vertex of a column. `place` says where an unknown one was read."""
        vertices = self.find_known(column, threads)
        if len(vertices) and vertices.max() == MISSING:
            raise UnknownVertexError(label_at(column, int(vertices.argmax())), place, self.similar)
        return vertices

    def find_known(self, column: LabelColumn, threads: int = 1) -> Vertices:
        """Like `find_all`, with MISSING for a label that is not here."""
        count = len(self._numbers)
        consecutive = count and int(self._numbers[-1]) - int(self._numbers[0]) == count - 1
        if consecutive and isinstance(column, np.ndarray) and len(column):
            places = (column - self._numbers[0]).view(np.uint64)
            if places.max() < count:
                return places.astype(np.uint32)
        vertices = self._index.find(column, threads)
        if not isinstance(column, np.ndarray) and len(vertices) and vertices.max() == MISSING:
            unknown = np.flatnonzero(vertices == MISSING)
            vertices[unknown] = self._index.find(respell_all(column.take(unknown)), threads)
        return vertices

    def similar(self, label: str) -> str | None:
        """The label that someone who wrote `label` may have meant."""
        from streamoracle.edges.suggestions import closest

        if label.strip() in self:
            return label.strip()
        return closest(label, len(self) - len(self._numbers), self._bytes)

    def take(self, vertices: NDArray[np.integer[Any]]) -> LabelColumn:
        """The labels of some vertices, as a column."""
        if not self.has_text:
            return self._numbers[vertices]
        import pyarrow as pa

        places = pa.py_buffer(vertices.astype(np.int64))
        return self._spelled.take(pa.Array.from_buffers(pa.int64(), len(vertices), [None, places]))

    def spelled_bytes(self, vertices: Vertices) -> int:
        """The most bytes that the labels of these vertices take, without making any of them."""
        texts = vertices[(vertices >= len(self._numbers)) & (vertices < len(self))]
        places, offsets = texts - len(self._numbers), self._text.offsets
        return int((offsets[places + 1] - offsets[places]).sum()) + 20 * (
            len(vertices) - len(texts)
        )

    def column(self) -> LabelColumn:
        return self.take(np.arange(len(self)))

    def by_kind(self) -> tuple[NDArray[np.int64], LabelColumn]:
        """The labels that are numbers, and the others."""
        return self._numbers, self._checked_text

    @property
    def keys(self) -> NDArray[np.uint64]:
        """A hash of each label, as the survey has it."""
        return self._index.keys

    def keys_of(self, vertices: Vertices) -> NDArray[np.uint64]:
        """The `keys` of some vertices. That of a missing one means nothing."""
        return self.keys.take(vertices, mode="clip")

    @cached_property
    def key_sum(self) -> int:
        """A hash of all the labels."""
        return int(self.keys.sum())

    @property
    def stored_bytes(self) -> int:
        return sum(each.nbytes for each in self.to_arrays().values())

    def in_order(self) -> tuple[VertexNames, Vertices]:
        """These labels in canonical order, and the number that each has there."""
        return self, np.arange(len(self), dtype=np.uint32)

    def stored_number(self, vertex: int) -> int:
        """The number that `in_order` gives one vertex."""
        return vertex

    def including(self, columns: Iterable[LabelColumn]) -> tuple[VertexNames, Vertices]:
        """These labels and those of the columns, and the number that each of these has then."""
        index = self._new_index()
        for column in columns:
            index.add(column)
        numbers, text, arrival = index.sorted()
        return VertexNames(numbers, *text), vertices_where(arrival < len(self))

    def section(self, start: int, stop: int) -> VertexNames:
        """The labels of vertices `start` to `stop`, numbered from 0."""
        count = len(self._numbers)
        offsets = self._text.offsets[max(start - count, 0) : max(stop - count, 0) + 1]
        data = self._text.data[offsets[0] : offsets[-1]]
        return VertexNames(self._numbers[start:stop], offsets - offsets[0], data)

    def _search(self, label: str) -> int | None:
        """`2.0` finds the vertex 2, unless it is a label of its own."""
        vertex = self._bisect(label)
        return self._bisect(respell(label)) if vertex is None else vertex

    def _bisect(self, label: str) -> int | None:
        count = len(self._numbers)
        if (number := as_number(label)) is not None:
            numbers = self._numbers.data
            place = number - numbers[0] if count else 0  # right if there are no gaps before it
            if not (0 <= place < count and numbers[place] == number):
                place = bisect_left(numbers, number)
            return place if place < count and numbers[place] == number else None
        wanted, places = encode_label(label), range(len(self) - count)
        place = bisect_left(places, wanted, key=self._bytes)
        return count + place if place in places and self._bytes(place) == wanted else None

    def _bytes(self, place: int) -> bytes:
        offsets, data = self._text
        return data[offsets[place] : offsets[place + 1]].tobytes()

    @cached_property
    def _checked_text(self) -> LabelColumn:
        """Native code trusts offsets, and ours may come from a damaged file."""
        import pyarrow as pa

        try:
            column = text_column(self._text)
            column.validate(full=True)
        except pa.ArrowException as error:
            raise InputError(f"the stored labels are damaged: {error}") from error
        return column

    @cached_property
    def _spelled(self) -> LabelColumn:
        import pyarrow as pa

        if not len(self._numbers):
            return self._checked_text
        numbers = pa.array(self._numbers).cast(pa.large_string())
        return pa.concat_arrays([numbers, self._checked_text])

    @cached_property
    def _index(self) -> Numbering:
        return self._new_index()

    def _new_index(self) -> Numbering:
        from streamoracle.edges.numbering import Numbering

        index = Numbering()
        if len(self._numbers):
            index.add(self._numbers)
        if self.has_text:
            index.add(self._checked_text)
        if len(index) != len(self):
            raise InputError("the stored labels are damaged: some are there twice")
        return index
