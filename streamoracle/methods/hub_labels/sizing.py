"""The memory that a build of hub labels may use. Their own size is not known before it runs."""

from __future__ import annotations

from streamoracle.edges.survey import Survey
from streamoracle.formats.display import format_size
from streamoracle.index.search.graph import search_bytes
from streamoracle.methods.hub_labels.choice import Choice
from streamoracle.methods.hub_labels.plan import EDGE_BYTES, Room
from streamoracle.request.build_size import BuildSize
from streamoracle.request.options import DEFAULT_K, LARGEST_K, BuildOptions
from streamoracle.request.sizing import fitting_cache, memory_limit

NEEDED_PER_VERTEX = 24  # about as many edges as the passes over a weighted stream would hold
_LEAST_STRETCH = 1.1  # that is worth suggesting


def bytes_beside_labels(size: BuildSize) -> int:
    """The process, and what ordering and labelling keep for each vertex."""
    return size._replace(caches=1).beside_tables(1)


def search_memory(survey: Survey, size: BuildSize) -> int:
    """The peak of a build in the search layout. A directed graph's arcs have room at both ends."""
    is_equal = survey.lightest >= survey.heaviest
    arcs = search_bytes(survey.vertices, survey.edges, survey.directed, is_equal)
    return bytes_beside_labels(size) + round(arcs * (1.5 if survey.directed else 1))


def label_room(survey: Survey, size: BuildSize, options: BuildOptions) -> Room:
    limit = memory_limit(options)
    fitting = (
        k
        for k in range(2, LARGEST_K + 1)
        if fitting_cache(size, k, options.edge_cache, limit) is not None
    )
    remedy = "No --stretch would fit either: raise --memory"
    if (k := next(fitting, None)) is not None:
        remedy = f"--stretch {2 * k - 1} would fit, or raise --memory"
    search = None
    if search_memory(survey, size) <= limit:
        remedy = "--layout search would fit, or raise --memory"
        reason = f"the edges that labels need outgrow the memory limit of {format_size(limit)}"
        search = None if options.layout else Choice("search", reason)
    outgrow = f"outgrow the memory limit of {format_size(limit)}. {remedy}"
    for_edges = f"the edges that hub labels need {outgrow}"
    if (options.stretch or 1) < _LEAST_STRETCH:
        for_edges += f". If weights vary, --stretch {_LEAST_STRETCH} may need far fewer edges"
    return Room(limit - bytes_beside_labels(size), f"the hub labels {outgrow}", for_edges, search)


def may_be_thinned(survey: Survey) -> bool:
    """Whether passes could drop many of the edges, as they can where those are many and unequal."""
    return survey.lightest < survey.heaviest and survey.edges > NEEDED_PER_VERTEX * survey.vertices


def label_cache(survey: Survey, size: BuildSize, options: BuildOptions) -> int:
    """All edges or none. If passes could drop many, they must leave as much room for the labels."""
    wanted = size.default_cache(DEFAULT_K) if options.edge_cache is None else options.edge_cache
    fits = (1 + may_be_thinned(survey)) * size.edges * EDGE_BYTES <= label_room(
        survey, size, options
    ).size
    return wanted if size.edges <= wanted and fits else 0
