"""All that a user said about a job, but for where its edges are."""

from __future__ import annotations

from pathlib import Path
from typing import (
    NamedTuple,
)

from streamoracle.controller.observer import Observer
from streamoracle.formats.options import ReadOptions
from streamoracle.oracle.oracle import Oracle
from streamoracle.request.options import BuildOptions


class Workers(NamedTuple):
    """Who holds the shards of a job on a Kafka topic."""

    external: bool = False
    processes: int | None = None  # that the run starts; by default one a shard, up to the cores
    wait: float = 20.0  # seconds, for an external worker to answer


class Request(NamedTuple):
    options: BuildOptions
    reading: ReadOptions
    observer: Observer
    output: Path | None = None  # the result's file; scratch files and checkpoints go beside it
    earlier: Oracle | None = None  # the survey must mark where this oracle's edges end
    workers: Workers = Workers()
