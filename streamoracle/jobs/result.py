"""What `sssp`, `hopset` and `spanner` share: their cache and their result."""

from __future__ import annotations

import os
import time
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import pyarrow

from streamoracle.controller.controller import Controller
from streamoracle.edges.batch import Edges, LabelColumn
from streamoracle.edges.names import VertexNames
from streamoracle.files import guard_outputs
from streamoracle.paths import FilePath
from streamoracle.request.options import BuildOptions
from streamoracle.request.sizing import choose_cache
from streamoracle.results.csv import write_csv
from streamoracle.results.outputs import WriteTable, table_output, typed
from streamoracle.sources.source import Source


class Result:
    """A table, with the columns of the command's CSV, and in `info` what its `--json` prints."""

    def __init__(self, columns: dict[str, LabelColumn], info: dict[str, Any]) -> None:
        self._columns = columns
        self._inputs: list[Path] = []
        self.info = info

    def __len__(self) -> int:
        return len(next(iter(self._columns.values())))

    def __repr__(self) -> str:
        return f"<Result: {len(self):,} rows of {', '.join(self._columns)}>"

    @property
    def table(self) -> pyarrow.Table:
        """As an Arrow table, which `build`, pandas and Polars take. Labels are text."""
        return pyarrow.table({name: typed(column) for name, column in self._columns.items()})

    def save(self, path: FilePath) -> None:
        """Write what the command would: CSV, gzipped CSV (.gz) or Parquet (.parquet).

        It appears whole or not at all, and never in place of a file that the result was made from.
        """
        guard_outputs([path], self._inputs)
        with table_output(path) as write_table:
            write_result_to(write_table, self)

    def write(self, stream: BinaryIO) -> None:
        """Write the CSV to a file that is open for bytes."""
        write_result_to(partial(write_csv, stream), self)


def write_result_to(write_table: WriteTable, result: Result) -> None:
    write_table(list(result._columns), [list(result._columns.values())])


def guarding_inputs(result: Result, source: Source, options: BuildOptions) -> Result:
    """The result, whose `save` now refuses the files that were read for it."""
    return guarding(result, [*source.paths, options.hopset_file, options.kafka_config])


def guarding(result: Result, inputs: Iterable[object]) -> Result:
    """The result, whose `save` now refuses those of the inputs that are files."""
    paths = [each for each in inputs if isinstance(each, str | os.PathLike) and each != "-"]
    result._inputs = [Path(path).absolute() for path in paths]
    return result


def edge_result(edges: Edges, labels: VertexNames, info: dict[str, Any]) -> Result:
    sources, targets = labels.take(edges.sources), labels.take(edges.targets)
    return Result({"source": sources, "target": targets, "weight": edges.weights}, info)


def job_cache(source: Source, options: BuildOptions, settles: bool) -> int:
    """Only tables that settle over the stream's edges gain from a cache that lacks some."""
    cache = choose_cache(source.size, options)
    return cache if settles or cache >= source.survey.edges else 0


def run_facts(source: Source, controller: Controller, seed: int, started: float) -> dict[str, Any]:
    """What every run reports. Ask while the controller is open."""
    survey, ledger = source.survey, controller.progress.ledger
    return {
        "vertices": survey.vertices,
        "edges": survey.edges,
        "directed": survey.directed,
        "passes": ledger.passes,
        "cached_edges": ledger.cached_edges,
        "seconds": round(time.perf_counter() - started, 3),
        "seed": seed,
        "fingerprint": survey.fingerprint,
        **source.details(),
        "ledger": ledger.to_json(),
    }
