"""What a build would take for each k, from one pass that keeps no edges, and for hub labels."""

import math
from typing import Any, NotRequired, TypedDict

from streamoracle.compute.threads import available_threads
from streamoracle.edges.graph import Graph
from streamoracle.edges.survey import Survey, Surveyor
from streamoracle.errors import StreamOracleError
from streamoracle.formats.ids import label_notices
from streamoracle.formats.reader import EdgeReader, as_inputs
from streamoracle.plans.hub_labels import EDGE_BYTES
from streamoracle.request.label_sizing import bytes_beside_labels, label_cache
from streamoracle.request.options import DEFAULT_K, BuildOptions
from streamoracle.request.request import Request
from streamoracle.request.sizing import (
    BuildSize,
    cache_beside_near_edges,
    choose,
    fitting_cache,
    memory_limit,
)
from streamoracle.sources.local import open_local, read_all
from streamoracle.sources.source import Source
from streamoracle.tables.cache import EdgeCache
from streamoracle.tables.hub_labels.estimate import estimate_entries
from streamoracle.tables.hub_labels.labelling import order_vertices
from streamoracle.tables.hub_labels.top_down import ENTRY_BYTES

_LIGHTEST = 24  # cached edges a vertex, about as many as the passes would hold


class Estimate(TypedDict):
    """What `streamoracle estimate --json` prints."""

    vertices: int
    edges: int
    memory_limit: int  # bytes
    default_k: int | None  # None if no k fits
    estimates: list[dict[str, Any]]  # for each k: its stretch_bound, sizes, cache and if it fits
    hub_labels: NotRequired[dict[str, Any]]  # the same for hub labels, if they were asked about


def estimate_sizes(edges: object, request: Request) -> Estimate:
    options = request.options
    if options.hub_labels:
        with open_local(edges, request) as source:
            labels = _estimate_labels(source, options)
        return {**_estimate_each_k(source.survey, options), "hub_labels": labels}
    surveyor = Surveyor(directed=bool(request.reading.directed))
    for batch in read_all(EdgeReader(as_inputs(edges), request.reading), request.observer):
        surveyor.add(batch)
    survey = surveyor.finish()
    for notice in label_notices(survey.labels):
        request.observer.notice(notice)
    return _estimate_each_k(survey, options)


def _estimate_labels(source: Source, options: BuildOptions) -> dict[str, Any]:
    """Orders the vertices, and labels a sample. Of a longer stream it takes the lightest edges."""
    survey, threads = source.survey, options.threads or available_threads()
    cache = EdgeCache(
        survey.vertices, label_cache(source.size, options) or _LIGHTEST * survey.vertices
    )
    cache.fill(source.replay(), survey.edges)
    graph = Graph.from_edges(survey.vertices, cache.edges())
    entries = estimate_entries(graph, order_vertices(graph, threads).rank, threads)
    memory = bytes_beside_labels(source.size) + cache.size * EDGE_BYTES + entries * ENTRY_BYTES
    return {
        "stretch_bound": options.stretch,
        "entries": entries,
        "file_bytes": entries * (8 if survey.whole_weights else 12) + survey.vertices * 16,
        "memory_bytes": memory,
        "edge_cache": cache.size,
        "whole_graph_cached": cache.complete,
        "fits": memory <= memory_limit(options),
    }


def _estimate_each_k(survey: Survey, options: BuildOptions) -> Estimate:
    size, limit = BuildSize.of(survey), memory_limit(options)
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
            "file_bytes": size.file_bytes(k, survey.whole_weights),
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
