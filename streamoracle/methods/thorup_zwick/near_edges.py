"""Adding near edges to packed sketches.

An edge is added only where the sketch has no entry for its far end. An entry that is there is no
longer than the edge, up to the oracle's slack, and lower bounds and `--from` rely on its value.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamoracle.compute.jit import kernel
from streamoracle.edges.batch import Counts, Vertices
from streamoracle.edges.entries import Entries, Rows
from streamoracle.store.sketches import NARROW_LIMIT, NEAR_EDGE, Sketches


def with_near_edges(
    sketches: Sketches, vertices: Vertices, edges: Rows, levels: NDArray[np.uint8]
) -> Sketches:
    """`sketches` and `edges` have a row for each of `vertices`; `levels` has all of the graph's.

    The sketches must have no near edges yet. A vertex that is not in its own bunch, because a pivot
    lies at distance 0, gets itself as a near edge.
    """
    near = Entries.allocate(int(edges.size.sum()) + len(vertices))
    rows, slots = np.empty((2, near.size), np.int64)
    count = _find_absent(sketches, vertices, edges, levels, near, rows, slots)
    absent = np.argsort(rows[:count] << 32 | near.hubs[:count])
    near, rows, slots = near.take(absent), rows[absent], slots[absent]
    if near.distances.max(initial=0) >= NARROW_LIMIT:
        sketches = sketches.widened()

    added = np.empty(near.size, sketches.entries.dtype)
    added["hub"], added["distance"] = near.hubs | np.uint32(NEAR_EDGE), near.distances
    entries = np.empty(len(sketches.entries) + near.size, added.dtype)
    _insert(
        sketches.entries.view(np.uint32),
        slots,
        added.view(np.uint32),
        entries.view(np.uint32),
        added.itemsize // 4,
    )
    growth = np.cumsum(np.bincount(rows + 1, minlength=len(sketches.offsets)))
    return Sketches(sketches.top, sketches.offsets + growth, entries)


@kernel
def _find_absent(
    sketches: Sketches,
    vertices: Vertices,
    edges: Rows,
    levels: NDArray[np.uint8],
    near: Entries,
    rows: Counts,
    slots: Counts,
) -> int:
    """List the edges that their rows have no entry for, and where they go. Returns how many.

    The place before a vertex's first edge stands for the vertex itself, at 0.
    """
    depth, count = (len(sketches.offsets) - 1) // len(vertices), 0
    for place in range(len(vertices)):
        for at in range(edges.start[place] - 1, edges.start[place] + edges.size[place]):
            is_own = at < edges.start[place]
            hub = vertices[place] if is_own else edges.hubs[at]
            if levels[hub] >= depth:  # in the dense matrix
                continue
            row = (place + 1) * depth - 1 - levels[hub]
            slot, end = sketches.offsets[row], sketches.offsets[row + 1]
            high = end
            while slot < high:
                middle = (slot + high) >> 1
                is_before = sketches.entries[middle]["hub"] < hub
                slot, high = (middle + 1, high) if is_before else (slot, middle)
            if slot == end or sketches.entries[slot]["hub"] != hub:
                near.vertices[count], near.hubs[count] = place, hub
                near.distances[count] = 0.0 if is_own else edges.distances[at]
                rows[count], slots[count] = row, slot
                count += 1
    return count


@kernel
def _insert(
    old: NDArray[Any], slots: Counts, added: NDArray[Any], new: NDArray[Any], words: int
) -> None:
    """As `np.insert`, which is slow on records. An entry takes `words` items of an array."""
    start = 0
    for at in range(len(slots) + 1):
        stop = slots[at] * words if at < len(slots) else len(old)
        origin, copy = old[start:stop], new[start + at * words :]
        for word in range(len(origin)):
            copy[word] = origin[word]
        if at < len(slots):
            for word in range(words):
                copy[len(origin) + word] = added[at * words + word]
        start = stop
