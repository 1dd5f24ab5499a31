"""Rows in memory, where adding some or finding those of some keys costs little more than they do.

They lie in a few runs, each sorted by key and much shorter than the one before. New rows make a
new run, and runs that are close in length are merged.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from streamoracle.edges.runs import places_in
from streamoracle.formats import arrow
from streamoracle.formats.records.spill import RecordBatch

_LENGTH_RATIO = 8


class IndexedStore:
    """`key` names a column of numbers. `reduce` is as for a `SpillingStore`."""

    def __init__(self, key: str, reduce: Callable[[RecordBatch], RecordBatch]) -> None:
        self._key, self._reduce = key, reduce
        self._runs: list[tuple[NDArray[Any], RecordBatch]] = []

    def add(self, *batches: RecordBatch) -> None:
        parts = list(batches)
        while self._runs and len(self._runs[-1][1]) <= _LENGTH_RATIO * sum(map(len, parts)):
            parts.insert(0, self._runs.pop()[1])
        if parts and len(rows := self._reduced(parts)):
            order = np.argsort(keys := arrow.to_numpy(rows[self._key]), kind="stable")
            self._runs.append((keys[order], rows.take(arrow.from_numpy(order))))

    def having(self, keys: NDArray[Any]) -> RecordBatch | None:
        """The rows of these distinct keys, reduced. None if there are none."""
        parts = []
        for held, rows in self._runs:
            starts, stops = (np.searchsorted(held, keys, side) for side in ("left", "right"))
            parts.append(rows.take(arrow.from_numpy(places_in(starts, stops - starts))))
        if len(parts := list(filter(len, parts))) > 1:
            parts = [self._reduced(parts)]
        return next(filter(len, parts), None)

    def _reduced(self, parts: Sequence[RecordBatch]) -> RecordBatch:
        return self._reduce(rows) if len(rows := pa.concat_batches(parts)) else rows
