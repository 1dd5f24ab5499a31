"""`estimate`: the size of a build, before it is made."""

from __future__ import annotations

from dataclasses import dataclass

from streamoracle.api.keywords import options_of, takes
from streamoracle.api.progress import observing
from streamoracle.api.requests import LocalInput
from streamoracle.formats.options import ReadOptions
from streamoracle.jobs.estimate import Estimate, estimate_sizes
from streamoracle.request.options import (
    EpsilonOption,
    MemoryOptions,
    PathOption,
    StretchOptions,
    ThreadOptions,
)
from streamoracle.request.request import job_request


@dataclass(frozen=True)
class _Arguments(
    ReadOptions, PathOption, ThreadOptions, MemoryOptions, EpsilonOption, StretchOptions
):
    edges: LocalInput


@takes(_Arguments)
def estimate(given: _Arguments) -> Estimate:
    """Foresee the size, memory and guarantee of a build for each k, in one pass.

    With `exact` or a `stretch` below 3, also those of hub labels, by labelling a sample.

    Returns:
        The sizes expected of a road network. Graphs with hubs come out several times smaller.

    Raises:
        InputError: The edges cannot be read. The message names the cause and the place.
        OptionError: An option is out of range.
    """
    with observing(given.progress) as observer:
        return estimate_sizes(given.edges, job_request(options_of(given), observer, None))
