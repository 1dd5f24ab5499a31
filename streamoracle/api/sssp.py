"""`sssp`: distances from one vertex, or from the nearest of several, to all."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated

from streamoracle.api.keywords import options_of, takes
from streamoracle.api.places import open_source
from streamoracle.api.progress import observing
from streamoracle.api.requests import EdgeInput
from streamoracle.formats.options import ReadOptions
from streamoracle.jobs.result import Result, guarding_inputs
from streamoracle.jobs.sssp import Search, find_distances
from streamoracle.options import flag
from streamoracle.request.options import SearchOptions, SsspOptions
from streamoracle.request.request import Request, job_request, refuse_direction


@dataclass(frozen=True)
class _Arguments(SsspOptions, ReadOptions, SearchOptions):
    edges: EdgeInput
    sources: Annotated[object, "Where paths start: one label, or a sequence of them."]


@takes(_Arguments)
def sssp(given: _Arguments) -> Result:
    """Find the distance to every vertex from the nearest source, within 1 + epsilon.

    Returns:
        The columns vertex and distance, which is infinite where no path leads. With
        `with_source` also source, which is null there.

    Raises:
        InputError: The edges cannot be read. The message names the cause and the place.
        OptionError: An option is out of range, or two cannot go together.
        BrokerError: Kafka cannot be reached, or no worker answers.
        StreamOracleError: The job does not fit in memory.
        UnknownVertexError: The graph lacks a source.
    """
    with observing(given.progress) as observer:
        request = job_request(options_of(given), observer, None)
        return run_search(
            given.edges,
            request,
            Search.of(given.sources, given.hops, request.options, given.with_source),
        )


def run_search(edges: object, request: Request, search: Search) -> Result:
    for name in ("hopset", "hopset_file", "spanner"):
        if getattr(request.options, name):
            refuse_direction(request, flag(name))
    with open_source(edges, request, start_workers=True) as source:
        return guarding_inputs(find_distances(source, request, search), source, request.options)
