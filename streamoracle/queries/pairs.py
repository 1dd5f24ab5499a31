"""The distances of pairs: one at a time in microseconds, or many at once on all cores."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from streamoracle.edges.batch import MISSING, Distances
from streamoracle.edges.names import VertexNames
from streamoracle.errors import InputError, UnknownVertexError
from streamoracle.index.index import SingleQuery
from streamoracle.index.routing import Routing
from streamoracle.index.snapshot import Snapshot
from streamoracle.queries.answers import carries
from streamoracle.queries.asking import Asking
from streamoracle.queries.avoiding import narrowed
from streamoracle.queries.places import Places

_REMEMBERED_LABELS = 1 << 20
_UNCOMPILED_QUERIES = 1000  # by now a caller is looping, and loading the compiler pays


class PairAnswers(NamedTuple):
    """Beyond the limit, `upper` and `carried` are infinite, and `lower` is at most the limit."""

    lower: Distances
    upper: Distances
    carried: Distances | None = None


def pairs(oracle: Snapshot, sources: Places, targets: Places, ask: Asking) -> PairAnswers:
    """Answer the first source with the first target, and so on."""
    oracle = narrowed(oracle, ask)
    starts, ends, index = sources.vertices, targets.vertices, oracle.index
    if len(starts) != len(ends):
        raise InputError(
            f"{len(starts):,} sources but {len(ends):,} targets; matrix() takes all against all"
        )
    if is_complete := max(starts.max(initial=0), ends.max(initial=0)) != MISSING:
        lower, upper = index.pairs(starts, ends, ask.cores)
    else:
        known = sources.have_vertex & targets.have_vertex
        lower, upper = np.full((2, len(known)), np.inf)
        lower[known], upper[known] = index.pairs(starts[known], ends[known], ask.cores)
    if (reach := ask.reach(index.guarantee.rounding)) < math.inf:
        is_beyond = upper > reach
        lower[is_beyond], upper[is_beyond] = lower[is_beyond].clip(max=ask.reach(0)), np.inf
    found = PairAnswers(lower, upper)
    if carries(oracle, ask):
        sums, is_reached = np.full(len(upper), np.inf), upper < np.inf
        sums[is_reached] = oracle.carrier.pairs(starts[is_reached], ends[is_reached], ask.cores)
        found = PairAnswers(lower, upper, sums)
    if not is_complete and ask.missing is not None:
        for column in (each for each in found if each is not None):
            column[sources.are_unknown | targets.are_unknown] = ask.missing
    return found


class Remembered(dict[Any, int]):
    """The number of any hashable label. A label that was asked before costs no Python call."""

    def __init__(self, labels: VertexNames) -> None:
        self._labels = labels

    def __missing__(self, label: Any) -> int:
        vertex = self._labels.find(label)
        # True == 1 and Decimal("2.0") == 2 as keys, yet they may be different labels.
        if type(label) is str or (type(label) is int and label > 1 and not self._labels.has_text):
            if len(self) >= _REMEMBERED_LABELS:
                self.clear()
            self[label] = vertex
        return vertex


class SinglePairs:
    """Answers in NumPy at first, which spares a short script the time that Numba takes to load."""

    def __init__(self, oracle: Snapshot) -> None:
        self.numbers = Remembered(oracle.names)
        self.compiled: SingleQuery | None = None
        self._oracle, self._names, self._index = oracle, oracle.names, oracle.index
        self._queries = 0

    def compile(self) -> None:
        """Load the kernel now, so that no query waits for it."""
        self.compiled = self._index.compiled()

    def answer(self, source: int, target: int, with_lower: bool = True) -> tuple[float, float]:
        """Find (lower, upper) for two vertices by number."""
        if self.compiled is not None:
            return self.compiled(source, target)
        self._queries += 1
        if self._queries > _UNCOMPILED_QUERIES:
            self.compile()
        return self._index.answer(source, target, with_lower)

    def bounds(self, source: object, target: object, ask: Asking) -> tuple[float, float]:
        """Find (lower, upper) for two labels, as `pairs` does for many."""
        try:
            ends = self._number(source), self._number(target)
        except UnknownVertexError:
            if ask.missing is None:
                raise
            return float(ask.missing), float(ask.missing)
        asked = narrowed(self._oracle, ask)
        lower, upper = (
            self.answer(*ends) if asked is self._oracle else asked.index.answer(*ends, True)
        )
        if ask.limit is not None and upper > ask.reach(self._index.guarantee.rounding):
            return min(lower, float(ask.limit)), math.inf
        return lower, upper

    def bounds_quickly(self, source: object, target: object) -> tuple[float, float] | None:
        """Find (lower, upper) for two labels, unless that takes a long search."""
        ends, index = (self._number(source), self._number(target)), self._index
        if self._oracle.description.is_searched and isinstance(index, Routing):
            return index.searcher.answer_quickly(*ends)
        return self.answer(*ends)

    def _number(self, label: object) -> int:
        try:
            return self.numbers[label]
        except TypeError:  # it is not hashable
            return self._names.find(label)
