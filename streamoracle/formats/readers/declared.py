"""The sizes that a file declares: their limits, their check, and the vertices they imply."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from streamoracle.edges.batch import MAX_VERTICES, Counts, LabelColumn, LabelledEdges
from streamoracle.formats import limits
from streamoracle.formats.display import counted, excerpt
from streamoracle.formats.faults import Faults
from streamoracle.formats.input_log import InputLog
from streamoracle.formats.text.rows import Fields


class Sizes(NamedTuple):
    vertices: int
    edges: int | None
    line: int | None  # where they are declared

    def check_limits(self, log: InputLog) -> Sizes:
        if self.vertices > MAX_VERTICES:
            cause = f"declares {self.vertices:,} vertices; the limit is {MAX_VERTICES:,}"
            raise log.error(cause, self.line)
        if self.edges is not None:
            if self.edges > limits.MAX_DECLARED_EDGES:
                cause = f"declares {self.edges:,} edges; the limit is {limits.MAX_DECLARED_EDGES:,}"
                raise log.error(cause, self.line)
            self._check_isolated(self.edges, log)
        return self

    def check_found(self, found: int, log: InputLog) -> None:
        """Too few edges mean a file cut short. Too many only mean that someone added to it."""
        if self.edges is not None and found != self.edges:
            cause = f"declares {counted(self.edges, 'edge')} but has {found:,}"
            if found < self.edges and log.options.on_bad_row == "fail":
                advice = "the file may be cut short (--on-bad-row skip reads it as it is)"
                raise log.error(f"{cause}; {advice}", self.line)
            log.notice(f"line {self.line} {cause}")
        self._check_isolated(found, log)

    def _check_isolated(self, edges: int, log: InputLog) -> None:
        if self.vertices > 2 * edges + limits.MAX_ISOLATED_VERTICES:
            cause = (
                f"declares {self.vertices:,} vertices for {counted(edges, 'edge')}; the limit is "
                f"{limits.MAX_ISOLATED_VERTICES:,} vertices beyond two for each edge"
            )
            raise log.error(cause, self.line)

    def numbers(self, fields: Fields, faults: Faults) -> Counts:
        """The vertices in `fields`, which must be numbers from 1 to the declared count."""
        numbers = fields.whole_numbers()
        faults.add(
            (numbers < 1) | (numbers > self.vertices),
            lambda row: (
                f"the vertex {excerpt(fields.text(row))} is not a number from 1 to "
                f"{self.vertices}, as line {self.line} declares"
            ),
        )
        return numbers

    def declare(self, first: int = 1) -> Iterator[LabelledEdges]:
        """All the vertices. Call it after the edges, so that a false count allocates nothing."""
        end = first + self.vertices
        for start in range(first, end, limits.BATCH_ROWS):
            yield only_vertices(np.arange(start, min(start + limits.BATCH_ROWS, end)))


def only_vertices(labels: LabelColumn) -> LabelledEdges:
    return LabelledEdges(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0), labels)
