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
from streamoracle.oracle.sketches import NARROW_LIMIT, NEAR_EDGE, Sketches


def with_near_edges(
    sketches: Sketches, vertices: Vertices, edges: Rows, levels: NDArray[np.uint8]
) -> Sketches:
    """`sketches` and `edges` have a row for each of `vertices`; `levels` has all of the graph's.

    Each vertex is its own hub at 0, also one whose bunch has a pivot at 0 in its place.
    """
    places = np.arange(len(vertices), dtype=np.uint32)
    near = Entries.join([edges.to_entries(), Entries(places, vertices, np.zeros(len(places)))])
    rows, level = sketches.rows_per_vertex, levels[near.hubs].astype(np.int64)
    is_sparse = level < rows
    near = near.take(is_sparse)
    row = (near.vertices.astype(np.int64) + 1) * rows - 1 - level[is_sparse]

    slots, is_there = sketches.locate(row, near.hubs)
    absent = np.flatnonzero(~is_there)
    absent = absent[np.argsort(row[absent] << 32 | near.hubs[absent], kind="stable")]
    near = near.take(absent)
    if near.distances.max(initial=0) >= NARROW_LIMIT:
        sketches = sketches.widened()

    added = np.empty(near.size, sketches.entries.dtype)
    added["hub"], added["distance"] = near.hubs | np.uint32(NEAR_EDGE), near.distances
    entries = np.empty(len(sketches.entries) + near.size, added.dtype)
    _insert(
        sketches.entries.view(np.uint32),
        slots[absent],
        added.view(np.uint32),
        entries.view(np.uint32),
        added.itemsize // 4,
    )
    growth = np.cumsum(np.bincount(row[absent] + 1, minlength=len(sketches.offsets)))
    return Sketches(sketches.top, sketches.offsets + growth, entries)


@kernel
def _insert(
    old: NDArray[Any], slots: Counts, added: NDArray[Any], new: NDArray[Any], words: int
) -> None:
    """As `np.insert`, which is slow on records. Each entry is so many `words` of the arrays."""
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
