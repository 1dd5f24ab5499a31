"""What a build of hub labels would take."""

from __future__ import annotations

from typing import Any

from streamoracle.edges.graph import Graph
from streamoracle.index.search.graph import search_bytes
from streamoracle.methods.hub_labels.choice import ASKED, Choice, Chooser, tree_bytes
from streamoracle.methods.hub_labels.network import Network
from streamoracle.methods.hub_labels.plan import EDGE_BYTES
from streamoracle.methods.hub_labels.pruned.estimate import estimate_size
from streamoracle.methods.hub_labels.pruned.labelling import order_vertices
from streamoracle.methods.hub_labels.search import build as search
from streamoracle.methods.hub_labels.sizing import (
    NEEDED_PER_VERTEX,
    bytes_beside_labels,
    label_cache,
    label_room,
    search_memory,
)
from streamoracle.methods.hub_labels.tree.index import label_bytes
from streamoracle.request.request import Request
from streamoracle.request.sizing import memory_limit
from streamoracle.sources.source import Source
from streamoracle.tables.cache import EdgeCache
from streamoracle.tables.links import in_order

_SAMPLING_MARGIN = 1.12  # a build that is given its estimate as its limit must still fit


def estimate_labels(source: Source, request: Request) -> dict[str, Any]:
    """A tree's size is known exactly, and that of pruned labels from a sample of the vertices.

    Of a weighted graph that the cache cannot hold, each vertex's lightest edges decide the order.
    """
    survey, options, observer = source.survey, request.options, request.observer
    vertices, directed, threads = survey.vertices, survey.directed, options.cores
    limits = label_room(survey, source.size, options)
    chooser = Chooser(options.layout, threads, observer, may_search=limits.search is not None)
    if options.layout == "search":
        return _estimate_search(source, request, Choice("search", ASKED))
    early = search.choose_by_survey(source, request, limits)
    if early is None and search.is_worth_a_pass(source, limits):
        early = search.choose_by_graph(source, chooser, limits)
    if early is not None:
        return _estimate_search(source, request, early)
    room = limits.size
    is_cached = label_cache(survey, source.size, options) > 0
    cache = EdgeCache(vertices, max(room // EDGE_BYTES, NEEDED_PER_VERTEX * vertices), directed)
    observer.begin("cache", survey.edges)
    cache.fill(source.replay(), survey.edges)
    graph = ordered = Graph.from_edges(vertices, cache.edges(), directed)
    if not is_cached and survey.lightest < survey.heaviest:
        lightest = EdgeCache(vertices, NEEDED_PER_VERTEX * vertices, directed)
        lightest.fill([cache.edges()], cache.size)
        ordered = Graph.from_edges(vertices, lightest.edges(), directed)
    network = Network(vertices, in_order(ordered.to_edges(directed)), directed)
    held = survey.edges if is_cached else network.edges.size

    choice = chooser.choose(network, room - held * EDGE_BYTES)
    if choice.layout == "search":
        return _estimate_search(source, request, choice)
    if (tree := choice.tree) is not None:
        entries, peak = tree.entries * network.sides, tree_bytes(network, tree)
        size = label_bytes(network, tree) + sum(each.nbytes for each in tree.to_arrays().values())
    else:
        observer.begin("sampling the labels")
        entries, peak = estimate_size(graph, order_vertices(ordered, directed, threads), threads)
        peak = round(peak * _SAMPLING_MARGIN)
        size = entries * (8 if survey.whole_weights else 12) + vertices * network.sides * 8
    memory = bytes_beside_labels(source.size) + held * EDGE_BYTES + peak
    size += sum(each.nbytes for each in (survey.labels.to_arrays() | network.to_arrays()).values())
    sizes = {"entries": entries, "file_bytes": size, "edge_cache": held}
    return _row(request, choice, memory, {**sizes, "whole_graph_cached": is_cached})


def _estimate_search(source: Source, request: Request, choice: Choice) -> dict[str, Any]:
    """A pair that the stream repeats counts each time."""
    survey, is_equal = source.survey, source.survey.lightest >= source.survey.heaviest
    size = search_bytes(survey.vertices, survey.edges, survey.directed, is_equal)
    sizes = {"entries": 2 * survey.edges, "file_bytes": size + survey.labels.stored_bytes}
    held = {"edge_cache": survey.edges, "whole_graph_cached": True}
    return _row(request, choice, search_memory(survey, source.size), sizes | held)


def _row(request: Request, choice: Choice, memory: int, sizes: dict[str, Any]) -> dict[str, Any]:
    row = {
        "layout": choice.layout,
        "layout_reason": choice.reason,
        "stretch_bound": request.options.stretch,
        **sizes,
        "memory_bytes": memory,
        "fits": memory <= memory_limit(request.options),
    }
    return {"hub_labels": row}
