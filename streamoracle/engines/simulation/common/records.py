"""The data of all simulated machines at once, each record marked with the machine that has it.

Whatever is done here is local: no method changes a record's machine, or brings together fields
from two machines. Only a network's `exchange` does that.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamoracle.edges.batch import Counts
from streamoracle.edges.runs import places_in


class Records:
    """Named columns of equal length. Each number in a record is one word."""

    __slots__ = ("fields", "machine")

    def __init__(self, machine: Counts, **fields: NDArray[Any]) -> None:
        self.machine, self.fields = machine, fields

    @classmethod
    def join(cls, parts: Sequence[Records]) -> Records:
        """The records of one or more parts with the same fields."""
        first, *rest = [part for part in parts if len(part)] or parts[:1]
        if not rest:
            return first
        parts = [first, *rest]
        fields = {name: np.concatenate([part[name] for part in parts]) for name in first.fields}
        return cls(np.concatenate([part.machine for part in parts]), **fields)

    def __len__(self) -> int:
        return len(self.machine)

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.fields[name]

    @property
    def words(self) -> int:
        """In one record."""
        return sum(math.prod(column.shape[1:]) for column in self.fields.values())

    def take(self, which: slice | NDArray[Any]) -> Records:
        if isinstance(which, np.ndarray) and which.dtype == np.bool_:
            which = np.flatnonzero(which)
        fields = {name: column[which] for name, column in self.fields.items()}
        return Records(self.machine[which], **fields)

    def only(self, *names: str) -> Records:
        return Records(self.machine, **{name: self[name] for name in names})

    def having(self, **fields: NDArray[Any]) -> Records:
        """With fields added or replaced, which each machine has worked out for itself."""
        return Records(self.machine, **(self.fields | fields))

    def beside(self, other: Records) -> Records:
        """With the fields of other records, one for one, which must be on the same machines."""
        if not np.array_equal(self.machine, other.machine):
            raise ValueError("records on different machines cannot meet without an exchange")
        return self.having(**other.fields)


def unanimous(copies: Records, machines: int) -> list[int]:
    """The `value` that so many machines have received. They act in step, so it must be the same."""
    if len(copies) != machines or (copies["value"] != copies["value"][0]).any():
        raise ValueError("an announcement must reach every machine, with the same value")
    return copies["value"][0].tolist()


def expand(first: Counts, count: Counts) -> tuple[Counts, Counts]:
    """For each i, `count[i]` numbers from `first[i]`. Returns the i of each, and the numbers."""
    return np.repeat(np.arange(len(count)), count), places_in(first, count)


def in_turns(records: Records, turn: Counts, turns: int) -> Iterator[Records]:
    """The records whose turn is 0, then those whose turn is 1, and so on."""
    narrow = turn.astype(np.min_scalar_type(turn.max(initial=0)))  # for a radix sort
    order = np.argsort(narrow, kind="stable")
    bounds = np.searchsorted(turn[order], np.arange(turns + 1))
    return (records.take(order[start:stop]) for start, stop in pairwise(bounds))
