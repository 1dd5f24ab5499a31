"""The pass loop.

For each phase that the plan yields: start it, sweep until the engine reports the tables stable,
collect them and send them to the plan. When the budget of passes runs out the remaining phases
still start, and settle over whatever edges are held, but their outcomes say "not finished".
"""

from __future__ import annotations

import time
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import TypeVar

from streamoracle.controller.engine import Engine
from streamoracle.controller.ledger import Step
from streamoracle.controller.observer import Observer
from streamoracle.controller.progress import Progress
from streamoracle.edges.entries import Entries
from streamoracle.edges.runs import runs_of
from streamoracle.edges.survey import Survey
from streamoracle.tables.phase import Block, Outcome, Phase, Plan, Prior
from streamoracle.tables.shard import Report

Result = TypeVar("Result")

_COLLECTED_VERTICES = 1 << 16  # at a time


class Controller:
    """Runs plans on one engine, into one ledger. A `progress` with outcomes resumes a run."""

    def __init__(
        self,
        engine: Engine,
        survey: Survey,
        progress: Progress | None = None,
        observer: Observer | None = None,
        max_passes: int | None = None,
    ) -> None:
        self.progress = progress or Progress()
        self.engine, self._survey = engine, survey
        self._observer = observer or Observer()
        self._max_passes = max_passes
        self._phases = 0

    @property
    def may_stream(self) -> bool:
        return self._max_passes is None or self.progress.ledger.passes < self._max_passes

    def record(self, phase: str, report: Report, seconds: float) -> None:
        """Enter work in the ledger, also such as ran outside a plan."""
        counts = report.edges, report.updates, report.entries, report.cached_edges
        step = Step(None, phase, *counts, seconds)
        self._observer.step(self.progress.ledger.add(step, report.streamed))

    def fill(self, capacity: int) -> None:
        """Set up the edge cache. Call it once, before any plan."""
        self._observer.begin("cache", self._survey.edges)
        started = time.perf_counter()
        if (report := self.engine.fill(capacity, self.may_stream)) is not None:
            self.record("cache", report, time.perf_counter() - started)

    def run(self, plan: Plan[Result]) -> Result:
        """The plan's result. The last phase's tables stay with the engine."""
        outcomes = self.progress.outcomes
        try:
            phase = next(plan)
            while True:
                if self._phases == len(outcomes):
                    outcomes.append(self._run_phase(replace(phase, directed=self._survey.directed)))
                self._phases += 1
                phase = plan.send(outcomes[self._phases - 1])
        except StopIteration as end:
            return end.value

    def _run_phase(self, phase: Phase) -> Outcome:
        report = self._start(phase)
        sweeps, entries = 0, report.entries
        while not report.stable and sweeps != phase.hops:
            streaming = self.engine.needs_stream
            if streaming and not self.may_stream:
                return Outcome(False, self._collect(phase), "spreading")
            entries, report = report.entries, self._sweep(phase, streaming)
            sweeps += 1
            if streaming:
                self.engine.checkpoint(self.progress)
        if report.stable:
            return Outcome(True, self._collect(phase))
        is_spreading = report.entries > entries
        return Outcome(True, self._collect(phase), "spreading" if is_spreading else "improving")

    def _start(self, phase: Phase) -> Report:
        """Taking over stored tables has a line of its own in the ledger."""
        self._observer.begin(phase.name)
        started = time.perf_counter()

        def loaded(prior: Prior) -> Iterator[Block]:
            nonlocal started
            entries = 0
            for block in prior.blocks():
                entries += int(block.rows.size.sum())
                yield block
            cached = self.progress.ledger.cached_edges
            report = Report(streamed=False, entries=entries, cached_edges=cached)
            self.record("loading", report, time.perf_counter() - started)
            started = time.perf_counter()

        if phase.prior is not None:
            phase = replace(phase, prior=phase.prior._replace(blocks=partial(loaded, phase.prior)))
        report = self.engine.start(phase, self._phases)
        self.record(phase.name, report, time.perf_counter() - started)
        return report

    def _sweep(self, phase: Phase, streaming: bool) -> Report:
        self._observer.begin(phase.name, self._survey.edges if streaming else None)
        started = time.perf_counter()
        report = self.engine.sweep()
        self.record(phase.name, report, time.perf_counter() - started)
        return report

    def _collect(self, phase: Phase) -> tuple[Entries, ...]:
        return tuple(self._entries(phase, table) for table in phase.collected)

    def _entries(self, phase: Phase, table: int) -> Entries:
        parts = []
        for run in runs_of(self._survey.vertices, _COLLECTED_VERTICES):
            start, stop = run.start, run.stop
            rows = self.engine.rows(table, start, stop)
            if phase.wanted is not None:
                wanted = phase.wanted if phase.wanted.ndim == 1 else phase.wanted[table]
                rows = rows._replace(size=rows.size * wanted[start:stop])
            parts.append(rows.to_entries(start))
        return Entries.join(parts)
