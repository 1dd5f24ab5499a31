"""Labelling the contracted vertices, from the last that was taken out to the first.

Abraham, Delling, Goldberg and Werneck, "Hierarchical Hub Labelings for Shortest Paths" (2012). A
shortest path from a vertex to any of its hubs starts with one of the arcs that it had when it was
taken out. So its label is those neighbours' labels merged, less each hub that an earlier one
covers. A hub that all of the neighbours have cannot be covered, which spares most of the checks.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamoracle.compute.jit import inline, kernel
from streamoracle.compute.threads import in_parallel, split
from streamoracle.edges.batch import Distances, Vertices
from streamoracle.edges.entries import Rows
from streamoracle.edges.graph import Graph
from streamoracle.methods.hub_labels.pruned.growing import OnGrowth

ENTRY_BYTES = 12

_STEP_ENTRIES = 1 << 19  # that one thread makes at a time, about
_WORTH_A_THREAD = 64  # vertices


class _Merge(NamedTuple):
    """One thread's working arrays."""

    best: Distances  # by hub; infinite between vertices
    votes: Vertices  # by hub, how many neighbours have it; 0 between vertices
    hubs: Vertices  # two rows that take turns at holding the hubs so far, and one for new ones
    found: Rows  # the labels of its last call


def label_top_down(
    core: Rows, upward: Graph, rounds: Sequence[int], threads: int, on_growth: OnGrowth
) -> Rows:
    """All labels, in the core's own arrays, which grow in place.

    `upward` has each vertex's arcs, and `rounds` the sizes of the rounds, both by rank.
    """
    count, first, used = upward.vertices, len(core.size), len(core.hubs)
    start, size = (np.pad(array, (0, count - first)) for array in (core.start, core.size))
    labels = core._replace(start=start, size=size)
    merges = [
        _Merge(
            np.full(count, np.inf),
            np.zeros(count, np.uint32),
            np.empty((3, count + 1), np.uint32),
            Rows(
                start,
                size,
                np.empty(_STEP_ENTRIES + count, np.uint32),
                np.empty(_STEP_ENTRIES + count),
            ),
        )
        for _ in range(threads)
    ]
    for end in first + np.cumsum(rounds, dtype=np.int64):
        parts = split(end - first, threads, _WORTH_A_THREAD)
        spans = [(first + part.start, first + part.stop) for part in parts]
        while spans:
            work = [(*span, merge) for span, merge in zip(spans, merges, strict=False)]
            stops = in_parallel(lambda each: _label(labels, upward, *each), work, threads)
            for (begin, _, merge), stop in zip(work, stops, strict=True):
                added = int(size[begin:stop].sum())
                on_growth((used + added) * ENTRY_BYTES, stop)
                _extend(labels.hubs, merge.found.hubs[:added])
                _extend(labels.distances, merge.found.distances[:added])
                start[begin:stop] += used
                used += added
            spans = [
                (stop, span[1]) for span, stop in zip(spans, stops, strict=True) if stop < span[1]
            ]
        first = int(end)
    return labels


def _extend(array: NDArray[Any], more: NDArray[Any]) -> None:
    """In place, for which the system moves pages and copies nothing. No view of it may exist."""
    array.resize(len(array) + len(more), refcheck=False)
    array[len(array) - len(more) :] = more


@inline
def _unite(one: Vertices, other: Vertices, both: Vertices) -> Any:
    """Merge two sorted lists, without repeats. Returns the length."""
    i = j = size = np.uint64(0)
    while i < len(one) and j < len(other):
        left, right = one[i], other[j]
        both[size] = min(left, right)
        i, j, size = i + np.uint64(left <= right), j + np.uint64(right <= left), size + np.uint64(1)
    for rest in (one[i:], other[j:]):
        for hub in rest:
            both[size] = hub
            size += np.uint64(1)
    return np.int64(size)


@inline
def _is_covered(labels: Rows, hub: Any, best: Distances) -> bool:
    first = np.uint64(labels.start[hub])
    for slot in range(first, first + np.uint64(labels.size[hub])):
        if best[labels.hubs[slot]] + labels.distances[slot] <= best[hub]:
            return labels.hubs[slot] != hub  # its own entry comes last
    return False


@kernel
def _label(labels: Rows, upward: Graph, first: int, stop: int, merge: _Merge) -> int:
    """Label vertices while `merge.found` has room for any label. Returns where it stopped."""
    best, votes, lists, found = merge
    total = 0
    for vertex in range(first, stop):
        if total + len(best) > len(found.hubs):
            return vertex
        degree, turn, count = upward.offsets[vertex + 1] - upward.offsets[vertex], 0, 0
        for arc in range(upward.offsets[vertex], upward.offsets[vertex + 1]):
            neighbour, weight = upward.targets[arc], upward.weights[arc]
            row = slice(labels.start[neighbour], labels.start[neighbour] + labels.size[neighbour])
            hubs, distances, new = labels.hubs[row], labels.distances[row], lists[2]
            added = 0
            for at in range(len(hubs)):
                hub = new[added] = hubs[at]
                added += votes[hub] == 0
                best[hub], votes[hub] = min(best[hub], weight + distances[at]), votes[hub] + 1
            count, turn = _unite(lists[turn, :count], new[:added], lists[1 - turn]), 1 - turn

        found.start[vertex] = total
        for hub in lists[turn, :count]:
            if votes[hub] == degree or not _is_covered(labels, hub, best):
                found.hubs[total], found.distances[total] = hub, best[hub]
                total += 1
        found.hubs[total], found.distances[total] = vertex, 0.0
        total += 1
        found.size[vertex] = total - found.start[vertex]
        for hub in lists[turn, :count]:
            best[hub], votes[hub] = np.inf, 0
    return stop
