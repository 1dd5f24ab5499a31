"""Results as CSV that a spreadsheet opens safely and that our readers take back unchanged.

A label that a spreadsheet would evaluate, such as `=1+1`, is written as `"'=1+1"`. So that this
can be undone, a label that already looks like that gains an apostrophe too.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import Any, BinaryIO

import numpy as np

from streamoracle.edges.batch import Distances
from streamoracle.formats import arrow
from streamoracle.formats.arrow import Array
from streamoracle.formats.display import PLAIN_BELOW, format_distance
from streamoracle.formats.limits import BATCH_ROWS

_FORMULA = r"^'*[=+\-@\t\r]"
_NEGATIVE_NUMBER = r"^-\d+(\.\d+)?$"
_NEEDS_QUOTES = r'[",;|\x00-\x1f\x7f]|^[ #%{\[\x{feff}]| $'
_SUSPECT_BYTES = re.compile(rb"[^0-9A-Za-z_.]")
_ARROW_EXPONENTS_FROM = 1e10


def write_csv(
    stream: BinaryIO, header: Sequence[str], batches: Iterable[Sequence[Any]], missing: str = ""
) -> None:
    """Write the header, then each batch of columns: labels, or float64 arrays of distances.

    A distance that is NaN is written as `missing`.
    """
    gap = _label_cells(arrow.from_bytes([missing.encode(errors="replace")]))[0]
    _write_rows(stream, [arrow.from_bytes([name.encode(errors="replace")]) for name in header], gap)
    for columns in batches:
        for start in range(0, len(columns[0]), BATCH_ROWS):
            _write_rows(stream, [column[start : start + BATCH_ROWS] for column in columns], gap)


def _write_rows(stream: BinaryIO, columns: Sequence[Any], gap: Any) -> None:
    if columns:
        parts = [part for column in columns for part in (_cells(column, gap), ",")]
        stream.write(arrow.bytes_of(arrow.concatenate(*parts[:-1], "\n")))


def _cells(column: Any, gap: Any) -> Array:
    if not isinstance(column, np.ndarray):
        text = arrow.as_text(column)
        return _label_cells(text.fill_null(arrow.scalar("")) if text.null_count else text)
    if column.dtype.kind != "f":
        return arrow.as_text(column)
    cells, is_gap = _distance_cells(column), np.isnan(column)
    return arrow.where(is_gap, gap, cells) if is_gap.any() else cells


def _label_cells(labels: Array) -> Array:
    if not _SUSPECT_BYTES.search(arrow.bytes_of(labels)):
        return labels
    guarded = arrow.matches(labels, _FORMULA) & ~arrow.matches(labels, _NEGATIVE_NUMBER)
    quoted = guarded | arrow.matches(labels, _NEEDS_QUOTES)
    if not quoted.any():
        return labels
    opening = arrow.where(guarded, "\"'", '"')
    enclosed = arrow.concatenate(opening, arrow.compute().replace_substring(labels, '"', '""'), '"')
    return arrow.where(quoted, enclosed, labels)


def _distance_cells(values: Distances) -> Array:
    """Arrow spells distances as `format_distance` does, except that it uses exponents sooner."""
    is_whole = (np.abs(values) < PLAIN_BELOW) & (values == np.trunc(values))
    wholes = arrow.as_text(np.where(is_whole, values, 0).astype(np.int64))
    if is_whole.all():
        return wholes
    cells = arrow.where(is_whole, wholes, arrow.as_text(values))
    is_large = ~is_whole & np.isfinite(values) & (np.abs(values) >= _ARROW_EXPONENTS_FROM)
    if not is_large.any():
        return cells
    spelled = arrow.from_bytes([format_distance(value).encode() for value in values[is_large]])
    return arrow.compute().replace_with_mask(cells, arrow.from_numpy(is_large), spelled)
