"""A stream that has had its first pass, with an engine to run plans over it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, NamedTuple, Protocol, TypeVar

from streamoracle.api.options import BuildOptions, is_url
from streamoracle.api.sizing import Shape
from streamoracle.controller.controller import Controller
from streamoracle.controller.engine import Engine
from streamoracle.controller.observer import Observer
from streamoracle.controller.progress import Progress
from streamoracle.edges.batch import Edges
from streamoracle.edges.survey import Survey
from streamoracle.errors import OptionError
from streamoracle.formats.options import ReadOptions
from streamoracle.oracle.oracle import Oracle
from streamoracle.tables.shard import Report

Result = TypeVar("Result")


class Request(NamedTuple):
    """All that a user said about a job, but for where its edges are."""

    options: BuildOptions
    reading: ReadOptions
    observer: Observer
    output: Path | None = None  # the result's file; scratch files and checkpoints go beside it
    earlier: Oracle | None = None  # the survey must mark where this oracle's edges end


class Source(Protocol):
    survey: Survey
    survey_seconds: float

    @property
    def shape(self) -> Shape:
        """The graph, and the share of a build that the fullest process holds."""

    def replay(self) -> Iterator[Edges]:
        """One more pass, in this process."""

    def run(self, identity: dict[str, Any], job: Callable[[Engine, Progress], Result]) -> Result:
        """Call `job` with an engine and the progress so far, and again after a fault if need be.

        `identity` is what a checkpoint must agree with to be resumed.
        """

    def details(self) -> dict[str, Any]:
        """What the result should say about this source and its engine, as JSON."""


def sole_url(edges: object) -> str | None:
    """The Kafka URL that `edges` is, alone or in a list; None if they are files or a graph."""
    places = edges if isinstance(edges, list | tuple) else [edges]
    if not any(map(is_url, places[:1000])):  # a longer list is one of edges
        return None
    if len(places) > 1:
        raise OptionError("a Kafka URL must be the only input")
    return str(places[0])


def open_source(edges: object, request: Request) -> AbstractContextManager[Source]:
    """Make the first pass over a topic, files or a graph in memory."""
    if (url := sole_url(edges)) is not None:
        from streamoracle.api.kafka import open_topic

        return open_topic(url, request)
    from streamoracle.api.local import open_local

    return open_local(edges, request)


def run_job(
    source: Source,
    request: Request,
    cache: int,
    identity: dict[str, Any],
    job: Callable[[Controller, Engine], Result],
) -> Result:
    """Call `job` with a controller whose ledger has the first pass and whose cache is filled.

    `identity` names the job and each option that its tables depend on.
    """
    survey = source.survey
    labels = int(survey.keys.sum(dtype="uint64"))
    identity = {"input": f"{survey.edges} {survey.fingerprint} {labels:x}", **identity}

    def attempt(engine: Engine, progress: Progress) -> Result:
        observer, max_passes = request.observer, request.options.max_passes
        controller = Controller(engine, survey, progress, observer, max_passes)
        controller.record(
            "survey", Report(True, survey.edges, 0, 0, 0, False), source.survey_seconds
        )
        controller.fill(cache)
        return job(controller, engine)

    return source.run(identity, attempt)
