"""An oracle built in the simulated Congested Clique, and gathered at its coordinator."""

from __future__ import annotations

from typing import Any

from streamoracle.controller.controller import Controller
from streamoracle.edges.survey import Survey
from streamoracle.engines.simulation.clique.engine import CliqueEngine
from streamoracle.plans.skeleton_hopset import hop_bound, skeleton_hopset_plan
from streamoracle.request.request import Request
from streamoracle.shortcuts.prepare import Prepared, paper_shape, through_spanner, with_hopset
from streamoracle.sources.simulated import SimulatedSource
from streamoracle.sources.source import Source

_HOPSET_ERROR = 1.0  # sets the hop bound if epsilon is 0, and adds no error to the oracle


class CliqueSimulation(SimulatedSource):
    engine: CliqueEngine

    def __init__(self, local: Source, hopset_kind: str | None) -> None:
        super().__init__(local)
        self.engine = CliqueEngine(self.read_input(), self.survey.vertices)
        self._hopset_kind = hopset_kind

    def prepare(self, controller: Controller, survey: Survey, request: Request) -> Prepared:
        options, prepared = request.options, Prepared()
        if options.spanner is not None:
            prepared = through_spanner(controller, survey, options.spanner, options.seed)
        if self._hopset_kind == "censor-hillel":
            hops = hop_bound(survey.vertices, options.epsilon or _HOPSET_ERROR)
            plan = skeleton_hopset_plan(survey, hops, options.seed, prepared.graph)
            return prepared.with_edges(controller.run(plan).edges, {"passes": 0, "hop_bound": hops})
        if options.hopset:
            shape = paper_shape(options, survey)
            return with_hopset(controller, survey, shape, options.seed, prepared)
        return prepared

    def details(self) -> dict[str, Any]:
        summary = self.engine.trace.summary()
        return {
            **super().details(),
            "model": "clique",
            "hopset_kind": self._hopset_kind,
            "peak_node_messages": summary.pop("peak_load"),
            **summary,
        }
