"""Finding keys that come again with another weight, among records that are no changelog."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from streamoracle.edges.batch import LabelledEdges
from streamoracle.edges.numbering import label_keys

_MOST_KEPT = 1 << 20
_WEIGHT_BITS, _ODD = np.uint64(12), np.uint64(0x9E3779B97F4A7C15)


class Repeats:
    """Keeps a hash of each edge's key and ends, with one of its weight in the lowest bits.

    Of too many it keeps the smallest, which is a sample that has all or none of a key's.
    """

    def __init__(self) -> None:
        self._parts, self._count = [np.empty(0, np.uint64)], 0

    def add(self, keys: NDArray[np.uint64], edges: LabelledEdges) -> None:
        named = ((keys + label_keys(edges.sources)) * _ODD + label_keys(edges.targets)) * _ODD
        weighed = edges.weights.view(np.uint64) * _ODD >> (np.uint64(64) - _WEIGHT_BITS)
        self.extend(np.bitwise_or(named << _WEIGHT_BITS, weighed))

    def extend(self, hashes: NDArray[np.uint64]) -> None:
        self._parts.append(hashes)
        self._count += len(hashes)
        if self._count > 2 * _MOST_KEPT:
            self.hashes()

    def found(self) -> bool:
        hashes = self.hashes()
        differences = hashes[1:] ^ hashes[:-1]
        return bool(((differences > 0) & (differences >> _WEIGHT_BITS == 0)).any())

    def hashes(self) -> NDArray[np.uint64]:
        runs = self._parts[0], np.sort(np.concatenate([self._parts[0][:0], *self._parts[1:]]))
        kept = np.sort(np.concatenate(runs), kind="stable")[:_MOST_KEPT]  # which only merges them
        self._parts, self._count = [kept], len(kept)
        return kept
