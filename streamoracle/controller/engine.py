"""What the controller needs from an engine. An engine moves edges and state, and no more."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Protocol

from streamoracle.controller.progress import Progress
from streamoracle.edges.entries import Rows
from streamoracle.tables.phase import Phase
from streamoracle.tables.shard import Report

Fetch = Callable[[], list[Rows]]


class Engine(Protocol):
    """Holds the tables of one phase at a time, over a stream that has been surveyed."""

    block_entries: int = 1 << 18  # for `read_blocks`; so many stay in the processor's cache

    def fill(self, capacity: int, may_stream: bool) -> Report | None:
        """Give each shard an edge cache and fill it, by a pass if allowed. None if nothing ran."""

    def start(self, phase: Phase, number: int) -> Report:
        """Make and seed the tables of the plan's `number`th phase, counting from 0.

        They start from this phase's checkpoint if the engine has one, else from `phase.prior`.
        """

    @property
    def needs_stream(self) -> bool:
        """Whether `sweep` would be a pass over the stream, and not over held edges alone."""

    def sweep(self) -> Report:
        """Relax every edge once, then settle."""

    def rows(self, table: int, start: int, stop: int) -> Rows:
        """Some vertices' entries in one of the tables, from all shards."""

    def read_blocks(self, tables: range, blocks: Sequence[range]) -> Iterator[Fetch]:
        """For each run of vertices, a function that gives its rows in these tables.

        Any thread may call it, so an engine can leave work such as decoding to it.
        """
        for block in blocks:
            rows = [self.rows(table, block.start, block.stop) for table in tables]
            yield rows.copy

    def checkpoint(self, progress: Progress) -> None:
        """Called after each pass. Store `progress` and the tables, as often as is worth it."""
