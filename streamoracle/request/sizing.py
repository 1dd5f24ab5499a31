"""Foreseeing a build's size and memory, and choosing k and the edge cache to fit."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from streamoracle.edges.survey import Survey
from streamoracle.errors import StreamOracleError
from streamoracle.formats.display import format_size
from streamoracle.plans.near_edges import most_near_edges
from streamoracle.request.machine import usable_memory
from streamoracle.request.options import DEFAULT_K, LARGEST_K, BuildOptions, parse_size

# Fitted to the peaks of road networks, whose entries run a sixth above expectation.
_PROCESS_BYTES = 280 << 20  # Python, Numba, Arrow and the batches in flight
_VERTEX_BYTES = 150  # labels, degrees, ranks and a search's scratch arrays
_ROW_BYTES = 90  # for each vertex and level: a row's bounds, its threshold and its pivot
_ENTRY_BYTES = 13
_NEAR_EDGE_BYTES = 18
_GROWTH = 1.85  # tables that change over passes keep room to grow
_CACHED_EDGE_BYTES = 80  # as an edge, as two arcs, and once more while they are rebuilt
_LEAST_CACHED_PER_VERTEX = 4  # below this a larger k is the better bargain
_AMPLE_CACHED_PER_VERTEX = 48  # below this a smaller cache costs passes


class BuildSize(NamedTuple):
    """A graph, and how much of the build one process holds."""

    vertices: int
    edges: int
    caches: int = 1
    share: float = 1.0  # of the entries
    near_edges: bool = False
    components: tuple[tuple[int, int], ...] = ()  # each size and how many have it; by default one

    @classmethod
    def of(cls, survey: Survey, caches: int = 1, share: float = 1.0) -> BuildSize:
        sizes, counts = np.unique(survey.components, return_counts=True)
        components = tuple(zip(sizes.tolist(), counts.tolist(), strict=True))
        return cls(survey.vertices, survey.edges, caches, share, components=components)

    def entries(self, k: int) -> int:
        """The expected number, if distances rarely tie."""
        each, components = k * self.vertices ** (1 / k), self.components or [(self.vertices, 1)]
        return round(sum(count * size * min(each, size) for size, count in components))

    def most_near_edges(self, k: int) -> int:
        return min(self.edges, self.vertices * most_near_edges(self.vertices, k))

    def file_bytes(self, k: int, whole_weights: bool) -> int:
        distance = 4 if whole_weights else 8
        return round(self.entries(k) * (distance + 4 * (k - 1) / k)) + self.vertices * (8 * k + 1)

    def default_cache(self, k: int) -> int:
        return int(k * self.vertices ** (1 + 1 / k))

    def memory(self, k: int, cache: int) -> int:
        """The peak for one process. One level at a time exists twice, while it is rearranged."""
        growth = 1.1 if cache >= self.edges else _GROWTH
        tables = self.entries(k) * self.share * _ENTRY_BYTES * (growth + 1 / k)
        if self.near_edges:  # an edge has room at both of its ends
            room = self._replace(edges=2 * self.edges).most_near_edges(k)
            tables += room * self.share * _NEAR_EDGE_BYTES
        cached = min(cache, self.edges) * _CACHED_EDGE_BYTES
        rows = self.vertices * k * _ROW_BYTES
        fixed = _PROCESS_BYTES + self.vertices * _VERTEX_BYTES
        return round(fixed + tables + (cached + rows) * self.caches)


class Sizing(NamedTuple):
    k: int
    cache: int  # edges
    notice: str | None = None


def memory_limit(options: BuildOptions) -> int:
    """`--memory`, or else what this process may have."""
    return usable_memory() if options.memory is None else parse_size(options.memory)


def fitting_cache(size: BuildSize, k: int, asked: int | None, limit: int) -> int | None:
    """The cache to use at this k, or None if the build cannot fit."""
    wanted = size.default_cache(k) if asked is None else asked
    if size.memory(k, wanted) <= limit:
        return wanted
    room = (limit - size.memory(k, 0)) // (_CACHED_EDGE_BYTES * size.caches)
    return room if asked is None and room >= 0 else None


def choose(size: BuildSize, options: BuildOptions) -> Sizing:
    """The k that was asked for, else the least from DEFAULT_K up that fits, and its cache."""
    limit, first = memory_limit(options), options.k or DEFAULT_K
    caches = {
        k: fitting_cache(size, k, options.edge_cache, limit) for k in range(first, LARGEST_K + 1)
    }
    fitting = {k: cache for k, cache in caches.items() if cache is not None}
    if options.k in fitting:
        return Sizing(first, fitting[first])
    useful = min(size.edges, _LEAST_CACHED_PER_VERTEX * size.vertices, size.default_cache(first))
    roomy = [k for k, cache in fitting.items() if cache >= useful]
    k = min(roomy or fitting, default=None)
    if k == first:
        return Sizing(first, fitting[first])

    cache = useful if options.edge_cache is None else options.edge_cache
    problem = (
        f"k = {first} needs about {format_size(size.memory(first, cache))} for "
        f"{size.vertices:,} vertices, and the limit is {format_size(limit)}"
    )
    if k is None:
        least = min(size.memory(k, options.edge_cache or 0) for k in caches)
        smaller = " or lower --edge-cache" if options.edge_cache else ""
        raise StreamOracleError(
            f"{problem}. No k fits: raise --memory to {(least >> 20) + 1}M{smaller}"
        )
    if options.k is not None:
        remedy = f"k = {k} would fit (-k {k}, stretch bound {2 * k - 1})"
        if options.stretch is not None:
            remedy = f"--stretch {(2 * k - 1) * options.slack:g} would fit"
        raise StreamOracleError(f"{problem}. {remedy}")
    return Sizing(k, fitting[k], f"{problem}: using k = {k} (stretch bound {2 * k - 1})")


def cache_beside_near_edges(
    size: BuildSize, k: int, cache: int, options: BuildOptions
) -> int | None:
    """What is left of `cache` once near edges have their room; None if they would cost passes."""
    left = fitting_cache(
        size._replace(near_edges=True), k, options.edge_cache, memory_limit(options)
    )
    needed = min(cache, size.edges, _AMPLE_CACHED_PER_VERTEX * size.vertices)
    return None if left is None or left < needed else left


def choose_cache(size: BuildSize, options: BuildOptions) -> int:
    """The cache for a job that builds no oracle, and so has no tables of its size."""
    cache = fitting_cache(
        size._replace(share=0.0), DEFAULT_K, options.edge_cache, limit := memory_limit(options)
    )
    if cache is None:
        need = size._replace(share=0.0).memory(DEFAULT_K, options.edge_cache or 0)
        raise StreamOracleError(
            f"this needs about {format_size(need)}, and the limit is {format_size(limit)}"
        )
    return cache


def held_bytes(entries: int, cached_edges: int) -> int:
    """What so many entries and cached edges occupy between passes."""
    return entries * _ENTRY_BYTES + cached_edges * _CACHED_EDGE_BYTES // 2
