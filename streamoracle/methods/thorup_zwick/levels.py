"""Drawing the hierarchy A_0 ⊇ … ⊇ A_{k-1}. A vertex's level is the last set that it is in.

The stretch bound holds for any hierarchy; only the size bound needs randomness. Each draw is a hash
of seed and label, so the levels do not depend on the order of the stream.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from streamoracle.edges.hashing import draws, ranks
from streamoracle.edges.survey import Survey

Levels = NDArray[np.uint8]

_DEGREE_BITS = 28


def draw_levels(survey: Survey, k: int, seed: int, sampling: str) -> Levels:
    """`uniform` is the rule of Thorup and Zwick. `mixed` fills half of each set by degree.

    Shortest paths tend to run through vertices of high degree, so these make good hubs; the uniform
    half keeps every bunch within twice its expected size.
    """
    if sampling == "uniform":
        levels = uniform_levels(survey.keys, survey.vertices, k, seed)
        levels[np.argmax(levels)] = k - 1  # the top level must not be empty
        return levels
    levels = np.zeros(survey.vertices, np.uint8)
    members = np.arange(survey.vertices)
    for level in range(1, k):
        count = max(1, round(survey.vertices ** (1 - level / k)))
        rank = ranks(survey.keys[members], seed, f"level {level}")
        degree = np.minimum(survey.degrees[members], 2**_DEGREE_BITS - 1).astype(np.uint64)
        ties = ranks(survey.keys[members], seed, f"ties {level}") >> np.uint64(_DEGREE_BITS)
        best_connected = _highest(degree << np.uint64(64 - _DEGREE_BITS) | ties, count // 2)
        rank >>= np.uint64(1)
        rank[best_connected] |= np.uint64(1 << 63)
        members = members[_highest(rank, count)]
        levels[members] = level
    return levels


def uniform_levels(keys: NDArray[np.uint64], vertices: int, k: int, seed: int) -> Levels:
    """Each vertex climbs each level with probability `vertices`^(-1/k)."""
    levels = np.zeros(len(keys), np.uint8)
    members = np.arange(len(keys))
    for level in range(1, k):
        members = members[draws(keys[members], seed, f"level {level}") < vertices ** (-1 / k)]
        levels[members] = level
    return levels


def _highest(values: NDArray[np.uint64], count: int) -> NDArray[np.intp]:
    return np.argpartition(values, -count)[len(values) - count :]
