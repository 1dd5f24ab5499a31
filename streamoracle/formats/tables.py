"""The one reader for tables of places, pairs and coordinates: text, xlsx, Parquet and JSON.

A table gives its header and first rows, by which the caller chooses columns, and then their cells.
"""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice
from typing import Any, NamedTuple, Protocol

import numpy as np
import pyarrow as pa

from streamoracle.formats import arrow, limits
from streamoracle.formats.arrow import Array, Mask
from streamoracle.formats.axes import best_axes
from streamoracle.formats.crs import WGS_84
from streamoracle.formats.faults import Faults
from streamoracle.formats.frames import SAMPLE_ROWS, first_values
from streamoracle.formats.geometry import as_wkt, is_geometry, row_of_feature
from streamoracle.formats.infer import preamble
from streamoracle.formats.infer.dialects import choose_dialect
from streamoracle.formats.infer.heading import Heading
from streamoracle.formats.input_log import InputLog
from streamoracle.formats.readers.detect import binary_or_document, is_json_lines, open_text
from streamoracle.formats.readers.documents import load_document
from streamoracle.formats.readers.foreign import refuse_foreign_text
from streamoracle.formats.readers.parquet import parquet_file
from streamoracle.formats.text.lines import TextInput
from streamoracle.formats.text.rows import Row, read_rows, sample
from streamoracle.formats.text.streams import Stream

_MOST_TITLES = 20  # rows

Numbered = Sequence[tuple[int, dict[str, Any] | None]]  # objects by place; None for other values


class Cells(NamedTuple):
    """Some columns of a batch of rows."""

    columns: list[Any]  # Arrow arrays, or lists
    faults: Faults
    places: Any
    marked: Mask | None = None  # the rows that may be comments


class Table(Protocol):
    log: InputLog
    heading: Heading
    crs: str  # as the file states it, if it does

    def cells(self, columns: Sequence[int], keeps_empty_rows: bool = False) -> Iterator[Cells]: ...


@contextmanager
def open_table(stream: Stream) -> Iterator[Table | None]:
    """None for a graph's document, such as GraphML, which is then still unread."""
    log = stream.log
    format_name = binary_or_document(stream, log)
    if format_name == "parquet":
        with parquet_file(stream, log) as file:
            yield ParquetTable(file, replace(log, unit="row"))
    elif format_name == "json" and b'"Feature' in stream.head:
        yield ObjectTable.of_geojson(load_document(stream, log), replace(log, unit="feature"))
    elif format_name:
        yield None
    else:
        text = open_text(stream, log)
        is_json = log.options.format in (None, "jsonl") and is_json_lines(text.peek())
        yield ObjectTable.of_lines(text, log) if is_json else TextTable(text, log)


class TextTable:
    """Its header is the first row that names coordinates, or else its first row.

    Lists of vertices may have no header, so their readers go on from `text` themselves.
    """

    crs = ""

    def __init__(self, text: TextInput, log: InputLog) -> None:
        if not log.options.format:
            refuse_foreign_text(text.peek().data, log)
        self.text, self.log, self.dialect = text, log, choose_dialect(text, log)
        rows = sample(text.peek(), self.dialect, preamble.SAMPLE_ROWS)
        tops = (at for at, row in enumerate(rows[: _MOST_TITLES + 1]) if _names_points(row.cells))
        header, *body = rows[next(tops, 0) :] or [Row(0, [], False)]
        self.heading = Heading(header.cells, len(header.cells), [row.cells for row in body])
        self._line = header.line

    def cells(self, columns: Sequence[int], keeps_empty_rows: bool = False) -> Iterator[Cells]:
        self.text.skip_to(self._line + 1)
        dialect = self.dialect._replace(keeps_empty_rows=keeps_empty_rows)
        most = self.heading.width if self.log.known else None  # coordinates may have spare fields
        for rows in read_rows(self.text, dialect, columns, self.log):
            texts = [fields.strings() for fields in rows.columns]
            yield Cells(texts, rows.faults(0, most), rows.lines, rows.marked)


def _names_points(cells: list[str]) -> bool:
    return best_axes(cells) is not None or any(map(is_geometry, cells))


class ParquetTable:
    def __init__(self, file: Any, log: InputLog) -> None:
        self._file, self.log, self._names = file, log, file.schema_arrow.names
        self.crs, self._geometries = geoparquet_facts(file.schema_arrow)
        top = next(file.iter_batches(SAMPLE_ROWS, use_threads=False), None)
        columns = [] if top is None else self._columns(top, self._names)
        self.heading = heading_of(
            self._names, first_values(pa.table(columns, self._names[: len(columns)]))
        )

    def cells(self, columns: Sequence[int], keeps_empty_rows: bool = False) -> Iterator[Cells]:
        names, first = [self._names[at] for at in columns], 1
        for batch in self._file.iter_batches(
            limits.BATCH_ROWS, columns=list(set(names)), use_threads=False
        ):
            places = range(first, first := first + len(batch))
            yield Cells(self._columns(batch, names), Faults(len(batch)), places)

    def _columns(self, batch: Any, names: Sequence[str]) -> list[Array]:
        return [as_wkt(batch[name]) if name in self._geometries else batch[name] for name in names]


def geoparquet_facts(schema: Any) -> tuple[str, list[str]]:
    """The coordinate system of the main geometry, and the names of all columns of geometry."""
    named = [name for name in schema.names if is_geometry(name)]
    try:
        facts = json.loads(schema.metadata[b"geo"])
        crs = facts["columns"][facts["primary_column"]].get("crs", WGS_84) or ""
        if isinstance(crs, dict):
            crs = "{authority}:{code}".format(**crs["id"]) if "id" in crs else json.dumps(crs)
        return str(crs), [*named, *facts["columns"]]
    except (AttributeError, KeyError, TypeError, ValueError):
        return "", named


class ObjectTable:
    """JSON objects, whose columns are the fields of the first ones."""

    text: TextInput | None = None  # of JSON Lines, before any of it is read

    def __init__(self, top: Numbered, batches: Iterator[Numbered], log: InputLog, crs: str) -> None:
        self.log, self.crs, self._batches = log, crs, batches
        rows = [row_of_feature(item) for _, item in top if item]
        self._names = list(dict.fromkeys(name for row in rows for name in row))
        columns = [[row.get(name) for row in rows] for name in self._names]
        self.heading = heading_of(self._names, columns)

    @classmethod
    def of_lines(cls, text: TextInput, log: InputLog) -> ObjectTable:
        top = list(islice(text.peek().objects(), SAMPLE_ROWS))
        are_features = any(item and item.get("type") == "Feature" for _, item in top)
        batches = (list(block.objects()) for block in text.blocks())
        table = cls(top, batches, log, WGS_84 if are_features else "")
        table.text = text
        return table

    @classmethod
    def of_geojson(cls, document: Any, log: InputLog) -> ObjectTable:
        features = document.get("features", [document]) if isinstance(document, dict) else document
        if not isinstance(features, list):
            raise log.error("this GeoJSON has no list of features")
        match document:
            case {"crs": {"properties": {"name": str(crs)}}}:
                pass
            case _:
                crs = WGS_84
        items = [
            (at, each if isinstance(each, dict) else None) for at, each in enumerate(features, 1)
        ]
        return cls(items[:SAMPLE_ROWS], iter([items]), log, crs)

    def cells(self, columns: Sequence[int], keeps_empty_rows: bool = False) -> Iterator[Cells]:
        for numbered in self._batches:
            faults = Faults(len(numbered))
            faults.add(np.array([item is None for _, item in numbered], bool), "not a JSON object")
            rows = [row_of_feature(item or {}) if self.crs else item or {} for _, item in numbered]
            if len(set(columns)) == len(self._names) < len(set(self._names).union(*rows)):
                self.log.notice(f"fields that the first {SAMPLE_ROWS} rows lack were not kept")
            values = [[row.get(self._names[at]) for row in rows] for at in columns]
            yield Cells(values, faults, [place for place, _ in numbered])


def heading_of(names: Sequence[str], columns: Sequence[Sequence[object]]) -> Heading:
    texts = [["" if value is None else str(value)[:100] for value in each] for each in columns]
    return Heading(names, len(names), list(zip(*texts, strict=True)))


def as_text(column: Any) -> Array:
    """Cells of any type as a result shows them: lists and records as JSON."""
    if not isinstance(column, list):
        try:
            return arrow.as_text(column)
        except pa.ArrowException:
            column = column.to_pylist()
    texts = (
        "" if value is None else value if isinstance(value, str) else json.dumps(value, default=str)
        for value in column
    )
    return arrow.from_bytes([text.encode(errors="replace") for text in texts])
