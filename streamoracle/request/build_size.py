"""Foreseeing the size of an oracle, and the memory of its build.

The constants are fitted to peaks that `benchmarks.memory` measures.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from streamoracle.edges.survey import Survey
from streamoracle.plans.near_edges import most_near_edges
from streamoracle.request.options import BuildOptions
from streamoracle.tables.grow import buffer_entries

_PROCESS_BYTES = 185 << 20  # Python, Numba, Arrow and the batches in flight
_NAME_COPIES = 4  # while the vertices are numbered and sorted
_VERTEX_BYTES = 60  # degrees, ranks and the graph's offsets
_LEVEL_BYTES = 72  # for each vertex and level: its pivot, its threshold and its row's size
_SEARCH_BYTES = 21  # for each vertex and thread
_BUFFERED_BYTES = 12  # an entry that waits for its slab
_OVER_EXPECTED = 1.18  # the entries of a road network
_POOLED_BYTES = 13  # an entry that passes may change
_POOL_GROWTH = 1.85  # rows keep room to grow
_NEAR_EDGE_BYTES = 16
_HELD_EDGE_BYTES = 58  # as an edge and as two arcs, in two numberings
CACHED_EDGE_BYTES = 80  # and once more, in a cache that passes rebuild


class BuildSize(NamedTuple):
    """A graph, and how much of the build one machine holds."""

    vertices: int
    edges: int
    caches: int = 1
    share: float = 1.0  # of the entries
    near_edges: bool = False
    components: tuple[tuple[int, int], ...] = ()  # each size and how many have it; by default one
    threads: int = 1
    name_bytes: int = 0
    whole_weights: bool = False
    pooled: bool = False  # the entries change, or are read back, even if all edges are cached
    engine_bytes: int = 0  # clients and worker processes
    in_transit: int = 0  # the most entries that are on their way from workers to the file
    routes: bool = False  # are collected, over the whole file and with a mark for each entry

    @classmethod
    def of(cls, survey: Survey, options: BuildOptions, caches: int = 1) -> BuildSize:
        sizes, counts = np.unique(survey.components, return_counts=True)
        return cls(
            survey.vertices,
            survey.edges,
            caches,
            components=tuple(zip(sizes.tolist(), counts.tolist(), strict=True)),
            threads=options.cores,
            name_bytes=sum(each.nbytes for each in survey.labels.to_arrays().values()),
            whole_weights=survey.whole_weights,
            pooled=options.resume or options.from_oracle is not None,
            routes=options.paths,
        )

    def entries(self, k: int) -> int:
        """The expected number, if distances rarely tie."""
        each, components = k * self.vertices ** (1 / k), self.components or [(self.vertices, 1)]
        return round(sum(count * size * min(each, size) for size, count in components))

    def most_near_edges(self, k: int) -> int:
        return min(self.edges, self.vertices * most_near_edges(self.vertices, k))

    def file_bytes(self, k: int) -> int:
        entry = self._distance_bytes + 4 * (k - 1) / k
        return round(self.entries(k) * entry) + self.vertices * (8 * k + 1)

    def default_cache(self, k: int) -> int:
        return int(k * self.vertices ** (1 + 1 / k))

    def beside_tables(self, levels: int) -> int:
        """What the processes and the vertices take, whatever the entries and the edges."""
        in_each_shard = _VERTEX_BYTES + levels * _LEVEL_BYTES
        vertex = in_each_shard * self.caches + self.threads * _SEARCH_BYTES
        names = self.name_bytes * _NAME_COPIES
        return _PROCESS_BYTES + self.engine_bytes + names + self.vertices * vertex

    def memory(self, k: int, cache: int) -> int:
        """The peak."""
        entries = self.entries(k) * self.share
        level = _OVER_EXPECTED * entries / k
        buffers = min(self.threads * buffer_entries(self.vertices), level) * _BUFFERED_BYTES
        if self._stays_in_slabs(cache):
            tables = self._slab_bytes(k) + buffers
        else:  # one level at a time exists twice, while it is rearranged
            tables = entries * _POOLED_BYTES * (_POOL_GROWTH + 1 / k)
        if self.near_edges:  # an edge has room at both of its ends
            room = self._replace(edges=2 * self.edges).most_near_edges(k)
            tables += room * self.share * _NEAR_EDGE_BYTES
        tables += min(self.in_transit, entries) * _POOLED_BYTES
        if self.routes and self.share == 1:  # otherwise that is on another machine than the tables
            tables += _OVER_EXPECTED * (self.file_bytes(k) + entries)
        cached = self.edges * _HELD_EDGE_BYTES if cache >= self.edges else cache * CACHED_EDGE_BYTES
        return round(self.beside_tables(k) + tables + cached * self.caches)

    def room_for_slabs(self, k: int, cache: int, limit: int) -> float:
        """The bytes that read-only entries may take on all machines; see `tables.slabs`."""
        if not self._stays_in_slabs(cache):
            return math.inf
        return (limit - self.memory(k, cache) + self._slab_bytes(k)) / self.share

    @property
    def _distance_bytes(self) -> int:
        return 4 if self.whole_weights else 8

    def _stays_in_slabs(self, cache: int) -> bool:
        return cache >= self.edges and not self.pooled

    def _slab_bytes(self, k: int) -> float:
        """A hub takes as many bytes as it needs to tell its slab's sources apart."""
        slab, vertices, hubs = buffer_entries(self.vertices), max(self.vertices, 1), 0
        for level in range(k):
            sources = min(slab / vertices ** ((level + 1) / k), vertices ** (1 - level / k))
            hubs += np.min_scalar_type(int(sources)).itemsize
        entry = self._distance_bytes + hubs / k + 0.5  # with its part of the rows' sizes
        return _OVER_EXPECTED * self.entries(k) * self.share * entry


def held_bytes(entries: int, cached_edges: int) -> int:
    """What so many entries and cached edges occupy between passes."""
    return entries * _POOLED_BYTES + cached_edges * CACHED_EDGE_BYTES // 2
