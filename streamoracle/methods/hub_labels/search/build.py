"""Building the search layout, and choosing it before any edges are held for labels."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from streamoracle.errors import StreamOracleError
from streamoracle.formats.display import format_size
from streamoracle.index.search.graph import SearchGraph
from streamoracle.index.sketch_query import Guarantee
from streamoracle.index.snapshot import write_derivable
from streamoracle.methods.hub_labels.choice import ASKED, HAS_HUBS, Choice, Chooser
from streamoracle.methods.hub_labels.plan import EDGE_BYTES, Room
from streamoracle.methods.hub_labels.search.index import SearchIndex
from streamoracle.methods.hub_labels.shape import are_of_hubs
from streamoracle.methods.hub_labels.sizing import may_be_thinned, search_memory
from streamoracle.request.request import Request
from streamoracle.request.sizing import memory_limit
from streamoracle.sources.source import Source
from streamoracle.store.description import Description, with_components
from streamoracle.store.writer import OracleWriter

_LARGE_GRAPH = 200_000  # vertices, beside whose labels one more pass costs nothing


def choose_by_survey(source: Source, request: Request, room: Room) -> Choice | None:
    """Choose a search if that is asked for, or if labels could not even hold their edges."""
    survey = source.survey
    if request.options.layout == "search":
        needed, limit = search_memory(survey, source.size), memory_limit(request.options)
        if needed > limit:
            raise StreamOracleError(
                f"the search layout needs about {format_size(needed)} for {survey.edges:,} edges, "
                f"and the limit is {format_size(limit)}: raise --memory"
            )
        return Choice("search", ASKED)
    must_hold_all = not may_be_thinned(survey)
    return room.search if must_hold_all and survey.edges * EDGE_BYTES > room.size else None


def is_worth_a_pass(source: Source, room: Room) -> bool:
    """Whether a search is so likely to win that its graph is made first, for `choose_by_graph`."""
    survey = source.survey
    is_large = survey.vertices >= _LARGE_GRAPH and not may_be_thinned(survey)
    return (
        room.search is not None and is_large and are_of_hubs(survey.degrees * (survey.degrees > 1))
    )


def choose_by_graph(source: Source, chooser: Chooser, room: Room) -> Choice | None:
    graph = read_graph(source, chooser)
    choice = chooser.for_graph(graph, room.size - source.survey.edges * EDGE_BYTES, HAS_HUBS)
    return choice if choice.layout == "search" else None


def read_graph(source: Source, chooser: Chooser) -> SearchGraph:
    """Make the graph in one pass."""
    survey = source.survey
    chooser.observer.begin("graph", survey.edges)
    return SearchGraph.from_stream(
        survey.degrees, source.replay(), survey.directed, chooser.threads
    )


def store_graph(
    source: Source, graph: SearchGraph, writer: OracleWriter, description: Description
) -> Description:
    index = SearchIndex(source.survey.labels, lambda: graph, Guarantee.of(description))
    write_derivable(writer, index)
    arcs = graph.forward
    entries = len(arcs.targets) * (1 + graph.directed)
    return with_components(
        replace(description, entries=entries), (arcs.offsets.view(np.int64), arcs.targets)
    )
