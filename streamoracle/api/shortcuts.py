"""The graph that a job's tables run over: the stream, with a hopset or through a spanner."""

from __future__ import annotations

from typing import Any, NamedTuple

from streamoracle.api.source import Request
from streamoracle.controller.controller import Controller
from streamoracle.edges.survey import Survey
from streamoracle.tables.phase import Phase


class Prepared(NamedTuple):
    over: Phase  # without tables: its `held` and `stream` say which graph to use
    stretch: int  # distances in that graph are at most so many times those of the input
    details: dict[str, Any]  # for the result's description, as JSON


def prepare(controller: Controller, survey: Survey, request: Request) -> Prepared:
    """Run the plans that come before the job's own."""
    return Prepared(Phase("", ()), 1, {})


def identity(request: Request) -> dict[str, Any]:
    """The options that `prepare` depends on, which a checkpoint must agree with."""
    options = request.options
    return {"hopset": options.hopset, "spanner": options.spanner}
