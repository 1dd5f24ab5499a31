"""Records as whole columns: their partitions, and their bytes in a record batch of version 2."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamoracle.compute.jit import kernel
from streamoracle.edges.batch import Counts
from streamoracle.edges.runs import offsets_of
from streamoracle.formats import arrow
from streamoracle.formats.arrow import Array

_FRAMING_BYTES = 21  # at most, around a record
_SEED, _FACTOR, _LOW_32 = 0x9747B28C, 0x5BD1E995, 0xFFFFFFFF  # of Kafka's MurmurHash2


class Records(NamedTuple):
    """Both are Arrow strings, which need not be UTF-8."""

    keys: Array | None
    values: Array  # an empty one is a tombstone

    def take(self, rows: Counts) -> Records:
        keys = None if self.keys is None else arrow.take(self.keys, rows)
        return Records(keys, arrow.take(self.values, rows))

    def batches(self, most_bytes: int) -> Iterator[tuple[int, memoryview]]:
        """The count and the bytes of each one's records. One over `most_bytes` goes alone."""
        sizes = sum(_lengths(column) for column in self if column is not None) + _FRAMING_BYTES
        ends, start = offsets_of(np.asarray(sizes)), 0
        while start < len(self.values):
            stop = max(start + 1, int(np.searchsorted(ends, ends[start] + most_bytes, "right")) - 1)
            keys = None if self.keys is None else self.keys[start:stop]
            yield stop - start, _framed(keys, self.values[start:stop])
            start = stop


def partitions_of(keys: Array, partitions: int) -> Counts:
    """Where Kafka's own producer, and kafka-python, put these keys."""
    offsets, hashes = arrow.offsets_of(keys).astype(np.int64), np.empty(len(keys), np.int64)
    _murmur2(offsets - offsets[0], np.array(arrow.bytes_of(keys)).view(np.uint8), hashes)
    return (hashes & 0x7FFFFFFF) % partitions


def _framed(keys: Array | None, values: Array) -> memoryview:
    """All have the batch's timestamp and no headers. A length of -1 stands for null."""
    key = ["\x01"] if keys is None else [_varints(_lengths(keys)), keys]
    value = _varints(_lengths(values) - (_lengths(values) == 0)), values
    bodies = arrow.concatenate("\0\0", _varints(np.arange(len(values))), *key, *value, "\0")
    return arrow.bytes_of(arrow.concatenate(_varints(_lengths(bodies)), bodies))


def _lengths(strings: Array) -> Counts:
    return np.diff(arrow.offsets_of(strings)).astype(np.int64)


def _varints(numbers: Counts) -> Array:
    """In zigzag form: seven bits a byte, lowest first, with the top bit set on all but the last."""
    zigzag = (numbers << 1) ^ (numbers >> 63)
    rests = zigzag[:, None] >> np.arange(0, max(1, int(zigzag.max()).bit_length()), 7)
    is_needed = rests > 0
    is_needed[:, 0] = True
    data = (rests & 0x7F | (rests > 0x7F) << 7).astype(np.uint8)
    return arrow.from_offsets(offsets_of(is_needed.sum(axis=1)), data[is_needed])


@kernel
def _murmur2(offsets: Counts, data: NDArray[np.uint8], hashes: Counts) -> None:
    for row in range(len(hashes)):
        start, stop = offsets[row], offsets[row + 1]
        state = _SEED ^ (stop - start)
        for first in range(start, stop, 4):
            word = np.int64(0)
            for at in range(first, min(first + 4, stop)):
                word |= np.int64(data[at]) << 8 * (at - first)
            if first + 4 <= stop:
                word = word * _FACTOR & _LOW_32
                state = (state * _FACTOR ^ (word ^ word >> 24) * _FACTOR) & _LOW_32
            else:
                state = (state ^ word) * _FACTOR & _LOW_32
        state = (state ^ state >> 13) * _FACTOR & _LOW_32
        hashes[row] = state ^ state >> 15
