"""`spanner`: thinning a graph."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from streamoracle.api.keywords import options_of, takes
from streamoracle.api.places import open_source
from streamoracle.api.progress import observing
from streamoracle.api.requests import EdgeInput
from streamoracle.controller.observer import Observer
from streamoracle.formats.options import ReadOptions
from streamoracle.jobs.result import Result, guarding_inputs
from streamoracle.jobs.spanner import find_spanner
from streamoracle.options import whole_number
from streamoracle.paths import FilePath
from streamoracle.request.options import LARGEST_K, SpannerLevels, StreamOptions
from streamoracle.request.request import job_request, refuse_direction


@dataclass(frozen=True)
class _Arguments(ReadOptions, StreamOptions):
    edges: EdgeInput
    t: SpannerLevels


@takes(_Arguments)
def spanner(given: _Arguments) -> Result:
    """Keep some of the edges, in which no distance is more than 2t − 1 times what it was.

    Returns:
        The columns source, target and weight, with O(t·n^(1+1/t)) rows in expectation.

    Raises:
        InputError: The edges cannot be read. The message names the cause and the place.
        OptionError: An option is out of range, or two cannot go together.
        BrokerError: Kafka cannot be reached, or no worker answers.
        StreamOracleError: The job does not fit in memory.
    """
    with observing(given.progress) as observer:
        return make_spanner(given.edges, given.t, options_of(given), observer, None)


def make_spanner(
    edges: object, t: int, given: Mapping[str, Any], observer: Observer, output: FilePath | None
) -> Result:
    t = whole_number("t", t, 1, LARGEST_K)
    # No cache unless it is asked for: it would be larger than the spanner, to save t passes.
    request = job_request({**given, "edge_cache": given.get("edge_cache") or 0}, observer, output)
    refuse_direction(request, "spanner")
    with open_source(edges, request, start_workers=True) as source:
        return guarding_inputs(find_spanner(source, request, t), source, request.options)
