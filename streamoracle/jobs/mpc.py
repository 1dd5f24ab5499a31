"""Distance sketches and single-source distances on simulated MPC machines."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from streamoracle.controller.controller import Controller
from streamoracle.edges.survey import Survey
from streamoracle.engines.simulation.common.trace import Round, load_spread
from streamoracle.engines.simulation.mpc.budget import Budget
from streamoracle.engines.simulation.mpc.engine import MpcEngine
from streamoracle.errors import StreamOracleError
from streamoracle.index.sketch_query import answer_two
from streamoracle.index.snapshot import Snapshot
from streamoracle.jobs.result import Result
from streamoracle.jobs.simulation import Simulation
from streamoracle.methods.thorup_zwick.near_edges import with_near_edges
from streamoracle.request.mpc_options import MpcOptions
from streamoracle.request.options import DEFAULT_K, LARGEST_K, BuildOptions
from streamoracle.request.request import Request
from streamoracle.shortcuts.parameters import Theorem, simulation_shapes
from streamoracle.shortcuts.prepare import Prepared, with_hopset
from streamoracle.sources.source import Source
from streamoracle.store.packing import pack


class MpcSimulation(Simulation):
    engine: MpcEngine

    def __init__(self, local: Source, request: Request, mpc: MpcOptions, sketches: bool) -> None:
        """The machines are sized for `sketches`, or else for single-source distances."""
        self._mpc, self._budget = mpc, _checked_budget(local.survey, request.options, mpc, sketches)
        super().__init__(local, request, self._budget.spanner)
        lanes = mpc.lanes(self.survey.vertices, request.options.k or DEFAULT_K)
        self.engine = MpcEngine(self.input, self._budget, lanes)

    def prepare(self, controller: Controller, survey: Survey, request: Request) -> Prepared:
        prepared = super().prepare(controller, survey, request)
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
            "peak_total_words": cluster.peak_total_memory,
            "peak_round_io_words": summary.pop("peak_load"),
            "load_spread": load_spread(cluster.traffic),
            **summary,
        }

    def _with_hopset(
        self, controller: Controller, request: Request, prepared: Prepared
    ) -> Prepared:
        shape = self._budget.hopset
        assert shape is not None
        return with_hopset(controller, self.survey, shape, request.options.seed, prepared)


def _checked_budget(
    survey: Survey, options: BuildOptions, mpc: MpcOptions, sketches: bool
) -> Budget:
    """Refuse machines that are too small, and name each option that would be enough by itself."""
    vertices, gamma, constant = survey.vertices, mpc.gamma, mpc.constant

    theorem: Theorem = "sketches" if sketches else "one source"
    if mpc.variant == "polylog":
        theorem = "through a spanner"

    def budget_at(k: int, gamma: float = gamma) -> Budget:
        """With the first hopset that fits. As in the paper, `polylog` has a (4k − 1)-spanner."""
        spanner = options.spanner or (2 * k if mpc.variant == "polylog" else None)
        plain = Budget(
            vertices, survey.edges, gamma, constant, k if sketches else None, None, spanner
        )
        if not options.hopset:
            return plain
        shapes = simulation_shapes(replace(options, k=k), vertices, "mpc", theorem)
        budgets = [replace(plain, hopset=shape) for shape in shapes]
        return min(budgets, key=lambda budget: max(budget.greatest_need()[0], budget.words))

    k = options.k or DEFAULT_K
    if (budget := budget_at(k)).fits:
        return budget
    words, need = budget.greatest_need()
    gammas = (step / 100 for step in range(math.ceil(gamma * 100), 101))
    remedies = {
        "--gamma": next((each for each in gammas if budget_at(k, each).fits), None),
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
