"""Parquet files, a batch of rows at a time."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import pyarrow as pa

from streamoracle.edges.batch import LabelledEdges
from streamoracle.formats import limits
from streamoracle.formats.frames import SAMPLE_ROWS, first_values, selection_of, table_edges
from streamoracle.formats.infer.selection import Selection
from streamoracle.formats.input_log import InputLog
from streamoracle.formats.text.rows import Fields
from streamoracle.formats.text.streams import Stream


def read_parquet(stream: Stream, log: InputLog) -> Iterator[LabelledEdges]:
    log = replace(log, unit="row")
    with parquet_file(stream, log) as file:
        if (top := next(file.iter_batches(SAMPLE_ROWS, use_threads=False), None)) is not None:
            selection = selection_of(top.schema.names, first_values(top), "Parquet", log)
            yield from table_edges(_batches(file, selection), log, selection.extras)


def _batches(file: Any, selection: Selection) -> Iterator[list[Any]]:
    names, columns, constants = file.schema_arrow.names, selection.wanted, selection.constants
    stored = list({names[column] for column in columns if column not in constants})
    for batch in file.iter_batches(limits.BATCH_ROWS, columns=stored, use_threads=False):
        yield [
            Fields.repeating(constants[column], len(batch)).strings()
            if column in constants
            else batch[names[column]]
            for column in columns
        ]


@contextmanager
def parquet_file(stream: Stream, log: InputLog) -> Iterator[Any]:
    """Arrow's errors within the block are put into words."""
    import pyarrow.parquet  # slow to import

    faults = (pa.ArrowException, OSError, ValueError, KeyError, OverflowError)
    with (
        log.reporting("the Parquet data is damaged or cut short", *faults),
        stream.as_file() as source,
        pyarrow.parquet.ParquetFile(source, buffer_size=2**20, pre_buffer=False) as file,
    ):
        yield file
