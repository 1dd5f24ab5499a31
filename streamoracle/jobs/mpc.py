"""Distance sketches and single-source distances on simulated MPC machines."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from streamoracle.controller.controller import Controller
from streamoracle.edges.survey import Survey
from streamoracle.engines.simulation.common.trace import Round
from streamoracle.engines.simulation.mpc.engine import MpcEngine
from streamoracle.jobs.mpc_budget import Setup
from streamoracle.jobs.result import Result
from streamoracle.methods.thorup_zwick.near_edges import with_near_edges
from streamoracle.oracle.oracle import Oracle, stored
from streamoracle.oracle.packing import pack
from streamoracle.oracle.query import answer_two
from streamoracle.request.request import Request
from streamoracle.shortcuts.prepare import Prepared, through_spanner, with_hopset
from streamoracle.sources.simulated import SimulatedSource
from streamoracle.sources.source import Source


class MpcSimulation(SimulatedSource):
    engine: MpcEngine

    def __init__(self, local: Source, setup: Setup) -> None:
        super().__init__(local)
        self._mpc, self._budget = setup.mpc, setup.checked_budget()
        lanes = setup.mpc.lanes(self.survey.vertices, setup.k)
        self.engine = MpcEngine(self.read_input(), self._budget, lanes)

    def prepare(self, controller: Controller, survey: Survey, request: Request) -> Prepared:
        budget, seed, prepared = self._budget, request.options.seed, Prepared.plain()
        if budget.spanner is not None:
            prepared = through_spanner(controller, survey, budget.spanner, seed)
        if budget.hopset is not None:
            prepared = with_hopset(controller, survey, budget.hopset, seed, prepared)
        if self._mpc.variant == "polylog" and self.engine.lanes_for(prepared.graph.held) == 1:
            request.observer.notice(
                f"the graph is too sparse to free any space: spanner and hopset have "
                f"{prepared.graph.held.size:,} edges against its {survey.edges:,}, and a second "
                "lane needs half as many. The standard variant gives a better stretch"
            )
        return prepared

    def details(self) -> dict[str, Any]:
        cluster, summary = self.engine.cluster, self.engine.trace.summary()
        return {
            **super().details(),
            "model": "mpc",
            "variant": self._mpc.variant,
            "gamma": float(self._mpc.gamma),
            "constant": float(self._mpc.constant),
            "alpha": self.engine.lanes,
            "machines": cluster.machines,
            "machine_words": cluster.words,
            "peak_machine_words": cluster.peak_memory,
            "peak_round_io_words": summary.pop("peak_load"),
            **summary,
        }


class MpcSketches:
    """The sketches of a simulation: as an oracle, and still on their machines."""

    def __init__(self, oracle: Oracle, simulation: MpcSimulation) -> None:
        self.oracle, self._simulation = oracle, simulation

    @property
    def trace(self) -> list[Round]:
        """Every round so far, those of queries too."""
        return self._simulation.engine.trace.rounds

    def query(self, source: object, target: object) -> tuple[float, float]:
        """(lower, upper), as `Oracle.bounds` gives them, in two more rounds on the machines."""
        first, second = map(self._simulation.survey.labels.find, (source, target))
        rows, near_edges = self._simulation.engine.fetch_sketches(first, second)
        if first == second:
            return 0.0, 0.0
        file = stored(self.oracle)
        is_dense = file.sketches.top.size > 0
        both = pack(rows, np.unique(rows[-1].hubs if is_dense else rows[-1].hubs[:0]), whole=False)
        if file.description.near_edges is not None:
            vertices = np.array([first, second], np.uint32)
            both = with_near_edges(both, vertices, near_edges, file.arrays["levels"])
        return answer_two(both.section(0, 1), both.section(1, 2), file.layout.guarantee)


class MpcDistances(NamedTuple):
    """Distances as `sssp` returns them, with the counts in their `info`, and every round."""

    result: Result
    trace: list[Round]
