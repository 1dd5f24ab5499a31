"""A bunch table as `grow` leaves it: read-only, in half the memory of a pool.

A slab has every vertex's entries for a run of sources. So a hub is a small index into that run,
and a vertex's row is its rows in all slabs, end to end. A table that no pass changes, as when the
whole graph is cached, is never held in any other form. Slabs that the memory limit has no room for
lie in temporary files.
"""

from __future__ import annotations

import mmap
import tempfile
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamoracle.compute.jit import inline, kernel
from streamoracle.compute.threads import in_parallel, split
from streamoracle.edges.batch import Counts, Distances, Vertices
from streamoracle.edges.entries import Entries, Rows
from streamoracle.errors import needing_scratch
from streamoracle.tables.pool import Pool
from streamoracle.tables.rule import CHANGED_THIS_PASS

GROUP = 32  # vertices that share one stored start
_BLOCK_VERTICES = 1 << 10  # whose rows stay in the processor's cache while slabs are added to them


class Slab(NamedTuple):
    """Rows end to end. Sizes and hubs have the narrowest type that counts the sources."""

    sources: Vertices  # ascending
    size: NDArray[Any]  # of each vertex's row
    starts: Counts  # of the row of every `GROUP`th vertex
    hubs: NDArray[Any]  # as places in `sources`
    distances: NDArray[Any]  # as 32-bit integers, if that loses nothing

    def on_disk(self) -> Slab:
        """The same slab, with its entries mapped from a temporary file."""
        with needing_scratch("entries beyond --memory"), tempfile.TemporaryFile() as file:
            file.writelines([self.distances.data, self.hubs.data])
            file.flush()
            mapped = mmap.mmap(file.fileno(), 0)
        distances = np.ndarray(self.distances.shape, self.distances.dtype, mapped)
        hubs = np.ndarray(self.hubs.shape, self.hubs.dtype, mapped, distances.nbytes)
        return self._replace(hubs=hubs, distances=distances)

    def release(self) -> None:
        """Give back the memory that reading a slab on disk has taken."""
        if isinstance(mapped := self.distances.base, mmap.mmap) and hasattr(mapped, "madvise"):
            mapped.madvise(mmap.MADV_DONTNEED)


class Slabs:
    """The slabs must be in the order of their sources."""

    def __init__(self, slabs: Sequence[Slab], vertices: int) -> None:
        self._slabs, self._size = slabs, np.zeros(vertices, np.uint32)
        for slab in slabs:
            self._size += slab.size
        self.entries = int(self._size.sum())

    def rows(self, start: int, stop: int) -> Rows:
        size = self._size[start:stop].astype(np.int64)
        rows = Rows.from_sizes(size, np.empty(size.sum(), np.uint32), np.empty(size.sum()))
        self._copy(start, rows)
        return rows

    def improved_by(self, offers: Entries, threshold: Distances, threads: int) -> bool:
        """Whether any offer is below its vertex's threshold, and below the entry that is here."""
        improves = offers.distances < threshold[offers.vertices]

        def compare(slab: Slab) -> None:
            _compare_offers(slab, offers, improves)
            slab.release()

        in_parallel(compare, self._slabs, threads)
        return bool(improves.any())

    def to_pool(self, threshold: Distances) -> Pool:
        """Rows with no threshold, as at the oracle's top level, get room for every source."""
        sources = sum(len(slab.sources) for slab in self._slabs)
        capacity = np.where(np.isfinite(threshold).any(), self._size.astype(np.int64), sources)
        pool = Pool.empty(threshold, sources).repacked(capacity, spare=0)
        pool.size[:], pool.recency[:] = self._size, CHANGED_THIS_PASS
        self._copy(0, pool.rows())
        return pool

    def _copy(self, first: int, rows: Rows) -> None:
        ends = rows.start.copy()
        for part in split(len(ends), len(ends) // _BLOCK_VERTICES):
            for slab in self._slabs:
                _append(slab, first + part.start, ends[part], rows.hubs, rows.distances)
        for slab in self._slabs:
            slab.release()


@inline
def _start(slab: Slab, vertex: Any) -> Any:
    start = np.uint64(slab.starts[vertex // GROUP])
    for earlier in range(vertex - vertex % GROUP, vertex):
        start += slab.size[earlier]
    return start


@kernel
def _append(slab: Slab, first: int, ends: Counts, hubs: Vertices, distances: Distances) -> None:
    """Add the rows from vertex `first` on to those that end at `ends`, and move the ends on."""
    start, size = _start(slab, first), slab.size[first:]
    for row in range(len(ends)):
        slot = np.uint64(ends[row])
        for at in range(start, start + size[row]):
            hubs[slot], distances[slot] = slab.sources[slab.hubs[at]], slab.distances[at]
            slot += np.uint64(1)
        ends[row] = slot
        start += size[row]


@kernel
def _compare_offers(slab: Slab, offers: Entries, improves: NDArray[np.bool_]) -> None:
    lowest, highest = slab.sources[0], slab.sources[-1]
    for index in range(len(improves)):
        vertex, hub = offers.vertices[index], offers.hubs[index]
        if improves[index] and lowest <= hub <= highest:
            start = _start(slab, vertex)
            for at in range(start, start + slab.size[vertex]):
                if slab.sources[slab.hubs[at]] == hub:
                    improves[index] = offers.distances[index] < slab.distances[at]
