"""Between the labels that a caller uses and an oracle's vertex numbers."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamoracle.edges.batch import Vertices
from streamoracle.edges.columns import as_column, as_label
from streamoracle.edges.names import VertexNames
from streamoracle.errors import OptionError

LabelType = Callable[[str], object] | Iterable[object]

_REMEMBERED_LABELS = 1 << 20


class Remembered(dict[Any, int]):
    """The number of any hashable label. A label that was asked before costs no Python call."""

    def __init__(self, labels: VertexNames) -> None:
        self._labels = labels

    def __missing__(self, label: Any) -> int:
        vertex = self._labels.find(label)
        # True == 1 and Decimal("2.0") == 2 as keys, yet they may be different labels.
        if type(label) is str or (type(label) is int and label > 1 and not self._labels.has_text):
            if len(self) >= _REMEMBERED_LABELS:
                self.clear()
            self[label] = vertex
        return vertex


class Naming:
    def __init__(self, labels: VertexNames, convert: Callable[[str], object] | None) -> None:
        self.labels, self.convert = labels, convert

    def numbers(self, labels: Iterable[object], threads: int) -> Vertices:
        return self.labels.find_all(as_column(labels), threads)

    def known_numbers(self, labels: Iterable[object], threads: int) -> Vertices:
        """MISSING for a null, and for a label that the oracle lacks."""
        return self.labels.find_known(as_column(labels, null=""), threads)

    def label(self, vertex: int) -> Any:
        text = self.labels[vertex]
        if self.convert is None:
            return text
        try:
            return self.convert(text)
        except (LookupError, TypeError, ValueError) as error:
            raise OptionError(f"label_type does not fit the label {text!r}: {error!r}") from error

    def label_all(self, vertices: NDArray[Any]) -> list[Any]:
        if self.convert is None and not self.labels.has_text:
            return list(map(str, self.labels.take(vertices).tolist()))
        return list(map(self.label, vertices.tolist()))

    def labels_of(self, vertices: Vertices) -> NDArray[np.object_]:
        """An array of the same shape, with None for MISSING. Each distinct label is made once."""
        known = np.minimum(vertices, np.uint32(count := len(self.labels)))
        if vertices.size < count // 8:
            distinct, places = np.unique(known, return_inverse=True)
        else:  # counting is quicker than sorting
            is_there = np.bincount(known.ravel(), minlength=count + 1) > 0
            distinct, places = np.flatnonzero(is_there), (np.cumsum(is_there) - 1)[known]
        labels = [*self.label_all(distinct[distinct < count]), None]
        return np.fromiter(labels, object, len(labels))[places].reshape(vertices.shape)


def converter(label_type: LabelType | None) -> Callable[[str], object] | None:
    """A function stays. Objects, such as a graph's nodes, are looked up by their labels."""
    if isinstance(label_type, Iterable) and not isinstance(label_type, str | type):
        return {as_label(each): each for each in label_type}.__getitem__
    if not (label_type is None or callable(label_type)):
        raise OptionError(f"label_type is a function such as int, or the nodes, not {label_type!r}")
    return label_type
