"""Parquet files, a batch of rows at a time."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pyarrow as pa

from streamoracle.edges.batch import LabelledEdges
from streamoracle.formats import limits
from streamoracle.formats.frames import SAMPLE_ROWS, first_values, selection_of, table_edges
from streamoracle.formats.input_log import InputLog
from streamoracle.formats.text.rows import Fields
from streamoracle.formats.text.streams import Stream


def read_parquet(stream: Stream, log: InputLog) -> Iterator[LabelledEdges]:
    with open_parquet(stream, log) as table:
        if table is not None:
            yield from table_edges(table.batches(table.selection.wanted), log, table.selection.way)


class ParquetTable:
    def __init__(self, file: Any, top: Any, log: InputLog) -> None:
        self._file, self.names = file, file.schema_arrow.names
        self.selection = selection_of(top.schema.names, first_values(top), "Parquet", log)

    def batches(self, columns: list[int]) -> Iterator[list[Any]]:
        constants = self.selection.constants
        stored = list({self.names[column] for column in columns if column not in constants})
        for batch in self._file.iter_batches(limits.BATCH_ROWS, columns=stored, use_threads=False):
            yield [
                Fields.repeating(constants[column], len(batch)).strings()
                if column in constants
                else batch[self.names[column]]
                for column in columns
            ]


@contextmanager
def open_parquet(stream: Stream, log: InputLog) -> Iterator[ParquetTable | None]:
    """The table, unless it has no rows."""
    with parquet_file(stream, log) as file:
        top = next(file.iter_batches(SAMPLE_ROWS, use_threads=False), None)
        yield None if top is None else ParquetTable(file, top, log)


@contextmanager
def parquet_file(stream: Stream, log: InputLog) -> Iterator[Any]:
    """Arrow's errors within the block are put into words."""
    import pyarrow.parquet  # slow to import

    log.unit, faults = "row", (pa.ArrowException, OSError, ValueError, KeyError, OverflowError)
    with (
        log.reporting("the Parquet data is damaged or cut short", *faults),
        stream.as_file() as source,
        pyarrow.parquet.ParquetFile(source, buffer_size=2**20, pre_buffer=False) as file,
    ):
        yield file
