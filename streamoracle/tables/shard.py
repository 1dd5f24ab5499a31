"""One worker's whole state: its share of the current phase's tables, and an edge cache.

A phase goes `open`, any number of `load`, `seed`, then passes until a report says stable. A pass is
`begin_pass`, `relax` for each batch of the stream, `end_pass`; while `needs_stream` is False it
takes no batches. A pass that is broken off leaves valid tables: just begin another.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamoracle.compute.threads import in_parallel
from streamoracle.edges.batch import Edges
from streamoracle.edges.entries import Rows
from streamoracle.edges.graph import Graph
from streamoracle.tables.cache import EdgeCache
from streamoracle.tables.phase import Block, Phase
from streamoracle.tables.pool import merge_rows
from streamoracle.tables.table import Gains, Setting, Table

_WORTH_A_THREAD = 1 << 13  # vertices
_BLOCK_VERTICES = 1 << 12


class Report(NamedTuple):
    """What one step did, on one shard or on all."""

    streamed: bool  # it was a pass over the stream
    edges: int = 0  # read from the stream
    updates: int = 0
    entries: int = 0
    cached_edges: int = 0  # the most so far, in any one shard
    stable: bool = False  # the stop rule holds

    @classmethod
    def combine(cls, phase: Phase, reports: Sequence[Report]) -> Report:
        """The shards' reports as one. Tables that all shards hold whole count once."""
        count = sum if any(table.kind.sharded for table in phase.tables) else max
        return cls(
            streamed=any(report.streamed for report in reports),
            edges=max(report.edges for report in reports),
            updates=count(report.updates for report in reports),
            entries=count(report.entries for report in reports),
            cached_edges=max(report.cached_edges for report in reports),
            stable=all(report.stable for report in reports),
        )


class Shard:
    def __init__(
        self,
        vertices: int,
        cache: EdgeCache,
        index: int,
        count: int,
        threads: int,
        tell: Callable[[str], None] = lambda _: None,
    ):
        self.cache = cache
        self.tables: list[Table] = []  # those that are relaxed, and then the selections
        self._relaxed: list[Table] = []
        self._selections: list[Table] = []
        self._vertices = vertices
        self._setting = Setting(0.0, threads, index, count, tell=tell)
        self._phase = Phase("", ())
        self._graph: Graph | None = None
        self._graph_of: tuple[Edges, ...] = ()
        self._in_pass = self._has_selected = False
        self._read = self._updates = self._selected = 0

    @property
    def needs_stream(self) -> bool:
        return self._phase.reads_input and not self.cache.complete

    def open(self, phase: Phase) -> None:
        """Drop the last phase's tables and make this one's, empty."""
        self._phase, self.tables, self._relaxed, self._selections = phase, [], [], []
        self._in_pass = self._has_selected = False
        setting = self._setting._replace(epsilon=phase.epsilon, directed=phase.directed)
        self._relaxed = [table.kind(table.arrays, setting) for table in phase.tables]
        setting = setting._replace(others=self._relaxed)
        self._selections = [table.kind(table.arrays, setting) for table in phase.selections]
        self.tables = self._relaxed + self._selections

    def load(self, block: Block, changed: NDArray[np.bool_] | None = None) -> None:
        """A checkpoint may come from a run with selections that this one does without."""
        if block.table < len(self.tables):
            self.tables[block.table].load(block.first, block.rows, changed)

    def rows(self, table: int, start: int, stop: int) -> Rows:
        return self.tables[table].rows(start, stop)

    def seed(self) -> Report:
        """Enter the sources and settle. If all edges are held, that is the end of the phase."""
        graph = self._held_graph()
        # A sharded table spreads its sources over the threads. Any other is one search.
        alone = any(table.sharded for table in self._relaxed) or self._vertices < _WORTH_A_THREAD
        threads = 1 if alone else self._setting.threads
        updates = sum(in_parallel(lambda table: table.seed(graph), self._relaxed, threads))
        for selection in self._selections:
            selection.seed(graph)
        if self.cache.complete:
            self._select(self.cache.edges())
        stable = self._phase.hops is None and not self.needs_stream
        return self._report(streamed=False, edges=0, updates=updates, stable=stable)

    def begin_pass(self) -> None:
        if self._in_pass:  # edges that the broken pass never reached must not be skipped as old
            for table in self._relaxed:
                table.mark_all_changed()
        self._in_pass, self._read, self._updates, self._selected = True, 0, 0, 0
        for table in self._relaxed:
            table.begin_pass(synchronous=self._phase.hops is not None)

    def relax(self, batch: Edges) -> None:
        self._read += batch.size
        if not self._has_selected:
            self._select(batch)
        if not self._phase.stream:
            return
        gains = self._relax(batch)
        if self.cache.capacity and self._phase.hops is None:
            self.cache.admit(batch, gains, self._count_support)

    def end_pass(self) -> Report:
        """The stop rule: the tables are stable if the whole pass improved nothing."""
        if self._phase.hops is not None:
            if self._phase.hop_rule == "exact":
                self._relax(self._phase.held)
            if self._phase.stream and self.cache.complete:
                self._relax(self.cache.edges())
        stable, self._in_pass, self._has_selected = not self._updates, False, True
        if not stable and (graph := self._held_graph()) is not None:
            self._updates += sum(table.settle(graph) for table in self._relaxed)
        return self._report(self.needs_stream, self._read, self._updates + self._selected, stable)

    def blocks(self, step: int) -> Iterator[Block]:
        """This shard's part of a checkpoint."""
        return checkpoint_blocks(self._phase, self._vertices, self.rows, step)

    def _select(self, batch: Edges) -> None:
        for selection in self._selections:
            selection.relax(batch, gains := np.zeros(batch.size, np.uint32))
            self._selected += int(gains.sum())

    def _relax(self, batch: Edges) -> Gains:
        gains = np.zeros(batch.size, np.uint32)
        for table in self._relaxed:
            table.relax(batch, gains)
        self._updates += int(gains.sum())
        return gains

    def _count_support(self, edges: Edges) -> Gains:
        support = np.zeros(edges.size, np.uint32)
        for table in self._relaxed:
            table.count_support(edges, support)
        return support

    def _held_graph(self) -> Graph | None:
        """What tables settle over: the edges in memory whose hops are not limited."""
        phase = self._phase
        cached = [self.cache.edges()] if phase.stream and phase.hops is None else []
        held = [phase.held] if phase.hops is None or phase.hop_rule == "held are free" else []
        if not (parts := tuple(edges for edges in (*cached, *held) if edges.size)):
            return None
        if [*map(id, parts)] != [*map(id, self._graph_of)]:
            self._graph, self._graph_of = None, parts  # free the old one first
            edges = parts[0] if len(parts) == 1 else Edges.join(parts)
            self._graph = Graph.from_edges(self._vertices, edges, self._phase.directed)
        return self._graph

    def _report(self, streamed: bool, edges: int, updates: int, stable: bool) -> Report:
        entries = sum(table.entries for table in self._relaxed)
        # Edges that a plan picks from the stream, pass after pass, stand in for the cache.
        picked = self._phase.held.size if self._phase.collect == "selections" else 0
        return Report(streamed, edges, updates, entries, max(self.cache.peak, picked), stable)


def combine_rows(phase: Phase, table: int, parts: Sequence[Rows]) -> Rows:
    """One table's rows for the same vertices from each shard, as the whole table's."""
    kind, arrays = phase.specs[table].kind, phase.specs[table].arrays
    if kind.sharded:
        return merge_rows(parts)
    return kind.merged(arrays, parts) if len(parts) > 1 else parts[0]


def is_divisible(phase: Phase) -> bool:
    """Whether shards that hold the same tables may each read a part of the stream."""
    selections = [table.kind.divisible for table in phase.selections]
    is_sharded = any(table.kind.sharded for table in phase.tables)
    return bool(selections) and all(selections) and not (phase.stream or is_sharded)


def checkpoint_blocks(
    phase: Phase, vertices: int, rows: Callable[[int, int, int], Rows], step: int = _BLOCK_VERTICES
) -> Iterator[Block]:
    """The tables that `rows` reads, in pieces of `step` vertices that `Shard.load` takes.

    A hop-limited phase has none. It starts again instead, or its hops would count twice.
    """
    if phase.hops is not None:
        return
    for table, spec in enumerate(phase.specs):
        if not spec.kind.checkpointed:
            continue
        for first in range(0, vertices, step):
            yield Block(table, first, rows(table, first, first + step).compact())
