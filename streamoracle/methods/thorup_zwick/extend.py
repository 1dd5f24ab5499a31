"""Starting from an earlier oracle when its stream has grown.

New edges only shorten distances and lower thresholds, so every stored entry is still the length of
a real path. If the earlier tables were stable, only entries at the ends of new edges can improve
anything, and the build's cost follows what they change.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from streamoracle.compute.threads import available_threads, map_ahead
from streamoracle.edges.batch import MISSING, Vertices, vertices_where
from streamoracle.edges.entries import Rows
from streamoracle.edges.survey import Survey
from streamoracle.index.snapshot import Snapshot
from streamoracle.methods.earlier import earlier_numbers
from streamoracle.methods.thorup_zwick.levels import Levels, draw_levels, uniform_levels
from streamoracle.methods.thorup_zwick.plan import EarlierTables
from streamoracle.request.request import Request
from streamoracle.sources.source import Source
from streamoracle.store.packing import nearest_hubs, unpack
from streamoracle.tables.phase import Block, Prior

_MOST_GROWTH = 2  # times the vertices that the levels were drawn for
_BLOCK_ENTRIES = 1 << 18


class Start(NamedTuple):
    levels: Levels
    drawn_for: int  # vertices
    tables: EarlierTables = EarlierTables()


def starting_point(source: Source, k: int, epsilon: float, request: Request) -> Start:
    """Levels for a build, and the earlier oracle's tables if they can be used."""
    survey, options = source.survey, request.options
    if request.earlier is not None and (numbers := earlier_numbers(source, request)) is not None:
        file = request.earlier
        file.check()
        drawn_for = file.description.levels_drawn_for
        if (levels := extended_levels(file, survey, numbers)) is not None:
            return Start(levels, drawn_for, _Earlier(file, numbers).tables(survey, epsilon))
        request.observer.notice(
            f"the graph has grown from {drawn_for:,} to {survey.vertices:,} vertices, too many for "
            "the earlier levels' size bound: redrawing the levels and building from nothing"
        )
    return Start(draw_levels(survey, k, options.seed, options.sampling), survey.vertices)


def extended_levels(file: Snapshot, survey: Survey, numbers: Vertices) -> Levels | None:
    """The earlier levels, and some for the new vertices. None if the graph has outgrown them."""
    drawn_for = file.description.levels_drawn_for
    if survey.vertices > _MOST_GROWTH * drawn_for:
        return None
    # New vertices get random levels too, or a new region would have no pivots near it.
    levels = uniform_levels(survey.keys, drawn_for, file.description.k or 1, file.description.seed)
    levels[numbers] = file.mapped.arrays["levels"]
    return levels


class _Earlier:
    """An earlier oracle's tables in the new vertex numbers."""

    def __init__(self, file: Snapshot, numbers: Vertices) -> None:
        self._file, self._numbers, self._old = file, numbers, file.description
        self._top_hubs = vertices_where(file.mapped.arrays["levels"] == (self._old.k or 1) - 1)
        self._moved = int(numbers[-1]) != len(numbers) - 1

    def tables(self, survey: Survey, epsilon: float) -> EarlierTables:
        assert survey.prefix is not None
        # Tables built through a spanner were stable on other edges than this build may use.
        stable = self._old.stretch_bound is not None and self._old.slack <= 1 + epsilon
        changed = survey.prefix.touched if stable else None
        return EarlierTables(Prior(self._pivots, changed), Prior(self._bunches, changed))

    def _pivots(self) -> Iterator[Block]:
        pivots, distances = nearest_hubs(self._file.mapped.sketches, self._top_hubs)
        for table, (hubs, to_hubs) in enumerate(zip(pivots, distances, strict=True)):
            found = hubs != MISSING
            rows = Rows.from_sizes(found.astype(np.int64), hubs[found], to_hubs[found])
            yield self._block(table, 0, rows)

    def _bunches(self) -> Iterator[Block]:
        sketches = self._file.mapped.sketches
        step = max(1, _BLOCK_ENTRIES * sketches.vertices // max(self._old.entries, 1))

        def blocks(first: int) -> list[Block]:
            levels = unpack(sketches.section(first, first + step), self._top_hubs)
            return [self._block(level, first, rows) for level, rows in enumerate(levels)]

        firsts = range(0, sketches.vertices, step)
        for some in map_ahead(blocks, firsts, min(available_threads(), 2)):
            yield from some
            self._file.mapped.release()

    def _block(self, table: int, first: int, rows: Rows) -> Block:
        if not self._moved:
            return Block(table, first, rows)
        places = self._numbers[first : first + len(rows.size)].astype(np.int64)
        start, size = np.zeros((2, places[-1] - places[0] + 1), np.int64)
        start[places - places[0]], size[places - places[0]] = rows.start, rows.size
        return Block(
            table, int(places[0]), Rows(start, size, self._numbers[rows.hubs], rows.distances)
        )
