"""Grouping each machine's records by a key, with a hash table and in linear time."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamoracle.compute.jit import inline, kernel
from streamoracle.edges.batch import Counts, Distances
from streamoracle.edges.hashing import mix

_mix = inline(mix)


def places_in_groups(machine: Counts, key: Counts) -> Counts:
    """For each record, how many earlier ones have its machine and key."""
    places = np.empty(len(key), np.int64)
    _count_places(machine, key, _empty_slots(len(key)), places)
    return places


def least_in_groups(machine: Counts, key: Counts, value: Distances, tie: Counts) -> Counts:
    """The positions, in order, of the least (value, tie) for each machine and key."""
    least = np.zeros(len(key), np.bool_)
    _mark_least(machine, key, value, tie, _empty_slots(len(key)), least)
    return np.flatnonzero(least)


def _empty_slots(records: int) -> Counts:
    return np.full(1 << (records + records // 2).bit_length(), -1, np.int64)


@inline
def _slot(machine: Counts, key: Counts, slots: Counts, at: int) -> Any:
    """The hash slot of the group of record `at`, which is empty if the group is new."""
    mask = len(slots) - 1
    slot = np.int64(_mix(_mix(np.uint64(machine[at])) + np.uint64(key[at]))) & mask
    while slots[slot] >= 0 and (key[slots[slot]] != key[at] or machine[slots[slot]] != machine[at]):
        slot = (slot + 1) & mask
    return slot


@kernel
def _count_places(machine: Counts, key: Counts, slots: Counts, places: Counts) -> None:
    for at in range(len(key)):
        slot = _slot(machine, key, slots, at)
        places[at] = 0 if slots[slot] < 0 else places[slots[slot]] + 1
        slots[slot] = at


@kernel
def _mark_least(
    machine: Counts,
    key: Counts,
    value: Distances,
    tie: Counts,
    slots: Counts,
    least: NDArray[np.bool_],
) -> None:
    for at in range(len(key)):
        slot = _slot(machine, key, slots, at)
        rival = slots[slot]
        if rival >= 0:
            if (value[rival], tie[rival]) <= (value[at], tie[at]):
                continue
            least[rival] = False
        slots[slot], least[at] = at, True
