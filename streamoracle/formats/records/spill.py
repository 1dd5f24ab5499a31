"""More rows than fit in memory, given back in groups that hold all the rows of a key.

Rows are kept in memory up to a limit, and then spread by hash over buckets in one temporary file.
A bucket is read back through another such store, on the next bits of the hash. So memory holds the
limit once for each level, and a level multiplies the room by the number of buckets.
"""

from __future__ import annotations

import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import closing
from typing import IO, Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from streamoracle.formats import arrow

MEMORY_BYTES = 8 << 20
_BUCKET_BITS = 6
_BUCKETS = 1 << _BUCKET_BITS
_LEVELS = 32 // _BUCKET_BITS

RecordBatch = Any  # an Arrow record batch, whose column "hash" has 32 bits of each key's


class SpillingStore:
    """`reduce` drops rows that others of their key make needless. A key's rows keep their order."""

    def __init__(self, reduce: Callable[[RecordBatch], RecordBatch], level: int = 0) -> None:
        self._reduce, self._level = reduce, level
        self._held: list[RecordBatch] = []
        self._held_bytes = 0
        self._file: IO[bytes] | None = None
        self._bounds: list[NDArray[np.int64]] = []  # of each spill's buckets in the file

    def close(self) -> None:
        if self._file is not None:
            self._file.close()

    def add(self, rows: RecordBatch) -> None:
        self._schema = rows.schema
        self._held.append(rows)
        self._held_bytes += rows.nbytes
        if self._held_bytes > MEMORY_BYTES and self._level < _LEVELS:
            self._reduce_held()
            if self._held_bytes > MEMORY_BYTES // 2:
                self._spill()

    def add_reduced(self, rows: RecordBatch) -> None:
        """For many rows that have just been reduced, so that doing it again would gain little."""
        if self._file is None or self._held:
            self.add(rows)
        else:
            self._held = [rows]
            self._spill()

    def groups(self) -> Iterator[RecordBatch]:
        """All rows so far, reduced. More may be added afterwards."""
        if self._held:
            self._reduce_held()
            if self._file is not None:
                self._spill()
        yield from self._held
        if self._file is None:
            return
        for bucket in range(_BUCKETS):
            with closing(SpillingStore(self._reduce, self._level + 1)) as inner:
                for start, stop in (bounds[bucket : bucket + 2] for bounds in self._bounds):
                    if start < stop:
                        self._file.seek(start)
                        data = pa.py_buffer(self._file.read(stop - start))
                        inner.add(pa.ipc.read_record_batch(data, self._schema))
                yield from inner.groups()

    def _reduce_held(self) -> None:
        self._held = [self._reduce(pa.concat_batches(self._held))]
        self._held_bytes = self._held[0].nbytes

    def _spill(self) -> None:
        (rows,), self._held, self._held_bytes = self._held, [], 0
        self._file = self._file or tempfile.TemporaryFile()  # noqa: SIM115
        hashes = arrow.to_numpy(rows["hash"], np.uint32)
        buckets = ((hashes >> (_BUCKET_BITS * self._level)) % _BUCKETS).astype(np.uint8)
        rows = rows.take(arrow.from_numpy(np.argsort(buckets, kind="stable")))
        bounds, start = [self._file.seek(0, os.SEEK_END)], 0
        for count in np.bincount(buckets, minlength=_BUCKETS).tolist():
            if count:
                self._file.write(rows.slice(start, count).serialize())
            bounds.append(self._file.tell())
            start += count
        self._bounds.append(np.array(bounds))


def greatest(groups: NDArray[np.int64], values: NDArray[Any]) -> NDArray[Any]:
    """For each row, the greatest value of its group. Group numbers are below the length."""
    found = np.full(len(groups), np.iinfo(values.dtype).min, values.dtype)
    np.maximum.at(found, groups, values)
    return found[groups]


def are_greatest(groups: NDArray[np.int64], values: NDArray[Any]) -> arrow.Mask:
    return values == greatest(groups, values)


def with_column(rows: RecordBatch, name: str, column: NDArray[Any]) -> RecordBatch:
    return rows.set_column(rows.schema.get_field_index(name), name, arrow.from_numpy(column))


def filtered(rows: RecordBatch, chosen: arrow.Mask) -> RecordBatch:
    return rows if chosen.all() else rows.take(arrow.from_numpy(np.flatnonzero(chosen)))


def numbers_of(rows: RecordBatch, name: str) -> NDArray[np.int64]:
    """A number below the length for each value of a column whose equal values have one hash.

    Most rows have a hash of their own, and only the others need their values compared.
    """
    numbers = np.arange(len(rows))
    ordered = np.sort(arrow.to_numpy(rows["hash"]).astype(np.int64) << 31 | numbers)
    is_repeat = np.diff(ordered >> 31, prepend=-1, append=-1) == 0
    shared = ordered[is_repeat[1:] | is_repeat[:-1]] & (2**31 - 1)
    if 2 * len(shared) > len(rows):
        return arrow.to_numpy(rows[name].dictionary_encode().indices).astype(np.int64)
    numbers[shared] = shared[
        arrow.to_numpy(arrow.take(rows[name], shared).dictionary_encode().indices)
    ]
    return numbers
