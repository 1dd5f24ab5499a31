"""Parquet: one file, or a folder of them as Spark and Dask write."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa

from streamoracle.edges.batch import LabelledEdges
from streamoracle.errors import StreamOracleError
from streamoracle.formats import limits
from streamoracle.formats.display import printable
from streamoracle.formats.frames import SAMPLE_ROWS, columns_of, first_values, table_edges
from streamoracle.formats.input_log import InputLog
from streamoracle.formats.text.streams import STDIN, Stream, open_stream


def is_parquet(head: bytes) -> bool:
    """`PAR1` alone could be a label, but no line of text goes on with a control code."""
    return head.startswith(b"PAR1") and head[4:5] not in b"\t\r\n" and head[4] < ord(" ")


def read_parquet_stream(path: str, stream: Stream, log: InputLog) -> Iterator[LabelledEdges]:
    if path != STDIN and not stream.compression and Path(path).is_file():
        yield from _read(Path(path), log)
        return
    with tempfile.TemporaryFile() as copy:  # the index is at the end, so a pipe will not do
        copy.writelines(iter(lambda: stream.read(limits.BLOCK_BYTES), b""))
        copy.flush()
        yield from _read(copy, log)


def read_parquet_folder(folder: Path, log: InputLog) -> Iterator[LabelledEdges]:
    parts = [
        path
        for path in sorted(folder.rglob("*"))
        if path.is_file()
        and not any(name.startswith(("_", ".")) for name in path.relative_to(folder).parts)
    ]
    if not parts:
        raise log.error("the folder has no Parquet files")
    folder_name = log.name
    for part in parts:
        with open_stream(str(part), log) as stream:
            if not is_parquet(stream.head):
                raise log.error(
                    f"a folder is read only if it holds Parquet files, and {printable(part.name)} "
                    "is not one; name the files to read instead"
                )
    for part in parts:
        log.name = printable(part)
        yield from _read(part, log)
    log.name = folder_name


def _read(source: Any, log: InputLog) -> Iterator[LabelledEdges]:
    import pyarrow.parquet  # slow to import

    log.unit = "row"
    try:
        with pyarrow.parquet.ParquetFile(source, buffer_size=2**20, pre_buffer=False) as file:
            top = next(file.iter_batches(SAMPLE_ROWS, use_threads=False), None)
            if top is None:
                return
            columns = columns_of(top.schema.names, first_values(top), "Parquet", log)
            wanted = [top.schema.names[column] for column in columns.wanted]
            batches = file.iter_batches(limits.BATCH_ROWS, columns=wanted, use_threads=False)
            yield from table_edges(([batch[name] for name in wanted] for batch in batches), log)
    except StreamOracleError:
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError, OverflowError) as error:
        cause = printable(str(error).strip())[:200]
        raise log.error(f"the Parquet data is damaged or cut short ({cause})") from None
