"""Where a table of results goes, in the format that its name asks for."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa

from streamoracle.edges.batch import MISSING, Vertices
from streamoracle.edges.names import VertexNames
from streamoracle.errors import OptionError
from streamoracle.files import csv_output, replacing
from streamoracle.formats import arrow
from streamoracle.paths import FilePath, format_suffix
from streamoracle.results.csv import write_csv

Batches = Iterable[Sequence[Any]]  # of columns: labels, or float64 arrays
WriteTable = Callable[[Sequence[str], Batches], None]

PARQUET_SUFFIXES = (".parquet", ".pq")
# Any other suffix, such as .txt or .edges, names no format, and gets CSV.
_OTHER_FORMATS = re.compile(
    r"\.(gpkg|shp|jsonl?|ndjson|tsv|xlsx?|ods|arrow|feather|avro|orc|np[yz]|h5|pkl|sqlite|graphml"
    r"|gexf|gml|xml|mtx|gr|html|png|svg|pdf|zip|bz2|xz|zst|lz4|tar|oracle)"
)


@contextmanager
def table_output(path: FilePath, missing: str = "") -> Iterator[WriteTable]:
    """A function to call once, with the header and the batches. Enter it before the work.

    A file appears whole or not at all, and - is standard output. NaN is written as `missing`.
    """
    if Path(path).suffix.lower() in PARQUET_SUFFIXES:
        with replacing(path) as stream:
            yield partial(_write_parquet, stream, gap=as_number(missing))
    else:
        require_csv_name(path, "CSV (.csv, .csv.gz) or Parquet (.parquet)")
        with csv_output(path) as stream:
            yield partial(write_csv, stream, missing=missing)


def require_csv_name(path: FilePath, formats: str) -> None:
    """Refuse a name that promises another format. `formats` are those that can be had."""
    if (suffix := format_suffix(path)) == ".geojson":
        raise OptionError(
            f"{path}: GeoJSON needs coordinates, and is for the answers of an oracle that has "
            f"them; use {formats}"
        )
    if suffix in PARQUET_SUFFIXES or _OTHER_FORMATS.fullmatch(suffix):
        raise OptionError(f"{path} names a format that is not written here; use {formats}")


def as_number(missing: str) -> float:
    """What stands for `missing` where a distance must be a number. NaN is written as null."""
    try:
        return float(missing)
    except ValueError:
        return np.nan


def labels_or_null(labels: VertexNames, vertices: Vertices) -> arrow.Array:
    """Give the labels of some vertices as text, with null for MISSING."""
    is_known = vertices != MISSING
    text = arrow.as_text(labels.take(vertices * is_known))
    return text if is_known.all() else arrow.where(is_known, text, None)


def typed(column: Any, gap: float = np.nan) -> arrow.Array:
    """Distances as doubles, with `gap` in place of NaN, and labels as text."""
    if not (isinstance(column, np.ndarray) and column.dtype.kind == "f"):
        return arrow.as_text(column)
    is_gap = np.isnan(column)
    if is_gap.any() and np.isnan(gap):
        return arrow.where(is_gap, None, arrow.from_numpy(column))
    return arrow.from_numpy(np.where(is_gap, gap, column) if is_gap.any() else column)


def _write_parquet(stream: BinaryIO, header: Sequence[str], batches: Batches, gap: float) -> None:
    """A batch at a time. The first tells the columns' types, so there must be one."""
    from pyarrow.parquet import ParquetWriter

    tables = (pa.Table.from_arrays([typed(each, gap) for each in b], list(header)) for b in batches)
    table = next(tables)
    with ParquetWriter(stream, table.schema) as writer:
        writer.write_table(table)
        for table in tables:
            writer.write_table(table)
