"""The shortcuts of a tree, and their weights.

A shortcut joins v to an ancestor w, and stands for the best path between them among v's
descendants. It is an edge, or two shortcuts from a lower vertex. So a vertex's shortcuts are
weighed after those below it, and weighed again only if one that they use has changed.
"""

from __future__ import annotations

import threading
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamoracle.compute.jit import inline, kernel
from streamoracle.compute.threads import in_parallel
from streamoracle.edges.batch import (
    MISSING,
    Counts,
    Distances,
    Vertices,
    vertices_where,
)
from streamoracle.edges.runs import offsets_of
from streamoracle.methods.hub_labels.network import Network
from streamoracle.methods.hub_labels.tree.rows import NARROW_LIMIT, infinity_in
from streamoracle.methods.hub_labels.tree.shaping import Family
from streamoracle.methods.hub_labels.tree.tree import Tree, require_tree

Mask = NDArray[np.bool_]

_PARTS = 16  # of the tree, for threads to take
_WORTH_A_THREAD = 1 << 12  # vertices
_WORTH_THREADS = 64  # changed edges


class Lists(NamedTuple):
    """A list for each position: `offsets[p]` to `offsets[p + 1]` of the other arrays."""

    offsets: NDArray[np.uint64]
    other: Vertices  # the position at the other end
    value: Vertices

    @classmethod
    def allocate(cls, sizes: Counts) -> Lists:
        return cls(offsets_of(sizes).view(np.uint64), *np.empty((2, sizes.sum()), np.uint32))


class _Structure(NamedTuple):
    up: Lists  # the shortcuts, highest end first; the value is that end's depth
    down: Lists  # the same from their upper ends; the value is the shortcut's place in `up`
    edges: Lists  # from their lower ends; the value is the edge's number
    falls: Mask  # whether each edge is an arc from its upper end
    depth: Vertices


class TooLongError(Exception):
    """A distance does not fit narrow labels."""


def count_shortcuts(network: Network, tree: Tree) -> int:
    return int(_Completion(network, tree).sizes[0].sum())


class Shortcuts:
    """Shared by all versions that differ only in weights. Hold `lock` to weigh and to use them."""

    def __init__(self, network: Network, tree: Tree) -> None:
        completion = _Completion(network, tree)
        self.tree, self.end, self.lock = tree, completion.family.end, threading.Lock()
        self.top, self.parts = _divide(completion.family)
        self._structure, self._lower_ends = completion.structure(), completion.lower_ends
        self.up, self._depths = self._structure.up, int(tree.depth.max()) + 1
        self.weights = np.empty((network.sides, 0))  # upwards and, if directed, downwards
        self._weighed: Distances | None = None  # the edges' weights that they stand for

    def weigh(self, weights: Distances, width: np.dtype[Any], threads: int) -> Mask:
        """Returns, by direction and position, whose shortcuts differ from the last call's."""
        count, infinity = len(self.end), infinity_in(width)
        before, self._weighed = self._weighed, None
        if before is None or self.weights.dtype != width:
            self.weights = np.full((len(self.weights), len(self.up.other)), infinity)
            lower_ends = self._lower_ends
        else:
            places: Any = [] if before is weights else np.flatnonzero(before != weights)
            lower_ends = self._lower_ends[places]
        stale, changed = np.zeros(count, np.bool_), np.zeros((len(self.weights), count), np.bool_)
        stale[lower_ends] = True

        def weigh_part(part: Vertices) -> bool:
            best = np.empty(self._depths, width)
            return _weigh(
                self._structure, weights, infinity, part, stale, best, self.weights, changed
            )

        if len(lower_ends):
            fits = in_parallel(
                weigh_part, self.parts, threads if len(lower_ends) > _WORTH_THREADS else 1
            )
            if not (all(fits) and weigh_part(self.top)):
                raise TooLongError
        self._weighed = weights
        return changed


def _divide(family: Family) -> tuple[Vertices, list[Vertices]]:
    """The top of the tree, and independent runs of whole subtrees below it."""
    count = len(family.end)
    step = max(count // _PARTS, _WORTH_A_THREAD)
    is_top = family.end - np.arange(count) > step
    rest = vertices_where(~is_top)
    roots = np.flatnonzero(
        (family.parent[rest] == MISSING) | is_top.take(family.parent[rest], mode="clip")
    )
    return vertices_where(is_top), np.split(rest, roots[np.diff(roots // step, prepend=0) > 0])


class _Completion:
    """An edge's upper end gets a shortcut from each vertex on the tree's path to the lower."""

    def __init__(self, network: Network, tree: Tree) -> None:
        self.family, self._depth, count = Family.of(tree.depth), tree.depth, network.vertices
        tails, heads = (tree.position[ends] for ends in network.edges[:2])
        self.lower_ends, self._upper_ends = np.maximum(tails, heads), np.minimum(tails, heads)
        require_tree((self.lower_ends < self.family.end[self._upper_ends]).all())
        self._falls = (tails < heads) & network.directed
        self._from_above = _grouped(self._upper_ends, self.lower_ends, count)
        self.sizes, none = np.zeros((2, count), np.int64), Lists.allocate(np.empty(0, np.int64))
        self._join(self.sizes, none, none)

    def structure(self) -> _Structure:
        up, down = map(Lists.allocate, self.sizes)
        self._join(np.zeros_like(self.sizes), up, down)
        edges = _grouped(self.lower_ends, self._upper_ends, len(self._depth))
        return _Structure(up, down, edges, self._falls, self._depth)

    def _join(self, sizes: Counts, up: Lists, down: Lists) -> None:
        last = np.full(len(self._depth), MISSING, np.uint32)
        _join(self._from_above, self.family.parent, self._depth, last, sizes, up, down)


def _grouped(owners: Vertices, others: Vertices, count: int) -> Lists:
    lists = Lists.allocate(np.bincount(owners, minlength=count))
    _group(owners, others, lists.offsets.copy(), lists)
    return lists


@kernel
def _group(owners: Vertices, others: Vertices, cursor: NDArray[np.uint64], lists: Lists) -> None:
    for edge in range(len(owners)):
        slot = cursor[owners[edge]]
        lists.other[slot], lists.value[slot] = others[edge], edge
        cursor[owners[edge]] += np.uint64(1)


@kernel
def _join(
    edges: Lists,
    parent: Vertices,
    depth: Vertices,
    last: Vertices,
    sizes: Counts,
    up: Lists,
    down: Lists,
) -> None:
    """Count each position's shortcuts up and down, and list them if there is room."""
    for upper in range(len(parent)):
        last[upper] = upper
        for lower in edges.other[edges.offsets[upper] : edges.offsets[upper + 1]]:
            while last[lower] != upper:
                if len(up.other):
                    slot = np.int64(up.offsets[lower]) + sizes[0, lower]
                    twin = np.int64(down.offsets[upper]) + sizes[1, upper]
                    up.other[slot], up.value[slot] = upper, depth[upper]
                    down.other[twin], down.value[twin] = lower, slot
                sizes[0, lower] += 1
                sizes[1, upper] += 1
                last[lower] = upper
                lower = parent[lower]


@inline
def is_too_long(values: NDArray[Any]) -> bool:
    """Whether a finite narrow distance has the limit's bit. Adding 1 clears it in infinity."""
    bits = np.uint32(0)
    for at in range(len(values) if values.itemsize == 4 else 0):
        bits = np.uint32(bits | np.uint32(values[at] + 1))
    return bool(bits & NARROW_LIMIT)


@inline
def _best_paths(
    structure: _Structure,
    given: Distances,
    infinity: Any,
    weights: NDArray[Any],
    side: int,
    vertex: Any,
    best: NDArray[Any],
) -> None:
    """Set `best`, by the depth of its upper end, for each of the vertex's shortcuts."""
    up, down, edges = structure.up, structure.down, structure.edges
    onward, back = weights[side], weights[len(weights) - 1 - side]
    for shortcut in range(up.offsets[vertex], up.offsets[vertex + 1]):
        best[up.value[shortcut]] = infinity
    for slot in range(edges.offsets[vertex], edges.offsets[vertex + 1]):
        if structure.falls[edges.value[slot]] == side:
            best[structure.depth[edges.other[slot]]] = min(given[edges.value[slot]], infinity)
    for slot in range(down.offsets[vertex], down.offsets[vertex + 1]):
        own = np.uint64(down.value[slot])
        descent = back[own]
        if descent < infinity:
            for higher in range(up.offsets[down.other[slot]], own):
                depth = up.value[higher]
                best[depth] = min(best[depth], descent + onward[higher])


@kernel
def _weigh(
    structure: _Structure,
    given: Distances,
    infinity: Any,
    positions: Vertices,
    stale: Mask,
    best: NDArray[Any],
    weights: NDArray[Any],
    changed: Mask,
) -> bool:
    """Weigh the stale ones among `positions`, from the last. Returns whether all weights fit."""
    up = structure.up
    for vertex in positions[::-1]:
        if not stale[vertex]:
            continue
        first, end = up.offsets[vertex], up.offsets[vertex + 1]
        for side in range(len(weights)):
            _best_paths(structure, given, infinity, weights, side, vertex, best)
            own, differs = weights[side], False
            for shortcut in range(first, end):
                differs |= own[shortcut] != best[up.value[shortcut]]
                own[shortcut] = best[up.value[shortcut]]
                if differs:  # it is half of a path for its own end, and for each lower one
                    stale[up.other[shortcut]] = True
            changed[side, vertex] = differs
            if is_too_long(own[first:end]):
                return False
    return True
