"""From an oracle's vertex numbers to labels in the type that a caller has asked for."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamoracle.edges.batch import Vertices
from streamoracle.edges.columns import as_label
from streamoracle.edges.names import VertexNames
from streamoracle.errors import OptionError

LabelType = Callable[[str], object] | Iterable[object]


class Naming:
    def __init__(self, labels: VertexNames, convert: Callable[[str], object] | None) -> None:
        self.labels, self.convert = labels, convert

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
        """Make an array of the same shape, with None for MISSING. Each label is made once."""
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
