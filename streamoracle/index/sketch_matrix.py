"""Many-to-many distances, equal to those of `oracle.query` but without merging any two bunches.

The targets are indexed once. Their top-level rows are transposed, so that a source meets all of
them in one vectorised min-plus product, and their lower entries go into a bucket for each hub, so
that a source's entry visits only the targets that share it.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamoracle.compute.jit import inline, kernel
from streamoracle.compute.threads import in_parallel, split
from streamoracle.edges.batch import Distances, Vertices
from streamoracle.store.sketches import HUB_BITS, Sketches, as_distances

_TILE = 512  # targets whose top-level rows stay in the cache while the sources go by


class _Buckets(NamedTuple):
    """Hub h's bucket is `bounds[h]` to `bounds[h + 1]`."""

    bounds: NDArray[np.uint64]
    columns: Vertices
    distances: Distances


class Targets:
    """The columns of a matrix, ready for any number of rows."""

    def __init__(self, sketches: Sketches, targets: Vertices) -> None:
        self._sketches, self._targets = sketches, targets
        self._top = as_distances(sketches.top[targets].T)
        bounds = np.zeros(sketches.vertices + 1, np.uint64)
        size = _size_buckets(sketches, sketches.rows_per_vertex, targets, bounds)
        self._buckets = _Buckets(bounds, np.empty(size, np.uint32), np.empty(size))
        _fill_buckets(sketches, sketches.rows_per_vertex, targets, self._buckets)

    def distances_from(self, sources: Vertices, threads: int) -> Distances:
        matrix = np.empty((len(sources), len(self._targets)))

        def fill(part: slice) -> None:
            sketches, rows = self._sketches, matrix[part]
            _through_top(as_distances(sketches.top[sources[part]]), self._top, rows)
            levels = sketches.rows_per_vertex
            _through_buckets(sketches, levels, sources[part], self._targets, self._buckets, rows)

        in_parallel(fill, split(len(sources), threads, at_least=16), threads)
        return matrix


@inline
def _bunch(sketches: Sketches, levels: int, vertex: Any) -> Any:
    """Where the vertex's entries lie that are not in the dense matrix."""
    return slice(sketches.offsets[vertex * levels], sketches.offsets[(vertex + 1) * levels])


@inline
def _hub(sketches: Sketches, entry: Any) -> Any:
    """The entry's hub, which a damaged file must not put out of range."""
    return min(entry["hub"] & HUB_BITS, len(sketches.top) - 1)


@inline
def _least(one: float, other: float) -> float:
    """Unlike `min`, which must care for NaN, this is one vector instruction."""
    return one if one < other else other


@kernel
def _size_buckets(
    sketches: Sketches, levels: int, targets: Vertices, bounds: NDArray[np.uint64]
) -> int:
    """Set each hub's bound to the end of its bucket. Returns the size of them all."""
    for target in targets:
        for entry in sketches.entries[_bunch(sketches, levels, target)]:
            bounds[_hub(sketches, entry)] += np.uint64(1)
    for hub in range(1, len(bounds)):
        bounds[hub] += bounds[hub - 1]
    return bounds[-1]


@kernel
def _fill_buckets(sketches: Sketches, levels: int, targets: Vertices, buckets: _Buckets) -> None:
    """Fill each bucket from its end, which leaves its bound at its start."""
    for column in range(len(targets)):
        for entry in sketches.entries[_bunch(sketches, levels, targets[column])]:
            hub = _hub(sketches, entry)
            slot = buckets.bounds[hub] = buckets.bounds[hub] - np.uint64(1)
            buckets.columns[slot], buckets.distances[slot] = column, entry["distance"]


@kernel
def _through_top(from_sources: Distances, to_targets: Distances, matrix: Distances) -> None:
    last = len(to_targets) - 1
    for first in range(0, matrix.shape[1], _TILE):
        tile = slice(first, first + _TILE)
        for row in range(len(matrix)):
            best, to_hubs = matrix[row][tile], from_sources[row]
            for column in range(len(best)):
                best[column] = np.inf
            for a in range(0, len(to_hubs), 4):  # four hubs for each load and store of `best`
                b, c, d = min(a + 1, last), min(a + 2, last), min(a + 3, last)
                to_a, to_b, to_c, to_d = to_hubs[a], to_hubs[b], to_hubs[c], to_hubs[d]
                from_a, from_b = to_targets[a][tile], to_targets[b][tile]
                from_c, from_d = to_targets[c][tile], to_targets[d][tile]
                for column in range(len(best)):
                    one = _least(to_a + from_a[column], to_b + from_b[column])
                    other = _least(to_c + from_c[column], to_d + from_d[column])
                    best[column] = _least(best[column], _least(one, other))


@kernel
def _through_buckets(
    sketches: Sketches,
    levels: int,
    sources: Vertices,
    targets: Vertices,
    buckets: _Buckets,
    matrix: Distances,
) -> None:
    for row in range(len(sources)):
        source, best = sources[row], matrix[row]
        for entry in sketches.entries[_bunch(sketches, levels, source)]:
            hub, to_hub = _hub(sketches, entry), entry["distance"]
            for slot in range(buckets.bounds[hub], buckets.bounds[hub + 1]):
                column = buckets.columns[slot]
                best[column] = _least(best[column], to_hub + buckets.distances[slot])
        for column in range(len(targets)):
            best[column] = 0.0 if targets[column] == source else best[column]
