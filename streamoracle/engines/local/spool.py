"""Parsed edges on disk, replayed like a partitioned topic.

A record is some edges of one partition: sources, targets, then weights in the narrowest type that
loses nothing. The file has no name, so it is gone however the process ends. It is read rather than
mapped, which keeps the process's memory flat in the length of the stream.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamoracle.edges.batch import Edges, narrowest

_RECORD_EDGES = 1 << 18


class _Record(NamedTuple):
    partition: int
    offset: int
    edges: int
    weight_type: np.dtype[Any]


class Spool:
    def __init__(self, file: IO[bytes], partitions: int = 1, shuffle_seed: int | None = None):
        """With a `shuffle_seed`, every replay has another order, within records and among them."""
        self._file, self._partitions = file, partitions
        self._random = None if shuffle_seed is None else np.random.default_rng(shuffle_seed % 2**64)
        self._records: list[_Record] = []
        self._end = 0

    def append(self, batch: Edges) -> None:
        """Edges go to partitions by source, as a keyed producer would send them."""
        for first in range(0, batch.size, _RECORD_EDGES):
            edges = batch.take(slice(first, first + _RECORD_EDGES))
            if self._partitions == 1:
                self._write(0, edges)
                continue
            keys = edges.sources % self._partitions
            for partition in np.unique(keys).tolist():
                self._write(partition, edges.take(keys == partition))

    def replay(self) -> Iterator[Edges]:
        """Every edge once: partition after partition, unless shuffled."""
        records = sorted(self._records)
        if self._random is not None:
            records = [records[place] for place in self._random.permutation(len(records))]
        for _, offset, count, weight_type in records:
            self._file.seek(offset)
            sources, targets = self._read(count, np.uint32), self._read(count, np.uint32)
            weights = self._read(count, weight_type).astype(np.float64, copy=False)
            edges = Edges(sources, targets, weights)
            yield edges if self._random is None else edges.take(self._random.permutation(count))

    def _write(self, partition: int, edges: Edges) -> None:
        weights = narrowest(edges.weights)
        self._records.append(_Record(partition, self._end, edges.size, weights.dtype))
        self._file.seek(self._end)
        for array in (edges.sources, edges.targets, weights):
            self._end += self._file.write(array.data)

    def _read(self, count: int, kind: Any) -> NDArray[Any]:
        array = np.empty(count, kind)
        self._file.readinto(array.data)  # type: ignore[attr-defined]
        return array
