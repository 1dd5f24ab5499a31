"""Numbering labels in order of arrival, through an open-addressing hash table.

Every label has a 64-bit key. A label that spells a natural number is its own key, so numbers never
touch the text store and "7" meets 7. Any other label's key is a hash with the top bit set, and a
match is confirmed byte by byte. Arrow's dictionary encoding would do for one batch, but it cannot
carry a dictionary from one batch to the next without rebuilding it.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamoracle.compute.intrinsics import eight_bytes, prefetch
from streamoracle.compute.jit import inline, kernel
from streamoracle.compute.threads import in_parallel, split
from streamoracle.edges.batch import MAX_VERTICES, MISSING, LabelColumn, Vertices
from streamoracle.edges.columns import NUMBER_DIGITS, Text, flatten, read_only, text_column
from streamoracle.errors import InputError

_TEXT_BIT = np.uint64(1 << 63)
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_FNV_PRIME = np.uint64(0x100000001B3)
_WORD = np.uint64(8)
_AHEAD = 12  # labels between the prefetches of a look-up's slot, its key and its text
_NO_TEXT = Text(read_only(np.zeros(1, np.int64)), read_only(np.empty(0, np.uint8)))


class _Index(NamedTuple):
    slots: Vertices  # a power of two of them, at most a quarter in use
    keys: NDArray[np.uint64]
    offsets: NDArray[np.int64]  # into `data`; a number's text is empty
    data: NDArray[np.uint8]
    filled: NDArray[np.int64]  # a single number: how many labels there are


class Numbering:
    """Labels to consecutive numbers. `find` may run on several threads; `add` on one."""

    def __init__(self) -> None:
        self._index = _empty_index(1 << 12, np.empty(0, np.uint8))

    def __len__(self) -> int:
        return int(self._index.filled[0])

    @property
    def keys(self) -> NDArray[np.uint64]:
        """A hash of each label, the same in every process and for every order of arrival."""
        return self._index.keys[: len(self)]

    def add(self, column: LabelColumn) -> Vertices:
        """The number of each label, new ones taking the next free numbers."""
        keys, text = _keys_of(column)
        numbers, done = np.empty(len(keys), np.uint32), 0
        self._reserve_text(int(text.offsets[-1] - text.offsets[0]))
        while (done := _number(self._index, keys, text, numbers, done, True)) < len(keys):
            self._grow()
        return numbers

    def find(self, column: LabelColumn, threads: int = 1) -> Vertices:
        """The number of each label, or MISSING."""
        numbers = np.empty(len(column), np.uint32)
        in_parallel(
            lambda part: _number(self._index, *_keys_of(column[part]), numbers[part], 0, False),
            split(len(numbers), max(threads, len(numbers) >> 16), at_least=1 << 14),
            threads,
        )
        return numbers

    def sorted(self) -> tuple[NDArray[np.int64], Text, NDArray[np.intp]]:
        """The labels in canonical order, numbers and then text, and the arrival number of each."""
        is_text = self.keys >= _TEXT_BIT
        numeric = np.flatnonzero(~is_text)
        numeric = numeric[np.argsort(self.keys[numeric])]
        numbers = self.keys[numeric].view(np.int64)
        if len(numeric) == len(self):
            return numbers, _NO_TEXT, numeric
        import pyarrow.compute as pc

        textual = np.flatnonzero(is_text)
        offsets = self._index.offsets[np.append(textual, len(self))]
        column = text_column(Text(offsets, self._index.data))
        order = pc.sort_indices(column)
        text = flatten(column.take(order))
        assert isinstance(text, Text)
        arrival = textual[np.frombuffer(order.buffers()[1], np.int64, len(order))]
        return (
            numbers,
            Text(text.offsets, text.data[: text.offsets[-1]]),
            np.concatenate([numeric, arrival]),
        )

    def _reserve_text(self, extra: int) -> None:
        used = int(self._index.offsets[len(self)])
        if used + extra > len(self._index.data):
            data = np.empty(2 * (used + extra), np.uint8)
            data[:used] = self._index.data[:used]
            self._index = self._index._replace(data=data)

    def _grow(self) -> None:
        old, count = self._index, len(self)
        if count > MAX_VERTICES:
            raise InputError(f"the graph has more than {MAX_VERTICES:,} vertices")
        new = _empty_index(2 * count, old.data)
        new.keys[:count], new.offsets[: count + 1], new.filled[0] = old.keys, old.offsets, count
        _rehash(new)
        self._index = new


def label_keys(column: LabelColumn) -> NDArray[np.uint64]:
    return _keys_of(column)[0]


def _keys_of(column: LabelColumn) -> tuple[NDArray[np.uint64], Text]:
    """Each label's key, and the text behind the keys that are hashes."""
    labels = flatten(column)
    if not isinstance(labels, Text):
        return labels.view(np.uint64), _NO_TEXT
    _make_keys(labels, keys := np.empty(len(column), np.uint64))
    return read_only(keys), labels


def _empty_index(room: int, data: NDArray[np.uint8]) -> _Index:
    slots = np.full(4 * room, MISSING, np.uint32)
    offsets = np.zeros(room + 1, np.int64)
    return _Index(slots, np.empty(room, np.uint64), offsets, data, np.zeros(1, np.int64))


@inline
def _first_slot(index: _Index, key: Any) -> Any:
    """The top bits of a Fibonacci hash, which spreads consecutive numbers without collisions."""
    return (((key * _GOLDEN) >> np.uint64(32)) * np.uint64(len(index.slots))) >> np.uint64(32)


@inline
def _next_slot(index: _Index, slot: Any) -> Any:
    return (slot + np.uint64(1)) & np.uint64(len(index.slots) - 1)


@inline
def _add_key(index: _Index, slot: Any, key: Any, length: Any) -> Any:
    number = index.filled[0]
    index.slots[slot] = number
    index.keys[number] = key
    index.offsets[number + 1] = index.offsets[number] + length
    index.filled[0] = number + 1
    return np.uint32(number)


@inline
def _probe(index: _Index, slot: Any, key: Any) -> Any:
    """From `slot` on, the first slot that is free or has this key."""
    while index.slots[slot] != MISSING and index.keys[index.slots[slot]] != key:
        slot = _next_slot(index, slot)
    return slot


@kernel
def _rehash(index: _Index) -> None:
    for number in range(index.filled[0]):
        slot = _first_slot(index, index.keys[number])
        while index.slots[slot] != MISSING:
            slot = _next_slot(index, slot)
        index.slots[slot] = number


@inline
def _key(data: NDArray[np.uint8], first: Any, end: Any) -> Any:
    length = end - first
    if 0 < length <= NUMBER_DIGITS and (48 if length == 1 else 49) <= data[first] <= 57:
        value = highest = np.uint64(0)
        for at in range(first, end):
            digit = np.uint64(data[at]) - np.uint64(48)
            highest = max(highest, digit)
            value = value * np.uint64(10) + digit
        if highest <= 9:
            return value
    value = _GOLDEN
    for at in range(first, end):
        value = (value ^ np.uint64(data[at])) * _FNV_PRIME
    return value | _TEXT_BIT


@inline
def _has_text(index: _Index, number: Any, data: NDArray[np.uint8], first: Any, end: Any) -> bool:
    stored = np.uint64(index.offsets[number])
    if np.uint64(index.offsets[number + 1]) - stored != end - first:
        return False
    at, length = np.uint64(0), end - first
    while at < length < _WORD and index.data[stored + at] == data[first + at]:
        at += np.uint64(1)
    while at < length >= _WORD:
        at = min(at, length - _WORD)  # the last word may overlap the one before
        if eight_bytes(index.data, stored + at) != eight_bytes(data, first + at):
            break
        at += _WORD
    return at == length


@kernel
def _make_keys(text: Text, keys: NDArray[np.uint64]) -> None:
    for position in range(len(keys)):
        first, end = np.uint64(text.offsets[position]), np.uint64(text.offsets[position + 1])
        keys[position] = _key(text.data, first, end)


@kernel
def _number(
    index: _Index, keys: NDArray[np.uint64], text: Text, numbers: Vertices, start: int, add: bool
) -> int:
    """Number the labels from `start` on. Returns where it stopped, early if the index is full.

    To `add`, the text store must have room for the whole column.
    """
    last = len(keys) - 1
    for position in range(start, len(keys)):
        prefetch(index.slots, _first_slot(index, keys[min(position + 3 * _AHEAD, last)]))
        later = index.slots[_first_slot(index, keys[min(position + 2 * _AHEAD, last)])]
        prefetch(index.keys, later)
        key = keys[position]
        slot = _probe(index, _first_slot(index, key), key)
        first = end = np.uint64(0)
        if key >= _TEXT_BIT:
            soon = index.slots[_first_slot(index, keys[min(position + _AHEAD, last)])]
            prefetch(index.offsets, later)
            prefetch(index.data, index.offsets[min(soon, index.filled[0])])
            first, end = np.uint64(text.offsets[position]), np.uint64(text.offsets[position + 1])
            while index.slots[slot] != MISSING:
                if _has_text(index, index.slots[slot], text.data, first, end):
                    break
                slot = _probe(index, _next_slot(index, slot), key)
        number = index.slots[slot]
        if number == MISSING and add:
            if index.filled[0] == len(index.keys):
                return position
            number = _add_key(index, slot, key, np.int64(end - first))
            for at in range(end - first):
                index.data[np.uint64(index.offsets[number]) + at] = text.data[first + at]
        numbers[position] = number
    return len(keys)
