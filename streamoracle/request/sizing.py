"""Choosing k and the edge cache, so that a build fits the memory limit."""

from __future__ import annotations

from typing import NamedTuple

from streamoracle.errors import StreamOracleError
from streamoracle.formats.display import format_size
from streamoracle.request.build_size import CACHED_EDGE_BYTES, BuildSize
from streamoracle.request.machine import usable_memory
from streamoracle.request.options import DEFAULT_K, LARGEST_K, BuildOptions, parse_size

_LEAST_CACHED_PER_VERTEX = 4  # below this a larger k is the better bargain
_AMPLE_CACHED_PER_VERTEX = 48  # below this a smaller cache costs passes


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
    room = (limit - size.memory(k, 0)) // (CACHED_EDGE_BYTES * size.caches)
    return room if asked is None and room >= 0 else None


def _least_memory(size: BuildSize, k: int, asked: int | None) -> int:
    """A sparse graph takes less if it is cached whole, since its entries then never change."""
    caches = (0, size.default_cache(k)) if asked is None else (asked,)
    return min(size.memory(k, cache) for cache in caches)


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
        least = min(_least_memory(size, k, options.edge_cache) for k in caches)
        smaller = " or lower --edge-cache" if options.edge_cache else ""
        raise StreamOracleError(f"{problem}. No k fits: {_raise_to(least)}{smaller}")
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
    size, limit = size._replace(share=0.0), memory_limit(options)
    if (cache := fitting_cache(size, DEFAULT_K, options.edge_cache, limit)) is None:
        need = size.memory(DEFAULT_K, options.edge_cache or 0)
        raise StreamOracleError(f"the limit of {format_size(limit)} is too low: {_raise_to(need)}")
    return cache


def _raise_to(size: int) -> str:
    return f"raise --memory to {(size >> 20) + 1}M"
