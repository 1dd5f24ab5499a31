"""What makes a simulated network a `controller.engine.Engine`.

The machines hold the whole input from the start, so there is no edge cache to fill and no sweep is
a pass over the stream. Their cost is in the trace instead.
"""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from streamoracle.controller.engine import Engine
from streamoracle.controller.progress import Progress
from streamoracle.edges.batch import Edges
from streamoracle.edges.entries import Rows
from streamoracle.engines.simulation.common.state import State
from streamoracle.engines.simulation.common.trace import Trace
from streamoracle.tables.near_edges import NearEdgeTable
from streamoracle.tables.phase import Phase
from streamoracle.tables.shard import Report
from streamoracle.tables.table import Setting


class SimulatedEngine(Engine, ABC):
    needs_stream = False
    _state: State

    def __init__(self, edges: Edges, trace: Trace) -> None:
        self.trace = trace
        self._edges = edges.take(edges.sources != edges.targets)
        self._heaviest = float(self._edges.weights.max(initial=0))
        self._laid_out: Phase | None = None
        self._near_edges: Rows | None = None

    def fill(self, capacity: int, may_stream: bool) -> Report | None:
        return None

    def start(self, phase: Phase, number: int) -> Report:
        if not _same_graph(self._laid_out, phase):
            self.trace.phase, self._laid_out = "layout", phase
            self._lay_out(self._edges if phase.stream else Edges.empty(), phase.held)
        self.trace.phase = phase.name
        self._near_edges = None
        return self._report(self._begin(phase))

    def sweep(self) -> Report:
        return self._report(self._advance())

    def checkpoint(self, progress: Progress) -> None:
        """A simulation that is cut short starts again."""

    def rows(self, table: int, start: int, stop: int) -> Rows:
        """Near edges are chosen when they are first asked for, in rounds of their own."""
        phase = self._state.phase
        if table < len(phase.tables):
            return self._rows(table, start, stop)
        if self._near_edges is None:
            self.trace.phase = phase.specs[table].kind.name
            near_edges = NearEdgeTable(phase.specs[table].arrays, Setting())
            self._near_edges = self._choose_near_edges(near_edges)
        return self._near_edges.section(start, stop)

    def _report(self, stable: bool) -> Report:
        if stable or self._state.phase.hops is not None:  # the phase may end here
            self.trace.note_explorations(int(self._state.sizes().max()))
        return self._state.report(stable)

    def _rows(self, table: int, start: int, stop: int) -> Rows:
        """Reading the machines' tables from outside the model takes no round."""
        return self._state.tables[table].rows(start, stop)

    @abstractmethod
    def _choose_near_edges(self, table: NearEdgeTable) -> Rows:
        """Fill the table from the input's edges. Returns all of its rows."""

    @abstractmethod
    def _lay_out(self, given: Edges, held: Edges) -> None:
        """Bring the input's edges, and those that a plan made, to where the phases need them."""

    @abstractmethod
    def _begin(self, phase: Phase) -> bool:
        """Make the phase's `_state`. Returns whether the machines know it to be stable already."""

    @abstractmethod
    def _advance(self) -> bool:
        """Run some rounds, or one hop if hops are limited. Returns whether the phase is stable."""


def _same_graph(one: Phase | None, other: Phase) -> bool:
    if one is None or one.stream != other.stream:
        return False
    return all(np.array_equal(one.held[column], other.held[column]) for column in range(3))
