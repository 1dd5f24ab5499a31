"""What the two simulations share: their request, and their input."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Annotated, Any

from streamoracle.api.places import open_source
from streamoracle.api.requests import make_request
from streamoracle.controller.observer import Observer
from streamoracle.errors import OptionError
from streamoracle.options import flag, option_names, stated
from streamoracle.paths import FilePath, has_url
from streamoracle.request.options import DEFAULT_K, BuildOptions, SimulationOptions
from streamoracle.request.request import Request, job_request, refuse_direction
from streamoracle.sources.source import Source

Starts = Annotated[object, "Where paths start: one label, or a sequence of them."]


def refuse_stream_option(name: str, value: object) -> None:
    if value is not getattr(BuildOptions, name):
        raise OptionError(f"{flag(name)} has no meaning in a simulation: it is for `replay`")


def simulation_request(
    given: Mapping[str, Any], observer: Observer, output: FilePath | None
) -> Request:
    """As `make_request`, without the options that are about passes over a stream."""
    given = stated(given)
    for name in sorted(given.keys() & option_names(BuildOptions) - option_names(SimulationOptions)):
        refuse_stream_option(name, given[name])
    refuse_direction(job_request(given, observer, None), "a simulation")
    request = make_request(given, observer, output)
    options = replace(request.options, k=request.options.k or DEFAULT_K, edge_cache=0)
    return request._replace(options=options)


def open_graph(edges: object, request: Request) -> AbstractContextManager[Source]:
    if has_url(edges):
        raise OptionError("the simulations read files and graphs in memory, not Kafka")
    return open_source(edges, request)
