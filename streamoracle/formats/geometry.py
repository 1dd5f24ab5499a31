"""Points in a column of geometry. Each kind of file gives them as WKT: `POINT (10.5 50)`."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pyarrow as pa

from streamoracle.formats import arrow
from streamoracle.formats.arrow import Array
from streamoracle.formats.words import words

_WORDS = {"geometry", "geom", "wkt", "wkb"}
_POINT = r"(?i)^\s*(?:SRID=\d+;)?POINT ?[ZM]* ?\(\s*(?P<x>[^\s()]+)\s+(?P<y>[^\s()]+)[^(),]*\)\s*$"
_NO_POINT = r"(?i)^\s*(POINT EMPTY)?\s*$"
_SHAPE = re.compile(r"(?i)(SRID=\d+;)?(MULTI|LINESTRING|POLYGON|GEOMETRY)")
_OTHER = "GEOMETRY (not a point)"
_WKB_BYTES = 21  # of a point: the byte order, the type and two doubles
_WKB_POINTS = [1, 1001, 2001, 3001, 0x80000001]  # flat, and with a height or a measure


def is_geometry(name: str) -> bool:
    return not _WORDS.isdisjoint(words(name)[-1:])


def other_words(name: str) -> tuple[str, ...]:
    return tuple(word for word in words(name) if word not in _WORDS)


def is_point(text: str) -> bool:
    return re.match(_POINT, text) is not None


def is_shape(text: str) -> bool:
    """Whether this is a geometry other than a point."""
    return _SHAPE.match(text) is not None


def coordinates_of(texts: Array) -> list[Array]:
    """The x and the y, as text. What is no point stays whole, so that it is refused."""
    texts = arrow.as_text(texts).fill_null(arrow.scalar(""))
    found = arrow.compute().extract_regex(texts, _POINT)
    rest = arrow.where(arrow.matches(texts, _NO_POINT), "", texts)
    return [arrow.where(arrow.to_mask(found.is_valid()), each, rest) for each in found.flatten()]


def as_wkt(column: Array) -> Array:
    """Of a column of WKB or of GeoArrow's points, as GeoParquet has them. Others stay."""
    column = getattr(column, "storage", column)
    if pa.types.is_struct(column.type) and {"x", "y"} <= {each.name for each in column.type}:
        xs, ys = (column.field(name).cast(pa.float64()) for name in "xy")
        texts = arrow.concatenate("POINT (", xs, " ", ys, ")")
    elif column.type in (pa.binary(), pa.large_binary()):
        texts = _of_wkb(column)
    else:
        return column
    return arrow.where(arrow.to_mask(column.is_null()), "", texts)


def _of_wkb(column: Array) -> Array:
    offsets = arrow.offsets_of(column)
    data = np.frombuffer(bytes(arrow.bytes_of(column)) + bytes(_WKB_BYTES), np.uint8)
    tops = np.lib.stride_tricks.sliding_window_view(data, _WKB_BYTES)[offsets[:-1] - offsets[0]]
    little, big = (tops.view(f"u1,{at}u4,{at}f8,{at}f8")[:, 0] for at in "<>")
    kinds, xs, ys = (np.where(tops[:, 0], little[name], big[name]) for name in ("f1", "f2", "f3"))
    is_point = np.isin(kinds, _WKB_POINTS) & (np.diff(offsets) >= _WKB_BYTES)
    return arrow.where(is_point, arrow.concatenate("POINT (", xs, " ", ys, ")"), _OTHER)


def row_of_feature(item: dict[str, Any]) -> dict[str, Any]:
    """A GeoJSON feature's properties, id and geometry. Any other object is a row already."""
    if item.get("type") != "Feature" or "geometry" not in item:
        return item
    match item["geometry"]:
        case None:
            text = ""
        case {"type": "Point", "coordinates": [x, y, *_]}:
            text = f"POINT ({x} {y})"
        case _:
            text = _OTHER
    row = item["properties"] if isinstance(item.get("properties"), dict) else {}
    return ({"id": item["id"]} if "id" in item else {}) | row | {"geometry": text}
