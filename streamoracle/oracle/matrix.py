"""Many-to-many distances, equal to those of `oracle.query` but without merging any two bunches.

The targets are indexed once. Their top-level rows are transposed, so that a source meets all of
them in one vectorised min-plus product, and their lower entries are chained by hub, so that a
source's entry visits only the targets that share it.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from streamoracle.compute.jit import inline, kernel
from streamoracle.compute.threads import in_parallel, split
from streamoracle.edges.batch import Counts, Distances, Vertices
from streamoracle.oracle.sketches import Sketches, as_distances

_TILE = 512  # targets whose top-level rows stay in the cache while the sources go by


class _Chains(NamedTuple):
    """Links count from 1, and 0 ends a chain."""

    first: Counts  # by hub
    following: Counts
    columns: Vertices
    distances: Distances


class Targets:
    """The columns of a matrix, ready for any number of rows."""

    def __init__(self, sketches: Sketches, targets: Vertices) -> None:
        self._sketches, self._targets = sketches, targets
        self._top = as_distances(sketches.top[targets].T)
        levels, offsets = sketches.lower_levels, sketches.offsets
        rows = targets.astype(np.int64) * levels
        sizes = (offsets[rows + levels] - offsets[rows]).clip(0, sketches.vertices)
        links = int(sizes.sum()) + 1
        self._chains = _Chains(
            first=np.zeros(sketches.vertices, np.int64),
            following=np.empty(links, np.int64),
            columns=np.empty(links, np.uint32),
            distances=np.empty(links),
        )
        _chain(sketches, levels, targets, self._chains)

    def distances_from(self, sources: Vertices, threads: int) -> Distances:
        matrix = np.empty((len(sources), len(self._targets)))

        def fill(part: slice) -> None:
            sketches, rows = self._sketches, matrix[part]
            _through_top(as_distances(sketches.top[sources[part]]), self._top, rows)
            levels = sketches.lower_levels
            _through_chains(sketches, levels, sources[part], self._targets, self._chains, rows)

        in_parallel(fill, split(len(sources), threads, at_least=16), threads)
        return matrix


@inline
def _bunch(sketches: Sketches, levels: int, vertex: Any) -> Any:
    """Where the vertex's entries below the top level lie."""
    return slice(sketches.offsets[vertex * levels], sketches.offsets[(vertex + 1) * levels])


@kernel
def _chain(sketches: Sketches, levels: int, targets: Vertices, chains: _Chains) -> None:
    link = 1
    for column in range(len(targets)):
        bunch = sketches.entries[_bunch(sketches, levels, targets[column])]
        for at in range(min(len(bunch), len(chains.columns) - link)):
            hub = bunch[at]["hub"]
            if hub < len(chains.first):  # always, unless the file is damaged
                chains.following[link], chains.first[hub] = chains.first[hub], link
                chains.columns[link], chains.distances[link] = column, bunch[at]["distance"]
                link += 1


@kernel
def _through_top(from_sources: Distances, to_targets: Distances, matrix: Distances) -> None:
    for first in range(0, matrix.shape[1], _TILE):
        for row in range(len(matrix)):
            best = matrix[row][first : first + _TILE]
            for column in range(len(best)):
                best[column] = np.inf
            for hub in range(len(to_targets)):
                to_hub, onwards = from_sources[row, hub], to_targets[hub][first : first + _TILE]
                for column in range(len(best)):
                    through = to_hub + onwards[column]
                    best[column] = through if through < best[column] else best[column]


@kernel
def _through_chains(
    sketches: Sketches,
    levels: int,
    sources: Vertices,
    targets: Vertices,
    chains: _Chains,
    matrix: Distances,
) -> None:
    for row in range(len(sources)):
        bunch, best = sketches.entries[_bunch(sketches, levels, sources[row])], matrix[row]
        for at in range(len(bunch)):
            hub = bunch[at]["hub"]
            link = chains.first[hub] if hub < len(chains.first) else 0
            while link:
                column = chains.columns[link]
                best[column] = min(best[column], bunch[at]["distance"] + chains.distances[link])
                link = chains.following[link]
        for column in range(len(targets)):
            if targets[column] == sources[row]:
                best[column] = 0.0
