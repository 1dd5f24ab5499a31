"""A table as GeoJSON, a feature a line, written a batch at a time."""

from __future__ import annotations

import json
from collections.abc import Iterable, Sequence
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa

from streamoracle.edges.points import DEGREES, Positions, are_unknown
from streamoracle.formats import arrow
from streamoracle.formats.arrow import Array
from streamoracle.formats.limits import BATCH_ROWS
from streamoracle.results.outputs import typed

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
                _geometry([each[rows] for each in points], system == DEGREES),
                "}",
            )
            stream.write(arrow.bytes_of(features)[skipped:])
            skipped = 0
    stream.write(b"\n]}\n")


def _geometry(points: Sequence[Positions], in_degrees: bool) -> Array:
    """A line of no length is a point, and one that crosses 180 degrees is cut there (RFC 7946)."""
    start, end = points[0].copy(), points[-1].copy()
    if in_degrees:
        _wrap_longitudes(start, end)
    shapes = arrow.concatenate('{"type":"Point","coordinates":', _spelled(start), "}")
    if len(points) > 1:
        lines = arrow.concatenate('{"type":"LineString","coordinates":', _line(start, end), "}")
        if in_degrees and (crosses := np.abs(end[:, 0] - start[:, 0]) > 180).any():
            cut = _cut_lines(start[crosses], end[crosses])
            lines = arrow.compute().replace_with_mask(lines, arrow.from_numpy(crosses), cut)
        shapes = arrow.where((start == end).all(axis=1), shapes, lines)
    return arrow.where(are_unknown(start) | are_unknown(end), "null", shapes)


def _wrap_longitudes(start: Positions, end: Positions) -> None:
    """Bring them within ±180. An end that is on that meridian takes the sign of the other end."""
    for longitudes in (start[:, 0], end[:, 0]):
        longitudes[longitudes > 180] -= 360
    for one, other in ((start[:, 0], end[:, 0]), (end[:, 0], start[:, 0])):
        np.copysign(one, other, out=one, where=np.abs(one) == 180)


def _cut_lines(start: Positions, end: Positions) -> Array:
    side = np.copysign(180.0, start[:, 0])
    share = (side - start[:, 0]) / (end[:, 0] + 2 * side - start[:, 0])
    latitudes = start[:, 1] + share * (end[:, 1] - start[:, 1])
    near, far = np.stack([side, latitudes], axis=1), np.stack([-side, latitudes], axis=1)
    parts = _line(start, near), ",", _line(far, end)
    return arrow.concatenate('{"type":"MultiLineString","coordinates":[', *parts, "]}")


def _line(start: Positions, end: Positions) -> Array:
    return arrow.concatenate("[", _spelled(start), ",", _spelled(end), "]")


def _spelled(positions: Positions) -> Array:
    return arrow.concatenate("[", positions[:, 0], ",", positions[:, 1], "]")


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
