"""The versions of a graph on one base: finding an arc, and changing some.

Each `History` is a line of versions that share their stamps and added arcs. A change to its newest
version goes on that line. A change to an earlier one starts another, from a replay of the changes
that led there. Its arrays come zeroed from the system, so only the pages in use take memory.
"""

from __future__ import annotations

import threading
from typing import Any

import numpy as np

from streamoracle.compute.jit import inline, kernel
from streamoracle.edges.batch import Distances, Edges, Vertices
from streamoracle.index.search.arcs import (
    ADDED_ARC,
    ADDED_LIST,
    LINK,
    Arcs,
    arc_at,
    base_span,
    base_weight,
    first_arc,
    first_slot,
    is_live,
    live_slot,
    next_arc,
    rough_degree,
)

_SLOTS_AN_ARC = 3  # at most, with the room that its block keeps and that block's link


class History:
    def __init__(self, bases: list[Arcs], most_vertices: int, most_changes: int) -> None:
        """`bases` has an undirected graph's arcs, or a directed one's forwards and backwards."""
        self._limits, self._lock = (most_vertices, most_changes), threading.Lock()
        self._bases, self._changes = bases, list[Edges]()
        slots = 1 + _SLOTS_AN_ARC * most_changes * (2 // len(bases))
        self._sides = [
            base._replace(
                removed=np.zeros(len(base.targets), np.uint32),
                lists=np.zeros(most_vertices, ADDED_LIST),
                added=np.zeros(slots, ADDED_ARC),
            )
            for base in bases
        ]
        self._used = np.ones(len(bases), np.int64)  # slots; the first stands for none

    def changed(self, version: int, rows: Edges) -> tuple[History, list[Arcs]]:
        """Make the version after this one. A row sets its pair's weight, or closes it by inf."""
        with self._lock:
            if version == len(self._changes):
                return self, self._append(rows)
        other = History(self._bases, *self._limits)
        if version:
            other._append(Edges.join(self._changes[:version]))
        return other, other._append(rows)

    def _append(self, rows: Edges) -> list[Arcs]:
        self._changes.append(rows)
        sides = [side._replace(version=len(self._changes)) for side in self._sides]
        _change(sides[0], sides[-1], self._used[:1], self._used[-1:], rows)
        return sides


def weights_of(forward: Arcs, backward: Arcs, sources: Vertices, targets: Vertices) -> Distances:
    """The weight of the arc from each source to its target; infinite if there is none."""
    _look_up(forward, backward, sources, targets, weights := np.empty(len(sources)))
    return weights


@inline
def _added_arc(arcs: Arcs, source: Any, target: Any) -> Any:
    slot = first_slot(arcs, source)
    while slot and arcs.added[slot]["target"] != target:
        slot = live_slot(arcs, slot + 1)
    return len(arcs.targets) + slot if slot else -1


@inline
def _arc_of_weight(arcs: Arcs, source: Any, target: Any, weight: float) -> Any:
    """Find an arc by bisection if the base has it with this weight, and else among those added."""
    first, last = base_span(arcs, source)
    low, high = np.int64(first), np.int64(last)
    while low < high:
        middle = (low + high) >> 1
        if (base_weight(arcs, middle), arcs.targets[middle]) < (weight, target):
            low = middle + 1
        else:
            high = middle
    if low < np.int64(last) and arcs.targets[low] == target and is_live(arcs, low):
        return low
    return _added_arc(arcs, source, target)


@inline
def _scan_for(arcs: Arcs, source: Any, target: Any) -> float:
    if not len(arcs.weights):
        arc = _arc_of_weight(arcs, source, target, arcs.unit)
    else:
        arc = first_arc(arcs, source)
        while arc >= 0 and arc_at(arcs, arc)[0] != target:
            arc = next_arc(arcs, source, arc)
    return arc_at(arcs, arc)[1] if arc >= 0 else np.inf


@inline
def _weight_of(forward: Arcs, backward: Arcs, source: Any, target: Any) -> float:
    """Look from the end that has fewer arcs, so that a hub's are not scanned."""
    if rough_degree(forward, source) <= rough_degree(backward, target):
        return _scan_for(forward, source, target)
    return _scan_for(backward, target, source)


@kernel
def _look_up(
    forward: Arcs, backward: Arcs, sources: Vertices, targets: Vertices, weights: Distances
) -> None:
    for pair in range(len(weights)):
        weights[pair] = _weight_of(forward, backward, sources[pair], targets[pair])


@inline
def _remove(arcs: Arcs, source: Any, target: Any, weight: float) -> None:
    arc = _arc_of_weight(arcs, source, target, weight)
    if arc >= len(arcs.targets):
        arcs.added[arc - len(arcs.targets)]["removed"] = arcs.version
    elif arc >= 0:  # which only a damaged file can lack
        arcs.removed[arc] = arcs.version


@inline
def _add(arcs: Arcs, used: Any, source: Any, target: Any, weight: float) -> None:
    own = arcs.lists[source]
    count = np.int64(own["count"])
    if count & (count + 1) == 0:  # its blocks of 1, 2, 4, ... arcs are full
        if count:
            link = arcs.added[own["next"]]
            link["target"], link["removed"], link["added"] = LINK, used[0], arcs.version
        else:
            own["first"] = used[0]
        own["next"], used[0] = used[0], used[0] + count + 2
    record = arcs.added[own["next"]]
    record["target"], record["weight"], record["added"] = target, weight, arcs.version
    own["next"], own["count"] = own["next"] + 1, count + 1


@kernel
def _change(forward: Arcs, backward: Arcs, used: Any, used_backward: Any, rows: Edges) -> None:
    for row in range(len(rows.weights)):
        source, target, weight = rows.sources[row], rows.targets[row], rows.weights[row]
        before = _weight_of(forward, backward, source, target)
        if before < np.inf:
            _remove(forward, source, target, before)
            _remove(backward, target, source, before)
        if weight < np.inf:
            _add(forward, used, source, target, weight)
            _add(backward, used_backward, target, source, weight)
