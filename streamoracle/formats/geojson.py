"""A table as GeoJSON, a feature a line, written a batch at a time."""

from __future__ import annotations

import json
from collections.abc import Iterable, Sequence
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa

from streamoracle.edges.points import Positions, are_unknown
from streamoracle.formats import arrow
from streamoracle.formats.arrow import Array
from streamoracle.formats.limits import BATCH_ROWS
from streamoracle.formats.outputs import typed

Features = tuple[Sequence[Any], Sequence[Positions]]  # columns, and one or two points for each row


def write_geojson(
    stream: BinaryIO, header: Sequence[str], batches: Iterable[Features], system: str, gap: float
) -> None:
    """A row is a point or a line, or has no geometry if a position is NaN. Infinity is null."""
    crs = ""
    if system.startswith("EPSG:"):  # as before RFC 7946, which knows only degrees; GDAL reads it
        urn = {"name": f"urn:ogc:def:crs:{system.replace(':', '::')}"}
        crs = f'"crs":{json.dumps({"type": "name", "properties": urn})},'
    stream.write(f'{{"type":"FeatureCollection",{crs}"features":['.encode())
    skipped = 1  # bytes: the comma before the first feature
    for columns, points in batches:
        for start in range(0, len(columns[0]), BATCH_ROWS):
            rows, parts = slice(start, start + BATCH_ROWS), []
            for name, column in zip(header, columns, strict=True):
                parts += [",", f"{json.dumps(name)}:", _values(typed(column[rows], gap))]
            features = arrow.concatenate(
                ',\n{"type":"Feature","properties":{',
                *parts[1:],
                '},"geometry":',
                _geometry([each[rows] for each in points]),
                "}",
            )
            stream.write(arrow.bytes_of(features)[skipped:])
            skipped = 0
    stream.write(b"\n]}\n")


def _geometry(points: Sequence[Positions]) -> Array:
    first, *second = (arrow.concatenate("[", each[:, 0], ",", each[:, 1], "]") for each in points)
    kind, parts = ("LineString", ["[", first, ",", *second, "]"]) if second else ("Point", [first])
    shapes = arrow.concatenate(f'{{"type":"{kind}","coordinates":', *parts, "}")
    return arrow.where(are_unknown(points[0]) | are_unknown(points[-1]), "null", shapes)


def _values(column: Array) -> Array:
    compute = arrow.compute()
    if pa.types.is_floating(column.type):  # with a point, so that GDAL takes all for reals
        text = compute.replace_substring_regex(arrow.as_text(column), r"^(-?\d+)$", r"\1.0")
        return arrow.where(arrow.to_mask(compute.is_finite(column)), text, "null")
    quoted = arrow.concatenate('"', column, '"')
    if (is_odd := arrow.matches(column, r'["\\\x00-\x1f]')).any():
        odd = arrow.take(column, np.flatnonzero(is_odd)).to_pylist()
        escaped = arrow.from_bytes([json.dumps(text).encode() for text in odd])
        quoted = compute.replace_with_mask(quoted, arrow.from_numpy(is_odd), escaped)
    return quoted.fill_null(arrow.scalar("null"))
