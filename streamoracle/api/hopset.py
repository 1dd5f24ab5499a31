"""`hopset`: shortcuts to keep."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Annotated, Any

from streamoracle.api.keywords import options_of, takes
from streamoracle.api.places import open_source
from streamoracle.api.progress import observing
from streamoracle.api.requests import EdgeInput
from streamoracle.controller.observer import Observer
from streamoracle.formats.options import ReadOptions
from streamoracle.jobs.hopset import find_hopset
from streamoracle.jobs.result import Result, guarding_inputs
from streamoracle.options import stated, whole_number
from streamoracle.paths import FilePath
from streamoracle.request.options import BatchedHopsetOptions, MeasureOption, StreamOptions
from streamoracle.request.request import job_request, refuse_direction


@dataclass(frozen=True)
class _Arguments(MeasureOption, ReadOptions, BatchedHopsetOptions, StreamOptions):
    edges: EdgeInput
    _: KW_ONLY
    hopset: Annotated[bool, "Has no effect, and lets one set of options serve `build` too."] = True


@takes(_Arguments)
def hopset(given: _Arguments) -> Result:
    """Find extra edges, each as long as a real path, with which few hops come near any distance.

    Returns:
        The columns source, target and weight; `save` them to use them as `hopset_file`. The
        measured hops are in `info`.

    Raises:
        InputError: The edges cannot be read. The message names the cause and the place.
        OptionError: An option is out of range, or two cannot go together.
        BrokerError: Kafka cannot be reached, or no worker answers.
        StreamOracleError: The job does not fit in memory.
    """
    with observing(given.progress) as observer:
        return make_hopset(given.edges, options_of(given, MeasureOption), observer, None)


def make_hopset(
    edges: object,
    given: Mapping[str, Any],
    observer: Observer,
    output: FilePath | None,
) -> Result:
    given = stated(given)
    measure = whole_number("measure", given.pop("measure", MeasureOption.measure), 0, 1024)
    request = job_request({**given, "hopset": True}, observer, output)
    refuse_direction(request, "hopset")
    with open_source(edges, request, start_workers=True) as source:
        return guarding_inputs(find_hopset(source, request, measure), source, request.options)
