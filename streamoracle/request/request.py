"""All that a user said about a job, but for where its edges are."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from streamoracle.controller.observer import Observer
from streamoracle.errors import OptionError
from streamoracle.formats.options import ReadOptions
from streamoracle.oracle.file import OracleFile
from streamoracle.oracle.oracle import Oracle
from streamoracle.request.options import BuildOptions

UNDIRECTED_ONLY = "Thorup-Zwick oracles, hopsets and spanners hold only for undirected graphs"


class Workers(NamedTuple):
    """Who reads the stream and holds the shards of a job on a Kafka topic."""

    external: bool = False
    processes: int | None = None  # that the run starts or, if external, has work for
    wait: float = 20.0  # seconds, for an external worker to answer


class Request(NamedTuple):
    options: BuildOptions
    reading: ReadOptions
    observer: Observer
    output: Path | None = None  # the result's file; scratch files and checkpoints go beside it
    earlier: Oracle | None = None  # the survey must mark where this oracle's edges end
    workers: Workers = Workers()


def refuse_direction(request: Request, what: str) -> None:
    if request.reading.directed:
        raise OptionError(f"{what} cannot go with --directed: {UNDIRECTED_ONLY}")


def directed_as(request: Request, oracle: OracleFile) -> Request:
    """Edges that belong to an oracle are read as its own were."""
    given, directed = request.reading.directed, oracle.description.directed
    if given is not None and given != directed:
        kind, flag = ("directed", "--undirected") if directed else ("undirected", "--directed")
        raise OptionError(f"{oracle.name} is {kind}, so it cannot go with {flag}")
    return request._replace(reading=replace(request.reading, directed=directed or given))
