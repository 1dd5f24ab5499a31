"""`estimate`: the size of a build, before it is made."""

from __future__ import annotations

from dataclasses import dataclass
from typing import (
    Annotated,
)

from streamoracle.api.keywords import options_of, takes
from streamoracle.api.requests import job_request
from streamoracle.controller.observer import Observer
from streamoracle.formats.options import ReadOptions
from streamoracle.jobs.estimate import Estimate, estimate_sizes
from streamoracle.request.options import (
    EpsilonOption,
    MemoryOptions,
)


@dataclass(frozen=True)
class _Arguments(ReadOptions, MemoryOptions, EpsilonOption):
    edges: Annotated[object, "As for `build`, but not a URL."]


@takes(_Arguments)
def estimate(given: _Arguments) -> Estimate:
    """Foresee the size, memory and guarantee of a build for each k, in one pass.

    Returns:
        The sizes expected of a road network. Graphs with hubs come out several times smaller.

    Raises:
        InputError: The edges cannot be read. The message names the cause and the place.
        OptionError: An option is out of range.
    """
    return estimate_sizes(given.edges, job_request(options_of(given), Observer(), None))
