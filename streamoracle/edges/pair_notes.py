"""What an update must know about a pair of vertices, and cannot see in its one weight.

Pairs go by a hash of their two labels, so the notes stay valid when vertices are renumbered.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from streamoracle.edges.hashing import mix

Hashes: TypeAlias = NDArray[np.uint64]


def _none() -> Hashes:
    return np.empty(0, np.uint64)


@dataclass(frozen=True, eq=False)
class PairNotes:
    """Each is a sorted set of pairs."""

    parallel: Hashes = field(default_factory=_none)  # those that have several edges
    opposed: Hashes = field(default_factory=_none)  # arcs against another street's only way
    closed: Hashes = field(default_factory=_none)  # those that have been given the weight inf

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> PairNotes | None:
        names = [each.name for each in fields(cls) if f"{each.name}_pairs" in arrays]
        return (
            cls(**{name: arrays[f"{name}_pairs"].view(np.uint64) for name in names})
            if names
            else None
        )

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        """As signed numbers, which every release can map."""
        filled = {name: pairs for name, pairs in vars(self).items() if len(pairs)}
        return {f"{name}_pairs": pairs.view(np.int64) for name, pairs in filled.items()}


def pair_hashes(source_keys: Hashes, target_keys: Hashes, directed: bool) -> Hashes:
    first = mix(source_keys)
    return mix(first + target_keys) if directed else first + mix(target_keys)


def are_among(pairs: Hashes, known: Hashes) -> NDArray[np.bool_]:
    """`known` is sorted."""
    if not len(known):
        return np.zeros(len(pairs), np.bool_)
    return known.take(np.searchsorted(known, pairs), mode="clip") == pairs


def including(known: Hashes, pairs: Hashes) -> Hashes:
    """Add pairs to a sorted set, without sorting that again."""
    new = np.unique(pairs[~are_among(pairs, known)])
    return np.insert(known, np.searchsorted(known, new), new) if len(new) else known


def without(known: Hashes, pairs: Hashes) -> Hashes:
    gone = pairs[are_among(pairs, known)]
    return np.delete(known, np.searchsorted(known, gone)) if len(gone) else known
