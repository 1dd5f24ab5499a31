"""What `sssp`, `hopset` and `spanner` share: their options, their cache and their result."""

from __future__ import annotations

import time
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, TypeVar

import numpy as np

from streamoracle.api.options import BuildOptions, split_options
from streamoracle.api.sizing import choose_cache
from streamoracle.api.source import Request, Source, run_job
from streamoracle.controller.controller import Controller
from streamoracle.controller.engine import Engine
from streamoracle.controller.observer import Observer
from streamoracle.edges.batch import Edges, LabelColumn
from streamoracle.edges.labels import Labels
from streamoracle.files import FilePath, csv_output
from streamoracle.formats import arrow
from streamoracle.formats.writing import write_csv

if TYPE_CHECKING:
    import pyarrow

Found = TypeVar("Found")

_EVERY_JOB = (
    "seed", "edge_cache", "memory", "threads", "resume", "partitions", "shuffle", "shards",
    "kafka_config",
)  # fmt: skip


class Result:
    """A table, with the columns of the command's CSV, and in `info` what its `--json` prints."""

    def __init__(self, columns: dict[str, LabelColumn], info: dict[str, Any]) -> None:
        self._columns = columns
        self.info = info

    def __len__(self) -> int:
        return len(next(iter(self._columns.values())))

    def __repr__(self) -> str:
        return f"<Result: {len(self):,} rows of {', '.join(self._columns)}>"

    @property
    def table(self) -> pyarrow.Table:
        """As an Arrow table, which `build`, pandas and Polars take. Labels are text."""
        import pyarrow

        return pyarrow.table({name: _as_arrow(column) for name, column in self._columns.items()})

    def save(self, path: FilePath) -> None:
        """Write the CSV that the command would, gzipped if the name ends in .gz."""
        with csv_output(path) as stream:
            self.write(stream)

    def write(self, stream: BinaryIO) -> None:
        """Write the CSV to a file that is open for bytes."""
        write_csv(stream, list(self._columns), [list(self._columns.values())])


def edge_result(edges: Edges, labels: Labels, info: dict[str, Any]) -> Result:
    sources, targets = labels.take(edges.sources), labels.take(edges.targets)
    return Result({"source": sources, "target": targets, "weight": edges.weights}, info)


def job_request(
    given: Mapping[str, Any], own: Collection[str], observer: Observer, output: FilePath | None
) -> Request:
    """Check the options of a job that takes `own` besides those that every job takes."""
    if foreign := sorted(given.keys() & vars(BuildOptions()).keys() - {*own, *_EVERY_JOB}):
        raise TypeError(f"the option {foreign[0]!r} does not apply here")
    options, reading = split_options(given)
    return Request(options, reading, observer, None if output in (None, "-") else Path(output))


def job_cache(source: Source, options: BuildOptions, settles: bool) -> int:
    """Only tables that settle over the stream's edges gain from a cache that lacks some."""
    cache = choose_cache(source.shape, options)
    return cache if settles or cache >= source.survey.edges else 0


def run_described(
    source: Source,
    request: Request,
    cache: int,
    identity: dict[str, Any],
    job: Callable[[Controller], Found],
) -> tuple[Found, dict[str, Any]]:
    """What `job` returns, and the facts that every run reports."""
    started = time.perf_counter() - source.survey_seconds

    def attempt(controller: Controller, _: Engine) -> tuple[Found, dict[str, Any]]:
        found, ledger = job(controller), controller.progress.ledger
        return found, {
            "vertices": source.survey.vertices,
            "edges": source.survey.edges,
            "passes": ledger.passes,
            "cached_edges": ledger.cached_edges,
            "seconds": round(time.perf_counter() - started, 3),
            "seed": request.options.seed,
            "fingerprint": source.survey.fingerprint,
            **source.details(),
            "ledger": ledger.to_json(),
        }

    return run_job(source, request, cache, {**identity, "seed": request.options.seed}, attempt)


def _as_arrow(column: Any) -> arrow.Array:
    is_lengths = isinstance(column, np.ndarray) and column.dtype.kind == "f"
    return arrow.from_numpy(column) if is_lengths else arrow.as_text(column)
