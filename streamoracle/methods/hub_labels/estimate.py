"""What a build of hub labels would take."""

from __future__ import annotations

from typing import Any

from streamoracle.compute.threads import available_threads
from streamoracle.edges.graph import Graph
from streamoracle.methods.hub_labels.plan import EDGE_BYTES
from streamoracle.methods.hub_labels.pruned.estimate import estimate_entries
from streamoracle.methods.hub_labels.pruned.labelling import order_vertices
from streamoracle.methods.hub_labels.pruned.top_down import ENTRY_BYTES
from streamoracle.methods.hub_labels.sizing import bytes_beside_labels, label_cache
from streamoracle.request.request import Request
from streamoracle.request.sizing import memory_limit
from streamoracle.sources.source import Source
from streamoracle.tables.cache import EdgeCache

_LIGHTEST = 24  # cached edges a vertex, about as many as the passes would hold


def estimate_labels(source: Source, request: Request) -> dict[str, Any]:
    """Orders the vertices, and labels a sample. Of a longer stream it takes the lightest edges."""
    options = request.options
    survey, threads = source.survey, options.threads or available_threads()
    cache = EdgeCache(
        survey.vertices, label_cache(source.size, options) or _LIGHTEST * survey.vertices
    )
    cache.fill(source.replay(), survey.edges)
    graph = Graph.from_edges(survey.vertices, cache.edges())
    entries = estimate_entries(graph, order_vertices(graph, threads).rank, threads)
    memory = bytes_beside_labels(source.size) + cache.size * EDGE_BYTES + entries * ENTRY_BYTES
    row = {
        "stretch_bound": options.stretch,
        "entries": entries,
        "file_bytes": entries * (8 if survey.whole_weights else 12) + survey.vertices * 16,
        "memory_bytes": memory,
        "edge_cache": cache.size,
        "whole_graph_cached": cache.complete,
        "fits": memory <= memory_limit(options),
    }
    return {"hub_labels": row}
