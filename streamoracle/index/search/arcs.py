"""One direction of a graph at one version, as kernels read it.

The *base* is a set of adjacency lists that never change, and may be mapped from a file. A version
is a number. Removing an arc stamps it with the version that removed it. Adding one appends it, with
the version that added it, to a list of its vertex. So a search at an earlier version passes over
whatever came later, and no version is a copy.

A vertex's added arcs lie in blocks of doubling size, oldest first, and each block ends in a link to
the next. Nothing moves, and nothing that a version reads is written after that version exists. So
searches need no lock while a later version is being made.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamoracle.compute.jit import inline, kernel
from streamoracle.edges.batch import MISSING, Distances, Edges, Vertices
from streamoracle.edges.columns import read_only

LINK = MISSING  # in place of a target. The record's `removed` then has the next block's slot
ADDED_ARC = np.dtype(
    [("target", "u4"), ("added", "u4"), ("removed", "u4"), ("weight", "f8")], align=True
)
ADDED_LIST = np.dtype([("first", "u4"), ("next", "u4"), ("count", "u4")])  # slots; 0 is none

Marks = NDArray[np.uint8]  # a bit for each vertex, so that those of a million stay in the cache


class Arcs(NamedTuple):
    """Arcs are numbered through the base, and then on through the slots of `added`."""

    offsets: NDArray[np.uint64]
    targets: Vertices
    weights: Distances  # empty if each arc of the base weighs `unit`
    unit: float
    version: int  # 0 is the base, which needs none of the following
    removed: Vertices  # for each arc of the base, the version that removed it, or 0
    lists: NDArray[Any]  # by vertex
    added: NDArray[Any]

    @classmethod
    def of_base(cls, offsets: NDArray[Any], targets: Vertices, weights: Distances) -> Arcs:
        """A single weight stands for that of every arc."""
        unit = float(weights[0]) if len(weights) else 1.0
        base = offsets.view(np.uint64), targets, weights if len(weights) > 1 else weights[:0]
        none = np.empty(0, np.uint32), np.empty(0, ADDED_LIST), np.empty(0, ADDED_ARC)
        return cls(read_only(base[0]), read_only(base[1]), read_only(base[2]), unit, 0, *none)

    def to_edges(self, vertices: int, directed: bool) -> Edges:
        """List each arc, or each edge once, from its lower end."""
        room = (len(self.targets) + len(self.added)) // (2 - directed) + 1
        edges = Edges(np.empty(room, np.uint32), np.empty(room, np.uint32), np.empty(room))
        return edges.take(slice(_list_edges(self, vertices, directed, edges)))


def new_marks(vertices: int) -> Marks:
    return np.zeros(vertices // 8 + 1, np.uint8)


@inline
def is_marked(marks: Marks, vertex: Any) -> Any:
    return (marks[np.uint32(vertex) >> np.uint32(3)] >> (np.uint32(vertex) & np.uint32(7))) & 1


@inline
def mark(marks: Marks, vertex: Any) -> None:
    marks[np.uint32(vertex) >> np.uint32(3)] |= np.uint8(1 << (vertex & 7))


@inline
def unmark_all(marks: Marks, vertices: Vertices) -> None:
    """`vertices` must be all that are marked."""
    for vertex in vertices:
        marks[vertex >> np.uint32(3)] = 0


@inline
def base_span(arcs: Arcs, vertex: Any) -> tuple[Any, Any]:
    """The vertex's arcs in the base. A vertex that was added since has none."""
    last = np.uint64(len(arcs.offsets) - 1)
    first = min(np.uint64(vertex), last)
    return arcs.offsets[first], arcs.offsets[min(first + np.uint64(1), last)]


@inline
def base_weight(arcs: Arcs, arc: Any) -> float:
    return arcs.weights[arc] if len(arcs.weights) else arcs.unit


@inline
def _has_happened(arcs: Arcs, stamp: Any) -> bool:
    return (stamp != 0) & (stamp <= arcs.version)


@inline
def is_live(arcs: Arcs, arc: Any) -> bool:
    """Whether this version still has an arc of the base."""
    return arcs.version == 0 or not _has_happened(arcs, arcs.removed[arc])


@inline
def live_slot(arcs: Arcs, slot: Any) -> Any:
    """Find the first added arc of this version, from `slot` on in a vertex's list; 0 if none."""
    slot = np.int64(slot)
    while slot and _has_happened(arcs, arcs.added[slot]["added"]):
        if arcs.added[slot]["target"] == LINK:
            slot = np.int64(arcs.added[slot]["removed"])
        elif _has_happened(arcs, arcs.added[slot]["removed"]):
            slot += 1
        else:
            return slot
    return 0


@inline
def first_slot(arcs: Arcs, vertex: Any) -> Any:
    return live_slot(arcs, arcs.lists[vertex]["first"]) if arcs.version else 0


@inline
def rough_degree(arcs: Arcs, vertex: Any) -> Any:
    """Count the arcs that a vertex has had in any version, which is what scanning it costs."""
    first, end = base_span(arcs, vertex)
    return np.int64(end - first) + (np.int64(arcs.lists[vertex]["count"]) if arcs.version else 0)


@inline
def _live_from(arcs: Arcs, vertex: Any, arc: Any) -> Any:
    end = np.int64(base_span(arcs, vertex)[1])
    while arc < end:
        if is_live(arcs, arc):
            return arc
        arc += 1
    slot = first_slot(arcs, vertex)
    return len(arcs.targets) + slot if slot else -1


@inline
def first_arc(arcs: Arcs, vertex: Any) -> Any:
    """Start on a vertex's arcs at this version. -1 means that there are no more."""
    return _live_from(arcs, vertex, np.int64(base_span(arcs, vertex)[0]))


@inline
def next_arc(arcs: Arcs, vertex: Any, arc: Any) -> Any:
    if arc < len(arcs.targets):
        return _live_from(arcs, vertex, arc + 1)
    slot = live_slot(arcs, arc - len(arcs.targets) + 1)
    return len(arcs.targets) + slot if slot else -1


@inline
def arc_at(arcs: Arcs, arc: Any) -> tuple[Any, float]:
    """An arc's target and weight."""
    if arc < len(arcs.targets):
        return arcs.targets[np.uint64(arc)], base_weight(arcs, np.uint64(arc))
    record = arcs.added[arc - len(arcs.targets)]
    return record["target"], record["weight"]


@kernel
def _list_edges(arcs: Arcs, vertices: int, directed: bool, edges: Edges) -> int:
    count = 0
    for vertex in range(vertices):
        arc = first_arc(arcs, vertex)
        while arc >= 0:
            edges.sources[count] = vertex
            edges.targets[count], edges.weights[count] = arc_at(arcs, arc)
            count += directed or vertex < edges.targets[count]
            arc = next_arc(arcs, vertex, arc)
    return count
