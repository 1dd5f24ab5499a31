"""Distance sketches and single-source distances on simulated MPC machines."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from streamoracle.controller.controller import Controller
from streamoracle.edges.survey import Survey
from streamoracle.engines.simulation.common.trace import Round
from streamoracle.engines.simulation.mpc.budget import Budget
from streamoracle.engines.simulation.mpc.engine import MpcEngine
from streamoracle.errors import StreamOracleError
from streamoracle.index.sketch_query import answer_two
from streamoracle.index.snapshot import Snapshot
from streamoracle.jobs.result import Result
from streamoracle.methods.thorup_zwick.near_edges import with_near_edges
from streamoracle.request.mpc_options import MpcOptions
from streamoracle.request.options import DEFAULT_K, LARGEST_K, BuildOptions
from streamoracle.request.request import Request
from streamoracle.shortcuts.prepare import Prepared, paper_shape, through_spanner, with_hopset
from streamoracle.sources.simulated import SimulatedSource
from streamoracle.sources.source import Source
from streamoracle.store.packing import pack


class MpcSimulation(SimulatedSource):
    engine: MpcEngine

    def __init__(self, local: Source, request: Request, mpc: MpcOptions, sketches: bool) -> None:
        """The machines are sized for `sketches`, or else for single-source distances."""
        super().__init__(local)
        self._mpc, self._budget = mpc, _checked_budget(self.survey, request.options, mpc, sketches)
        lanes = mpc.lanes(self.survey.vertices, request.options.k or DEFAULT_K)
        self.engine = MpcEngine(self.read_input(), self._budget, lanes)

    def prepare(self, controller: Controller, survey: Survey, request: Request) -> Prepared:
        budget, seed, prepared = self._budget, request.options.seed, Prepared()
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

    def query(self, built: Snapshot, source: object, target: object) -> tuple[float, float]:
        """Find (lower, upper) from the sketches on their machines, in two more rounds."""
        first, second = map(self.survey.labels.find, (source, target))
        rows, near_edges = self.engine.fetch_sketches(first, second)
        if first == second:
            return 0.0, 0.0
        is_dense = built.mapped.sketches.top.size > 0
        both = pack(rows, np.unique(rows[-1].hubs if is_dense else rows[-1].hubs[:0]), whole=False)
        if built.description.near_edges is not None:
            vertices = np.array([first, second], np.uint32)
            both = with_near_edges(both, vertices, near_edges, built.mapped.arrays["levels"])
        return answer_two(both.section(0, 1), both.section(1, 2), built.index.guarantee)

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


def _checked_budget(
    survey: Survey, options: BuildOptions, mpc: MpcOptions, sketches: bool
) -> Budget:
    """Refuse machines that are too small, and name each option that would be enough by itself."""
    vertices, gamma, constant = survey.vertices, mpc.gamma, mpc.constant

    def budget_at(k: int) -> Budget:
        """As in the paper, `polylog` goes through a (4k − 1)-spanner."""
        spanner = options.spanner or (2 * k if mpc.variant == "polylog" else None)
        shape = paper_shape(replace(options, k=k), survey) if options.hopset else None
        levels = k if sketches else None
        return Budget(vertices, survey.edges, gamma, constant, levels, shape, spanner)

    k = options.k or DEFAULT_K
    if (budget := budget_at(k)).fits:
        return budget
    words, need = budget.greatest_need()
    gammas = (step / 100 for step in range(math.ceil(gamma * 100), 101))
    remedies = {
        "--gamma": next((each for each in gammas if replace(budget, gamma=each).fits), None),
        "-k": next((each for each in range(k + 1, LARGEST_K + 1) if budget_at(each).fits), None),
        "--constant": math.ceil(words / vertices**gamma),
    }
    advice = " or ".join(f"{flag} {value}" for flag, value in remedies.items() if value)
    raise StreamOracleError(
        f"gamma = {gamma:g} is too small: a machine has {constant:g} × {vertices:,}^{gamma:g} = "
        f"{budget.words:,} words, and needs {words:,} to have room for {need}. Use {advice}"
    )


class MpcDistances(NamedTuple):
    """Distances as `sssp` returns them, with the counts in their `info`, and every round."""

    result: Result
    trace: list[Round]
