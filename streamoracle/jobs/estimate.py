"""What a build would take for each k, from one pass that keeps no edges."""

from __future__ import annotations

import math
from typing import Any, TypedDict

from streamoracle.edges.survey import Surveyor
from streamoracle.errors import StreamOracleError
from streamoracle.formats.reader import EdgeReader, as_inputs
from streamoracle.request.options import DEFAULT_K
from streamoracle.request.request import Request
from streamoracle.request.sizing import BuildSize, choose, fitting_cache, memory_limit
from streamoracle.sources.local import read_all


class Estimate(TypedDict):
    """What `streamoracle estimate --json` prints."""

    vertices: int
    edges: int
    memory_limit: int  # bytes
    default_k: int | None  # None if no k fits
    estimates: list[dict[str, Any]]  # for each k: its stretch_bound, sizes, cache and if it fits


def estimate_sizes(edges: object, request: Request) -> Estimate:
    options, surveyor = request.options, Surveyor()
    for batch in read_all(EdgeReader(as_inputs(edges), request.reading), request.observer):
        surveyor.add(batch)
    survey, limit = surveyor.finish(), memory_limit(options)
    size = BuildSize(survey.vertices, survey.edges)
    try:
        default_k = choose(size, options).k
    except StreamOracleError:
        default_k = None

    def row(k: int) -> dict[str, Any]:
        fitting = fitting_cache(size, k, options.edge_cache, limit)
        wanted = size.default_cache(k) if options.edge_cache is None else options.edge_cache
        cache = wanted if fitting is None else fitting
        return {
            "k": k,
            "stretch_bound": (2 * k - 1) * (1 + options.epsilon),
            "entries": size.entries(k),
            "file_bytes": size.file_bytes(k, survey.whole_weights),
            "memory_bytes": size.memory(k, cache),
            "edge_cache": cache,
            "whole_graph_cached": cache >= survey.edges,
            "fits": fitting is not None,
        }

    # Beyond k = ln n the oracle grows again.
    largest = max(min(round(math.log(survey.vertices)), 8), default_k or 0, DEFAULT_K + 1)
    return {
        "vertices": survey.vertices,
        "edges": survey.edges,
        "memory_limit": limit,
        "default_k": default_k,
        "estimates": [row(k) for k in range(1, largest + 1)],
    }
