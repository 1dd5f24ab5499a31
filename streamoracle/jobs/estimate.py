"""What a build would take for each k, from one pass that keeps no edges, and for hub labels."""

import math
from typing import Any, NotRequired, TypedDict, cast

from streamoracle.edges.survey import Survey, Surveyor
from streamoracle.errors import StreamOracleError
from streamoracle.formats.reader import EdgeReader, as_inputs
from streamoracle.methods.registry import method_for, settled
from streamoracle.request.build_size import BuildSize
from streamoracle.request.options import DEFAULT_K, BuildOptions
from streamoracle.request.request import Request
from streamoracle.request.sizing import (
    cache_beside_near_edges,
    choose,
    fitting_cache,
    memory_limit,
)
from streamoracle.sources.local import open_local, read_all, review


class Estimate(TypedDict):
    """What `streamoracle estimate --json` prints."""

    vertices: int
    edges: int
    memory_limit: int  # bytes
    default_k: int | None  # None if no k fits
    estimates: list[dict[str, Any]]  # for each k: its stretch_bound, sizes, cache and if it fits
    hub_labels: NotRequired[dict[str, Any]]  # the same for hub labels, if they were asked about


def estimate_sizes(edges: object, request: Request) -> Estimate:
    options = (request := settled(request)).options
    if (estimate := method_for(request).estimate) is not None:
        with open_local(edges, request) as source:
            own = estimate(source, request)
        if source.survey.directed:  # which no k can serve
            own |= {"estimates": [], "default_k": None}
        return cast(Estimate, {**_estimate_each_k(source.survey, options), **own})
    surveyor = Surveyor(directed=bool(request.reading.directed))
    reader = EdgeReader(as_inputs(edges), request.reading)
    for batch in read_all(reader, request.observer):
        surveyor.add(batch)
    survey = surveyor.finish()
    review(survey, reader, request)
    return _estimate_each_k(survey, options)


def _estimate_each_k(survey: Survey, options: BuildOptions) -> Estimate:
    size, limit = BuildSize.of(survey, options), memory_limit(options)
    try:
        default_k = choose(size, options).k
    except StreamOracleError:
        default_k = None

    def row(k: int) -> dict[str, Any]:
        fitting = fitting_cache(size, k, options.edge_cache, limit)
        wanted = size.default_cache(k) if options.edge_cache is None else options.edge_cache
        cache = wanted if fitting is None else fitting
        left = None if fitting is None else cache_beside_near_edges(size, k, cache, options)
        cache = cache if left is None else left
        return {
            "k": k,
            "stretch_bound": (2 * k - 1) * (1 + options.epsilon),
            "entries": size.entries(k),
            "file_bytes": size.file_bytes(k),
            "memory_bytes": size._replace(near_edges=left is not None).memory(k, cache),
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
