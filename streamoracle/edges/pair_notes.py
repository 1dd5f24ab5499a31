"""What an update must know about a pair of vertices, and cannot see in its one weight.

Pairs go by a hash of their two labels, so the notes stay valid when vertices are renumbered.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from streamoracle.edges.batch import Edges, Vertices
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


def notes_of(
    edges: Edges, keys: Hashes, one_way: tuple[Vertices, Vertices], directed: bool
) -> tuple[Hashes, Hashes]:
    """The parallel and the opposed pairs of a graph, given the ends of its one-way rows."""
    pairs = pair_hashes(keys[edges.sources], keys[edges.targets], directed)
    ordered = np.sort(pairs)
    backs = pair_hashes(keys[one_way[1]], keys[one_way[0]], directed)
    is_repeat = ordered[1:] == ordered[:-1]
    if not directed and is_repeat.any():
        is_repeat &= ~_are_mirrored(edges.take(np.argsort(pairs)), is_repeat)
    return np.unique(ordered[1:][is_repeat]), np.unique(backs[are_among(backs, ordered)])


def _are_mirrored(by_pair: Edges, is_repeat: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """An undirected edge that is listed once each way, with one weight, is a single edge."""
    sources, _, weights = by_pair
    is_third = np.append(False, is_repeat[:-1])
    return (sources[1:] != sources[:-1]) & (weights[1:] == weights[:-1]) & ~is_third
