"""The labels of one direction, which the versions of an oracle share as far as they can.

A row is never overwritten. One that changes is added to the *spare* array, and only the new version
points at it. So every version stays valid, for any thread, and costs what it has changed.

Narrow labels hold whole distances below 2^30. Their infinity is 2^31 − 1, so that a sum of any two
entries fits 32 bits, and is infinite just if it reaches that value.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamoracle.edges.batch import (
    Counts,
    Distances,
)
from streamoracle.edges.columns import read_only
from streamoracle.methods.hub_labels.tree.tree import Tree, require_tree
from streamoracle.store.sketches import NARROW

NARROW_LIMIT, NARROW_INFINITY = 2**30, 2**31 - 1


class LabelRows(NamedTuple):
    start: Counts  # by position: in `base`, or beyond its end in `spare`
    size: Counts
    base: NDArray[Any]
    spare: NDArray[Any]

    @classmethod
    def end_to_end(cls, tree: Tree, base: NDArray[Any]) -> LabelRows:
        require_tree(len(base) == tree.entries)
        return cls(tree.starts, tree.sizes, read_only(base), read_only(np.empty(0, base.dtype)))

    def distances(self, position: int) -> Distances:
        """One row, with a true infinity."""
        row = from_row(self, position)[: self.size[position]]
        return np.where(row < infinity_in(row.dtype), row, np.inf)


@dataclass
class Spare:
    """Pages that are never written cost no memory."""

    room: NDArray[Any]
    used: int = 0


@dataclass
class Side:
    """One version's rows in one direction. Their values never change, though their places may."""

    rows: LabelRows
    spare: Spare | None = None  # which later versions add to


def from_row(rows: LabelRows, position: Any) -> NDArray[Any]:
    """A row and whatever follows it, for NumPy and for kernels."""
    start = rows.start[position]
    return rows.base[start:] if start < len(rows.base) else rows.spare[start - len(rows.base) :]


def infinity_in(width: np.dtype[Any]) -> Any:
    return width.type(NARROW_INFINITY if width == NARROW else np.inf)


def may_be_narrow(weights: Distances) -> bool:
    """Whether narrow labels can hold these weights. Their sums may still turn out too long."""
    return bool(
        ((weights == np.floor(weights)) & ((weights < NARROW_LIMIT) | (weights == np.inf))).all()
    )
