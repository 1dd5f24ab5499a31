"""Jobs in the simulated Congested Clique: an oracle, distances, or a spanner to gather."""

from __future__ import annotations

from typing import Any

from streamoracle.controller.controller import Controller
from streamoracle.engines.simulation.clique.engine import CliqueEngine
from streamoracle.engines.simulation.common.trace import load_spread
from streamoracle.jobs.result import Result, edge_result, run_facts
from streamoracle.jobs.simulation import Simulation
from streamoracle.plans.skeleton_hopset import hop_bound, skeleton_hopset_plan
from streamoracle.request.request import Request
from streamoracle.shortcuts.parameters import simulation_shapes
from streamoracle.shortcuts.prepare import Prepared, with_hopset
from streamoracle.sources.source import Source
from streamoracle.tables.links import in_order

_HOPSET_ERROR = 1.0  # sets the hop bound if epsilon is 0, and adds no error to the oracle


class CliqueSimulation(Simulation):
    engine: CliqueEngine

    def __init__(self, local: Source, request: Request, hopset_kind: str | None) -> None:
        super().__init__(local, request, request.options.spanner)
        self._hopset_kind, multiplies = hopset_kind, hopset_kind == "censor-hillel"
        self.engine = CliqueEngine(self.input, self.survey.vertices, multiplies)

    def _with_hopset(
        self, controller: Controller, request: Request, prepared: Prepared
    ) -> Prepared:
        survey, options = self.survey, request.options
        if self._hopset_kind == "censor-hillel":
            hops = hop_bound(survey.vertices, options.epsilon or _HOPSET_ERROR)
            plan = skeleton_hopset_plan(survey, hops, options.seed, prepared.graph)
            return prepared.with_edges(controller.run(plan).edges, {"passes": 0, "hop_bound": hops})
        shape = simulation_shapes(options, survey.vertices, "clique", "sketches")[0]
        return with_hopset(controller, survey, shape, options.seed, prepared)

    def details(self) -> dict[str, Any]:
        summary = self.engine.trace.summary()
        return {
            **super().details(),
            "model": "clique",
            "hopset_kind": self._hopset_kind,
            "peak_node_messages": summary.pop("peak_load"),
            "load_spread": load_spread(self.engine.clique.traffic),
            **summary,
        }


def gather_spanner(simulation: CliqueSimulation, request: Request) -> Result:
    """The paper's baseline: the coordinator gets a spanner, and must search it for each query."""
    survey, seed, started = simulation.survey, request.options.seed, simulation.started()
    with simulation.open_controller(request, 0, {}) as controller:
        prepared = simulation.prepare(controller, survey, request)
        edges = simulation.engine.gather_edges(prepared.graph.held)
        facts = run_facts(simulation, controller, seed, started)
    info = {"stretch_bound": prepared.stretch, **prepared.details, **facts}
    return edge_result(in_order(edges), survey.labels, info)
