"""Seeded chance that depends on a vertex's label alone, never on when it arrived."""

from __future__ import annotations

import hashlib
from typing import Any

import numpy as np
from numpy.typing import NDArray


def mix(value: Any) -> Any:
    """The SplitMix64 finaliser, of a uint64 array or, compiled, of one uint64."""
    value = (value ^ (value >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    value = (value ^ (value >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return value ^ (value >> np.uint64(31))


def ranks(keys: NDArray[np.uint64], seed: int, purpose: str) -> NDArray[np.uint64]:
    """A random 64-bit rank for each label key. Draws for different purposes are independent."""
    salt = hashlib.blake2b(f"{seed} {purpose}".encode(), digest_size=8).digest()
    return mix(mix(keys) + np.uint64(int.from_bytes(salt, "little")))


def draws(keys: NDArray[np.uint64], seed: int, purpose: str) -> NDArray[np.float64]:
    """A uniform draw from [0, 1) for each label key."""
    return (ranks(keys, seed, purpose) >> np.uint64(11)) * 2.0**-53
