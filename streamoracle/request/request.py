"""All that a user said about a job, but for where its edges are."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from streamoracle.controller.observer import Observer
from streamoracle.errors import OptionError
from streamoracle.formats.options import OracleReading, ReadOptions, held_to
from streamoracle.formats.reading import Reading
from streamoracle.index.snapshot import Snapshot
from streamoracle.options import stated
from streamoracle.paths import FilePath
from streamoracle.request.options import BuildOptions, split_options
from streamoracle.store.description import Description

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
    earlier: Snapshot | None = None  # the survey must mark where this oracle's edges end
    workers: Workers = Workers()
    is_live: bool = False  # the oracle is a follower's, so changes must be cheap
    stated: frozenset[str] = frozenset()  # the options that the user gave, if only as the default

    def directed_as(self, oracle: Snapshot) -> Request:
        """Have edges that belong to an oracle read with the direction that it has."""
        given, directed = self.reading.directed, oracle.description.directed
        if given is not None and given != directed:
            kind, flag = ("directed", "--undirected") if directed else ("undirected", "--directed")
            raise OptionError(f"{oracle.name} is {kind}, so it cannot go with {flag}")
        return self._replace(reading=replace(self.reading, directed=directed or given))


def job_request(given: Mapping[str, Any], observer: Observer, output: FilePath | None) -> Request:
    """Check the options of a job. An output of - is standard output, which is no file."""
    chosen = stated(given)
    path = None if output in (None, "-") else Path(output)
    return Request(*split_options(chosen), observer, path, stated=frozenset(chosen))


def refuse_direction(request: Request, what: str) -> None:
    if request.reading.directed:
        raise OptionError(f"{what} cannot go with --directed: {UNDIRECTED_ONLY}")


def reading_in(description: Description) -> Reading | None:
    """An oracle from an earlier release knows at most the weight that was asked for."""
    if description.reading is not None:
        return Reading.from_json(description.reading)
    return Reading(weight=description.weight) if isinstance(description.weight, str) else None


def continuing(options: ReadOptions, settled: Reading | None) -> OracleReading:
    """For more of the stream that an oracle was built from."""
    is_unweighted = settled is not None and settled.ignores_weights and options.weight is None
    return held_to(options, settled, unweighted=options.unweighted or is_unweighted)
