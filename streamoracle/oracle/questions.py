"""The questions about many vertices, from a caller's labels to a layout's numbers and back.

`missing` is the answer where a label is null or unknown; None makes that an error.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamoracle.edges.batch import MISSING, Distances, Vertices
from streamoracle.edges.entries import Entries
from streamoracle.errors import InputError, OptionError
from streamoracle.oracle.carried import Carrier
from streamoracle.oracle.layout import Layout
from streamoracle.oracle.naming import Naming

_SUMS_AT_ONCE = 1 << 20


class Questions:
    def __init__(
        self,
        layout: Layout,
        naming: Naming,
        threads: int | None,
        missing: float | None,
        limit: float | None,
    ) -> None:
        from streamoracle.compute.threads import available_threads

        self._layout, self._naming, self._missing = layout, naming, missing
        self._threads, self._limit = threads or available_threads(), checked_limit(limit)

    def intervals(self, sources: object, targets: object) -> tuple[Distances, Distances]:
        starts, ends = self._pairs(sources, targets)
        if self._missing is None:
            return self._layout.pairs(starts, ends, self._threads)
        known = np.maximum(starts, ends) != MISSING
        lower, upper = np.full((2, len(known)), float(self._missing))
        lower[known], upper[known] = self._layout.pairs(starts[known], ends[known], self._threads)
        return lower, upper

    def carried(self, carrier: Carrier, sources: object, targets: object) -> Distances:
        return self._sums(carrier, *self._pairs(sources, targets))

    def carried_matrix(
        self, carrier: Carrier, sources: Iterable[object], targets: Iterable[object]
    ) -> Distances:
        """Some columns at a time, since routes to one target share their ends."""
        starts, ends = self._numbers(sources), self._numbers(targets)
        matrix, step = np.empty((len(starts), len(ends))), 1 + _SUMS_AT_ONCE // (len(starts) or 1)
        for first in range(0, len(ends), step):
            some = ends[first : first + step]
            sums = self._sums(carrier, np.tile(starts, len(some)), some.repeat(len(starts)))
            matrix[:, first : first + step] = sums.reshape(len(some), len(starts)).T
        return matrix

    def _sums(self, carrier: Carrier, starts: Vertices, ends: Vertices) -> Distances:
        wanted = np.maximum(starts, ends) != MISSING
        sums = np.where(wanted, np.inf, self._missing or 0.0)
        if self._limit < math.inf:
            distances = self._layout.pairs(starts[wanted], ends[wanted], self._threads)[1]
            wanted[wanted] = distances <= self._limit
        sums[wanted] = carrier.pairs(starts[wanted], ends[wanted], self._threads)
        return sums

    def _pairs(self, sources: object, targets: object) -> tuple[Vertices, Vertices]:
        """One label stands against each of the others."""
        is_one = [
            isinstance(each, str | bytes) or not isinstance(each, Iterable)
            for each in (sources, targets)
        ]
        if all(is_one):
            raise InputError("these are two labels, and no sequences: distance() takes one pair")
        starts, ends = (
            self._numbers([each] if one else each)
            for each, one in zip((sources, targets), is_one, strict=True)
        )
        if any(is_one):
            starts, ends = (each.copy() for each in np.broadcast_arrays(starts, ends))
        if len(starts) != len(ends):
            raise InputError(
                f"{len(starts):,} sources but {len(ends):,} targets; matrix() takes all against all"
            )
        return starts, ends

    def matrix(
        self, sources: Iterable[object], targets: Iterable[object]
    ) -> tuple[Vertices, int, Callable[[Vertices], Distances]]:
        """The sources' numbers, how many targets there are, and a function that gives rows."""
        starts, ends = self._numbers(sources), self._numbers(targets)
        rows = self._layout.matrix_to(ends * (ends != MISSING))

        def block(some: Vertices) -> Distances:
            matrix = rows(some * (some != MISSING), self._threads)
            if self._limit < math.inf:
                matrix[matrix > self._limit] = np.inf
            if self._missing is not None:
                matrix[some == MISSING] = matrix[:, ends == MISSING] = self._missing
            return matrix

        return starts, len(ends), block

    def nearest(
        self, source: object, among: Iterable[object], count: int
    ) -> list[tuple[Any, float]]:
        from streamoracle.oracle.nearest import candidates, least_columns

        (start,), (ends, count) = self._numbers([source]), candidates(self._known(among), count)
        if start == MISSING:
            return []
        _, upper = self._layout.pairs(np.full_like(ends, start), ends, self._threads)
        best = [at for at in least_columns(upper[None], count)[0] if upper[at] < math.inf]
        return [
            (self._naming.label(int(ends[at])), float(upper[at]))
            for at in best
            if upper[at] <= self._limit
        ]

    def nearest_many(
        self, sources: Iterable[object], among: Iterable[object], count: int
    ) -> tuple[NDArray[np.object_], Distances]:
        from streamoracle.oracle.nearest import NearestTargets

        is_known = (starts := self._numbers(sources)) != MISSING
        targets = NearestTargets(self._layout, self._known(among), count, self._limit)
        none = np.empty((0, targets.count), np.uint32), np.empty((0, targets.count))
        blocks = targets.blocks(starts * is_known, self._threads)
        vertices, distances = map(np.vstack, zip(none, *blocks, strict=True))
        if self._missing is not None:
            vertices[~is_known], distances[~is_known] = MISSING, self._missing
        return self._naming.labels_of(vertices), distances

    def within(self, sources: Iterable[object], among: Iterable[object] | None) -> Entries:
        """An entry's vertex is a source, and its hub a vertex within the limit."""
        from streamoracle.oracle.within import within_blocks

        starts, ends = self._numbers(sources), None if among is None else self._numbers(among)
        found = Entries.join(
            list(within_blocks(self._layout, starts, self._limit, ends, self._threads))
        )
        return found._replace(vertices=starts[found.vertices])

    def _numbers(self, labels: Any) -> Vertices:
        find = self._naming.numbers if self._missing is None else self._naming.known_numbers
        return find(labels, self._threads)

    def _known(self, labels: Iterable[object]) -> Vertices:
        return (numbers := self._numbers(labels))[numbers != MISSING]


def checked_limit(limit: float | None) -> float:
    if not (limit is None or (isinstance(limit, Real) and float(limit) >= 0)):
        raise OptionError(f"limit must be a distance of 0 or more, not {limit!r}")
    return math.inf if limit is None else float(limit)


def complete_to(limit: float, stretch_bound: float | None) -> float:
    """The true distance up to which no vertex has an answer beyond `limit`."""
    return limit / stretch_bound if stretch_bound else 0.0


def limit_notice(limit: float, stretch_bound: float | None) -> str | None:
    if stretch_bound == 1 or limit == math.inf:
        return None
    return (
        f"this oracle is approximate: all that it finds lie within {limit:g}, but it may miss some "
        f"beyond {complete_to(limit, stretch_bound):g}. An exact one misses none"
    )
