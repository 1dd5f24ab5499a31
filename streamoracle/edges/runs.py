"""Runs of consecutive places, as the rows of a flat array are."""

from __future__ import annotations

import numpy as np

from streamoracle.edges.batch import Counts


def places_in(first: Counts, sizes: Counts) -> Counts:
    """For each i, `sizes[i]` numbers from `first[i]`, all end to end."""
    places = np.repeat(first - (np.cumsum(sizes) - sizes), sizes)
    places += np.arange(len(places))
    return places


def offsets_of(sizes: Counts) -> Counts:
    """Where each run starts if they lie end to end, and where the last ends."""
    return np.concatenate([[0], np.cumsum(sizes)])


def runs_of(count: int, size: int) -> list[range]:
    """`range(count)`, cut every `size` places."""
    return [range(first, min(first + size, count)) for first in range(0, count, size)]
