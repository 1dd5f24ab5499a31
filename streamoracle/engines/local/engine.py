"""The engine that holds every shard in this process. One replay of the stream feeds them all."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

from streamoracle.controller.engine import Engine, Fetch
from streamoracle.controller.progress import Progress
from streamoracle.edges.batch import Edges
from streamoracle.edges.entries import Rows
from streamoracle.edges.survey import Survey
from streamoracle.engines.local.checkpoint import CheckpointFile
from streamoracle.tables.cache import EdgeCache
from streamoracle.tables.phase import Phase, Prior
from streamoracle.tables.shard import Report, Shard, checkpoint_blocks, combine_rows


class LocalEngine(Engine):
    """See `controller.engine.Engine`."""

    def __init__(
        self,
        survey: Survey,
        replay: Callable[[], Iterable[Edges]],
        shards: int = 1,
        threads: int = 1,
        checkpoints: CheckpointFile | None = None,
        tell: Callable[[str], None] = lambda _: None,
    ) -> None:
        self._survey, self._replay, self._checkpoints = survey, replay, checkpoints
        self._shards = [
            Shard(survey.vertices, EdgeCache(survey.vertices, 0), index, shards, threads, tell)
            for index in range(shards)
        ]
        self._phase = Phase("", ())
        self._resumed_phase: int | None = None
        self._surveyed: Edges | None = None

    def keep(self, edges: Edges) -> None:
        """The whole stream, if the first pass had room for it: filling then needs no pass."""
        self._surveyed = edges

    def resume(self, progress: Progress) -> None:
        """Start the phase that `progress` had reached from the checkpoint's tables."""
        self._resumed_phase = len(progress.outcomes)

    def fill(self, capacity: int, may_stream: bool) -> Report | None:
        surveyed, self._surveyed = self._surveyed, None
        filled = EdgeCache(self._survey.vertices, capacity, self._survey.directed)
        if surveyed is not None and surveyed.size <= capacity:
            filled.hold(surveyed, complete=True)
            read = 0
        elif capacity and may_stream:
            read = filled.fill(self._replay(), self._survey.edges)
        else:
            return None
        for shard in self._shards:
            shard.cache = EdgeCache(self._survey.vertices, capacity, self._survey.directed)
            shard.cache.hold(filled.edges(), filled.complete)
        return Report(streamed=read > 0, edges=read, cached_edges=filled.peak)

    def start(self, phase: Phase, number: int) -> Report:
        self._phase, prior = phase, phase.prior
        if self._checkpoints is not None and number == self._resumed_phase:
            prior = Prior(self._checkpoints.blocks, changed=None)
        for shard in self._shards:
            shard.open(phase)
        if prior is not None:
            for block in prior.blocks():
                for shard in self._shards:
                    shard.load(block, prior.changed)
        return Report.combine(phase, [shard.seed() for shard in self._shards])

    @property
    def needs_stream(self) -> bool:
        return self._shards[0].needs_stream

    def sweep(self) -> Report:
        for shard in self._shards:
            shard.begin_pass()
        for batch in self._replay() if self.needs_stream else ():
            for shard in self._shards:
                shard.relax(batch)
        return Report.combine(self._phase, [shard.end_pass() for shard in self._shards])

    def rows(self, table: int, start: int, stop: int) -> Rows:
        parts = [shard.rows(table, start, stop) for shard in self._shards]
        return combine_rows(self._phase, table, parts)

    def read_blocks(self, tables: range, blocks: Sequence[range]) -> Iterator[Fetch]:
        """Rows are gathered by the thread that packs them, and so are still in its cache."""
        turn = threading.Lock()  # a table may tidy its rows as they are read

        def fetch(block: range) -> list[Rows]:
            with turn:
                return [self.rows(table, block.start, block.stop) for table in tables]

        return (partial(fetch, block) for block in blocks)

    def checkpoint(self, progress: Progress) -> None:
        file = self._checkpoints
        if file is not None and file.schedule.is_due(progress.ledger.steps[-1].entries):
            file.save(progress, checkpoint_blocks(self._phase, self._survey.vertices, self.rows))
