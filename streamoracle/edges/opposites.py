"""Whether a stream's rows have opposite rows of the same weight, in constant memory.

A pair of vertices hashes to one of a few slots, and each slot follows the pair with the least hash
that it has seen. So the sample does not depend on the order of the stream, and has every row of
its pairs.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamoracle.compute.jit import inline
from streamoracle.edges.batch import Counts, Distances
from streamoracle.edges.hashing import mix

_mix = inline(mix)
_SLOTS = 2**14
_SPREAD = np.uint64(0x9E3779B97F4A7C15)


class PairSample(NamedTuple):
    pairs: NDArray[np.uint64]  # by slot: the hash of its pair
    rows: Counts  # by slot and way
    lightest: Distances  # by slot and way

    @classmethod
    def empty(cls) -> PairSample:
        pairs = np.full(_SLOTS, 2**64 - 1, np.uint64)
        return cls(pairs, np.zeros((_SLOTS, 2), np.int64), np.zeros((_SLOTS, 2)))

    def direction_sign(self, is_symmetric: bool) -> str | None:
        """What suggests that the rows are arcs. `is_symmetric` is known of the whole stream."""
        has_way = self.rows > 0
        has_both, has_one = has_way[:, 0] & has_way[:, 1], has_way[:, 0] != has_way[:, 1]
        # Parallel edges whose ends come in any order are as often alike as opposite.
        pairs, alike = (has_both | has_one).sum(), (self.rows[has_one] > 1).sum()
        by_chance = min(2 * alike + pairs / 4000, pairs / 10)
        if is_symmetric or has_both.sum() <= by_chance:
            return None
        if np.ptp(self.lightest[has_both], axis=1).any():
            return "opposite rows that differ in weight"
        if has_one.any():
            return "opposite rows for only some pairs"
        if np.ptp(self.rows, axis=1).any():
            return None  # repeated rows explain the lack of symmetry
        return "a few rows with no opposite row of the same weight"


@inline
def sample_row(sample: PairSample, source_key: Any, target_key: Any, weight: float) -> None:
    # A sum and a product tell a pair without comparing its ends, which would be a costly branch.
    pair = _mix((source_key + target_key) * _SPREAD + source_key * target_key)
    slot = pair % np.uint64(_SLOTS)
    if pair <= sample.pairs[slot] and source_key != target_key:
        way = int(source_key < target_key)
        if pair < sample.pairs[slot]:
            sample.pairs[slot] = pair
            sample.rows[slot, 0] = sample.rows[slot, 1] = 0
        if sample.rows[slot, way] == 0 or weight < sample.lightest[slot, way]:
            sample.lightest[slot, way] = weight
        sample.rows[slot, way] += 1
