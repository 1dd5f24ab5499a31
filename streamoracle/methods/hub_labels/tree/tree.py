"""The tree, and where it puts each row of the labels. This needs only NumPy."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from streamoracle.edges.batch import (
    Counts,
    Vertices,
)
from streamoracle.edges.columns import read_only
from streamoracle.errors import InputError

if TYPE_CHECKING:
    from streamoracle.edges.bundle import Arrays

SECTIONS = ("tree_position", "tree_depth", "tree_anchor")


@dataclass(frozen=True, eq=False)
class Tree:
    """A forest in preorder. A row has an entry for each ancestor, by depth, and one for itself.

    A *pocket* is a subtree, such as a dead end, that meets the rest of the graph at one vertex, its
    *anchor*. Its rows start at the anchor, whose own row gives the rest.
    """

    position: Vertices  # of each vertex; the others go by position
    depth: Vertices
    anchor: Vertices  # itself, outside a pocket

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Tree:
        return cls(*(read_only(arrays[name]) for name in SECTIONS))

    def to_arrays(self) -> Arrays:
        return dict(zip(SECTIONS, (self.position, self.depth, self.anchor), strict=True))

    @cached_property
    def sizes(self) -> Counts:
        """Of the rows. This also checks the numbers that a query uses as indices."""
        require_tree(max(self.position.max(), self.anchor.max()) < len(self.depth))
        in_pocket = self.anchor != np.arange(len(self.anchor), dtype=np.uint32)
        sizes = self.depth.astype(np.int64) + 1 - self.depth[self.anchor] * in_pocket
        require_tree(sizes.min() > 0)
        return sizes

    @cached_property
    def starts(self) -> Counts:
        """Of rows that lie end to end."""
        return np.cumsum(self.sizes) - self.sizes

    @cached_property
    def entries(self) -> int:
        """In one direction."""
        return int(self.sizes.sum())

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(b"".join((self.position.data, self.depth.data))).hexdigest()

    def ancestors(self, position: int) -> Vertices:
        """By depth, ending with itself. Each is the last vertex at its depth up to `position`."""
        wanted = np.arange(int(self.depth[position]) + 1) << 32 | position
        return self._by_depth[np.searchsorted(self._by_depth, wanted, "right") - 1].astype(
            np.uint32
        )

    @cached_property
    def _by_depth(self) -> Counts:
        return np.sort(self.depth.astype(np.int64) << 32 | np.arange(len(self.depth)))


def require_tree(holds: object) -> None:
    if not holds:
        raise InputError("the oracle is damaged: its tree is inconsistent")
