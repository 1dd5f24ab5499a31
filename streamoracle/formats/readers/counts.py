"""Edge lists that open with the number of vertices, of edges, or both."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from streamoracle.edges.batch import LabelledEdges
from streamoracle.formats import arrow
from streamoracle.formats.display import counted, excerpt
from streamoracle.formats.infer.heading import is_whole
from streamoracle.formats.infer.preamble import SAMPLE_ROWS, Preamble
from streamoracle.formats.input_log import InputLog, select
from streamoracle.formats.readers.declared import Sizes
from streamoracle.formats.text.rows import Fields

_BEYOND_CHANCE = 20  # a first edge hardly ever equals both counts of a graph with this many edges


@dataclass
class Tally:
    """The edges that went by, and the range of their labels if those are all plain numbers."""

    edges: int = 0
    lowest: int = 2**62
    highest: int = 0

    def watch(self, batch: LabelledEdges) -> LabelledEdges:
        self.edges += len(batch.weights)
        for labels in (batch.sources, batch.targets):
            fields = Fields.of(arrow.as_text(labels))
            numbers = fields.whole_numbers()
            is_padded = (fields.data[fields.starts] <= ord("0")) & (fields.ends - fields.starts > 1)
            self.lowest = int(np.where(is_padded, -1, numbers).min(initial=self.lowest))
            self.highest = int(numbers.max(initial=self.highest))
        return batch

    def declare(self, sizes: Sizes) -> Iterator[LabelledEdges]:
        """The declared vertices, where the labels show whether they are counted from 0 or 1."""
        if self.lowest == 0 and self.highest < sizes.vertices:
            yield from sizes.declare(first=0)
        elif self.lowest >= 1 and self.highest <= sizes.vertices:
            yield from sizes.declare(first=1)


def after_count_lines(
    batches: Iterator[LabelledEdges], preamble: Preamble, log: InputLog
) -> Iterator[LabelledEdges]:
    """Pass the edges on, hold them to the counts above them, and add isolated vertices."""
    numbers = [int(cell) for row in preamble.counts for cell in row.cells]
    line = preamble.counts[0].line
    sizes = Sizes(numbers[0], numbers[-1] if len(numbers) > 1 else None, line).check_limits(log)
    log.describe(f"counts on line {line}")
    tally = Tally()
    yield from map(tally.watch, batches)
    found = tally.edges + log.skipped_rows
    if sizes.edges is None and sizes.vertices == found:
        return  # a lone number counts either the edges or the vertices
    if sizes.edges is None:
        counts_fit = tally.highest <= sizes.vertices
    else:
        counts_fit = found in (sizes.edges, 2 * sizes.edges)
    if not counts_fit:
        cause = (
            f"{excerpt(' '.join(map(str, numbers)))} is neither an edge like those below nor a "
            f"count of them ({counted(found, 'edge')} found): the file may be cut short; "
            f"--skip-rows {preamble.counts[-1].line} ignores the line"
        )
        if log.options.on_bad_row == "fail":
            raise log.error(cause, line)
        log.notice(f"line {line}: {cause}")
        return
    sizes._replace(edges=None).check_found(found, log)
    yield from tally.declare(sizes)


def may_open_with_counts(preamble: Preamble, is_all_there: bool) -> bool:
    """Whether the first row, although shaped like an edge, fits the rest as their counts."""
    heading = preamble.heading
    if heading.names or len(heading.rows) < 4 or heading.width not in (2, 3):
        return False
    first, *rest = heading.rows
    labels = [label for row in rest for label in row[:2]]
    if len(first) != heading.width or not all(map(is_whole, [*first, *labels])):
        return False
    vertices, edges = int(first[0]), int(first[-1])
    if (len(first) == 3 and first[0] != first[1]) or max(map(int, labels)) > vertices:
        return False
    return (
        edges == len(rest) if is_all_there and len(rest) < SAMPLE_ROWS - 1 else edges >= len(rest)
    )


def after_possible_counts(
    batches: Iterator[LabelledEdges], preamble: Preamble, log: InputLog
) -> Iterator[LabelledEdges]:
    """Hold the first row back until the rest show whether it is an edge or counts them."""
    first = preamble.heading.rows[0]
    sizes = Sizes(int(first[0]), int(first[-1]), preamble.place)
    opening = next(batch for batch in batches if len(batch.weights))
    tally = Tally()
    yield tally.watch(select(opening, np.arange(1, len(opening.weights))))
    yield from map(tally.watch, batches)
    if tally.edges + log.skipped_rows != sizes.edges or tally.highest > sizes.vertices:
        yield select(opening, np.arange(1))
        return
    if tally.edges <= sizes.vertices and tally.edges < _BEYOND_CHANCE:
        raise log.error(
            f"{excerpt(' '.join(first))} may be an edge, or the counts of vertices and edges; pass "
            f"--skip-rows {preamble.place} if it counts, or --format whitespace if it is an edge",
            preamble.place,
        )
    log.describe(f"counts on line {preamble.place}")
    yield from tally.declare(sizes.check_limits(log))
