"""Labelling a core whose distances are small whole numbers, from 256 roots at a time.

In a network with hubs a pruned search meets a large part of the core, only to find nearly all of
it covered. This breadth-first search does not look at labels. It has a bit for each root, and
carries with it whether some shortest path has passed a vertex that comes before that root. A root
is a hub of just those vertices where none has.

Each search reads the whole core, however few entries it finds. Later roots are hubs of ever fewer
vertices, so they are left to pruned searches.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamoracle.compute.jit import inline, kernel
from streamoracle.compute.threads import map_ahead
from streamoracle.edges.entries import Entries
from streamoracle.edges.graph import Graph
from streamoracle.methods.hub_labels.pruned.growing import GrowingLabels

_WORDS = 4
_ROOTS = 64 * _WORDS
_LEVELS = 32
_MOST_ARCS = 1 << 24  # every search reads all arcs, so on larger cores pruning wins again
_PRUNED_ARC_COST = 4  # arcs of this search, which take as long as one of a pruned search
_NONE, _ONE = np.uint64(0), np.uint64(1)


class _Bits(NamedTuple):
    arrivals: NDArray[np.uint64]  # [distance, vertex]: the roots that far, then the covered ones
    has_arrivals: NDArray[np.bool_]
    unseen: NDArray[np.uint64]  # [vertex]: the roots that have yet to arrive
    gathered: NDArray[np.uint64]  # one vertex's `arrivals`, while they are worked out


def label_by_bit_search(core: Graph, threads: int, labels: GrowingLabels) -> int:
    """Add the first roots as hubs, and return how many. `core` is numbered by rank."""
    count, weights = core.vertices, core.weights
    is_small = (weights == np.floor(weights)) & (weights >= 1) & (weights < _LEVELS)
    if len(weights) > _MOST_ARCS or not is_small.all():
        return 0
    heaviest, degrees = int(weights.max(initial=1)), core.degrees

    def search_from(first: int) -> Entries | None:
        bits = _Bits(
            np.empty((_LEVELS, count, 2 * _WORDS), np.uint64),
            np.zeros((_LEVELS, count), np.bool_),
            np.empty((count, _WORDS), np.uint64),
            np.empty(2 * _WORDS, np.uint64),
        )
        levels, size = _search(core, heaviest, first, bits)
        if not levels:
            return None
        _list_entries(bits, levels, first, found := Entries.allocate(size))
        return found

    done = 0
    for found in map_ahead(search_from, range(0, count, _ROOTS), threads):
        if found is None:
            break
        labels.append(found)
        done = min(done + _ROOTS, count)
        if _PRUNED_ARC_COST * degrees[found.vertices].sum() < len(weights):
            break
    return done


@inline
def _bits_below(count: Any) -> Any:
    return ~_NONE if count >= 64 else (_ONE << np.uint64(max(count, 0))) - _ONE


@inline
def _ones(word: Any) -> int:
    count = 0
    while word:
        word, count = word & (word - _ONE), count + 1
    return count


@inline
def _arrive(bits: _Bits, level: int, vertex: int, first: int) -> int:
    """Enter the roots in `gathered` that are new to the vertex. Returns how many are its hubs."""
    hubs = 0
    for word in range(_WORDS):
        new = bits.gathered[word] & bits.unseen[vertex, word]
        later_roots = ~_bits_below(vertex + 1 - first - 64 * word)
        covered = new & (bits.gathered[_WORDS + word] | later_roots)
        bits.arrivals[level, vertex, word] = new
        bits.arrivals[level, vertex, _WORDS + word] = covered
        bits.unseen[vertex, word] ^= new
        bits.has_arrivals[level, vertex] |= new != 0
        hubs += _ones(new ^ covered)
    return hubs


@kernel
def _search(core: Graph, heaviest: int, first: int, bits: _Bits) -> tuple[int, int]:
    """Returns the levels that have entries, or 0 if there are too many, and the entries."""
    count, gathered = len(bits.unseen), bits.gathered
    for vertex in range(count):
        for word in range(_WORDS):
            bits.unseen[vertex, word] = _bits_below(count - first - 64 * word)
    entries = last = 0
    for root in range(first, min(first + _ROOTS, count)):
        for word in range(2 * _WORDS):
            gathered[word] = _ONE << np.uint64(root % 64) if word == (root - first) // 64 else _NONE
        entries += _arrive(bits, 0, root, first)

    for level in range(1, _LEVELS):
        for vertex in range(count):
            unseen = bits.unseen[vertex]
            if not unseen[0] | unseen[1] | unseen[2] | unseen[3]:
                continue
            a = b = c = d = e = f = g = h = _NONE  # in registers, which an array would not be
            for arc in range(core.offsets[vertex], core.offsets[vertex + 1]):
                before, neighbour = level - np.int64(core.weights[arc]), core.targets[arc]
                if before >= 0 and bits.has_arrivals[before, neighbour]:
                    sent = bits.arrivals[before, neighbour]
                    a, b, c, d = a | sent[0], b | sent[1], c | sent[2], d | sent[3]
                    e, f, g, h = e | sent[4], f | sent[5], g | sent[6], h | sent[7]
            if a | b | c | d:
                for word, value in enumerate((a, b, c, d, e, f, g, h)):
                    gathered[word] = value
                hubs = _arrive(bits, level, vertex, first)
                entries, last = entries + hubs, level if hubs else last
        if level >= last + heaviest:  # no edge leads on from an entry
            return last + 1, entries
    return 0, 0


@kernel
def _list_entries(bits: _Bits, levels: int, first: int, found: Entries) -> None:
    """By vertex, and then by hub."""
    total = 0
    for vertex in range(first, len(bits.unseen)):
        row = total
        for level in range(levels):
            if not bits.has_arrivals[level, vertex]:
                continue
            for word in range(_WORDS):
                hubs = (
                    bits.arrivals[level, vertex, word] ^ bits.arrivals[level, vertex, _WORDS + word]
                )
                while hubs:
                    hub, slot = first + 64 * word + _ones(~hubs & (hubs - _ONE)), total
                    while slot > row and found.hubs[slot - 1] > hub:
                        found.hubs[slot] = found.hubs[slot - 1]
                        found.distances[slot] = found.distances[slot - 1]
                        slot -= 1
                    found.vertices[total] = vertex
                    found.hubs[slot] = hub
                    found.distances[slot] = level
                    hubs, total = hubs & (hubs - _ONE), total + 1
