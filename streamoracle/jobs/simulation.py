"""What a job on either simulated model does: prepare its graph, and describe it."""

from __future__ import annotations

from abc import abstractmethod
from typing import Any

from streamoracle.controller.controller import Controller
from streamoracle.edges.batch import Edges
from streamoracle.edges.hop_diameter import hop_diameter
from streamoracle.edges.survey import Survey
from streamoracle.engines.local.engine import LocalEngine
from streamoracle.request.request import Request
from streamoracle.shortcuts.prepare import Prepared, saved_hopset, through_spanner
from streamoracle.sources.simulated import SimulatedSource
from streamoracle.sources.source import Source


class Simulation(SimulatedSource):
    """`spanner` is its t. A saved hopset is read and checked at once, outside the model."""

    def __init__(self, local: Source, request: Request, spanner: int | None) -> None:
        super().__init__(local)
        self._spanner, self._prepared, self._saved = spanner, Prepared(), None
        if (path := request.options.hopset_file) is not None:
            checker = Controller(LocalEngine(self.survey, self.replay), self.survey)
            self._saved = saved_hopset(checker, self.survey, path)
        self.input = self.read_input()

    def prepare(self, controller: Controller, survey: Survey, request: Request) -> Prepared:
        """As `shortcuts.prepare.prepare`: a spanner, then a hopset on that."""
        prepared = Prepared()
        if self._spanner is not None:
            prepared = through_spanner(controller, survey, self._spanner, request.options.seed)
        if self._saved is not None:
            prepared = prepared.with_edges(*self._saved)
        elif request.options.hopset:
            prepared = self._with_hopset(controller, request, prepared)
        self._prepared = prepared
        return prepared

    def details(self) -> dict[str, Any]:
        vertices, graph = self.survey.vertices, self._prepared.graph
        searched = of_input = hop_diameter(vertices, self.input)
        if graph.held.size:
            edges = Edges.join([self.input, graph.held]) if graph.stream else graph.held
            searched = hop_diameter(vertices, edges)
        return {**super().details(), "hop_diameter": of_input, "searched_hop_diameter": searched}

    @abstractmethod
    def _with_hopset(
        self, controller: Controller, request: Request, prepared: Prepared
    ) -> Prepared:
        """Build the model's hopset for the graph of `prepared`."""
