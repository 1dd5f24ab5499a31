"""The result of a question: rows of two places and their distance, a block at a time."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamoracle.edges.batch import MISSING, Counts, Distances, Vertices
from streamoracle.index.snapshot import Snapshot
from streamoracle.queries.asking import Asking
from streamoracle.queries.places import Places


class Answers(NamedTuple):
    sources: Places
    source_rows: Counts  # of each answer, among `sources`
    vertices: Vertices  # the far end of each; MISSING in the one row of a source that finds none
    distances: Distances
    targets: Places | None = None  # if the far ends were chosen among some places
    target_rows: Counts | None = None  # among those; any row where the vertex is MISSING
    carried: Distances | None = None  # NaN where the vertex is MISSING

    @property
    def starts(self) -> Vertices:
        return self.sources.vertices[self.source_rows]

    def take(self, which: NDArray[np.bool_]) -> Answers:
        return Answers._make(each[which] if isinstance(each, np.ndarray) else each for each in self)

    def of_one_source(self) -> Answers:
        """Drop the row that says that the only source has found nothing, unless it is unknown."""
        return self.take((self.vertices != MISSING) | self.sources.are_unknown[0])

    def with_sums(self, oracle: Snapshot, ask: Asking) -> Answers:
        """Add the carried sums, if the oracle has a carried column and the asker wants it."""
        if not carries(oracle, ask):
            return self
        sums = np.full(len(self.vertices), np.nan)
        found = self.vertices != MISSING
        sums[found] = oracle.carrier.pairs(
            *oriented(self.starts[found], self.vertices[found], ask), ask.cores
        )
        return self._replace(carried=sums)


def carries(oracle: Snapshot, ask: Asking) -> bool:
    return ask.carried and oracle.extras.carried is not None


def rounds_apart(oracle: Snapshot) -> bool:
    """Whether a search rounds differently from the oracle's labels, whose answers then count."""
    return oracle.index.guarantee.rounding > 0 and not oracle.description.is_searched


def oriented(starts: Vertices, ends: Vertices, ask: Asking) -> tuple[Vertices, Vertices]:
    """The sources and targets of the paths that a question about `starts` and `ends` measures."""
    return (ends, starts) if ask.inbound else (starts, ends)


def gaps(places: Places, ask: Asking) -> Distances:
    """The answer for each place, should it have no vertex."""
    return np.where(places.are_unknown, np.nan if ask.missing is None else ask.missing, np.inf)
