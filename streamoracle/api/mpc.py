"""Distance sketches and single-source distances on simulated MPC machines."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import fields
from typing import Any, NamedTuple

import numpy as np

from streamoracle.api.building import build_oracle, oracle_output
from streamoracle.api.jobs import Result
from streamoracle.api.mpc_options import MpcOptions, Setup
from streamoracle.api.shortcuts import Prepared, through_spanner, with_hopset
from streamoracle.api.simulating import simulating, simulation_request
from streamoracle.api.source import Request
from streamoracle.api.sssp import check_search, solve, source_labels
from streamoracle.controller.controller import Controller
from streamoracle.controller.observer import Observer
from streamoracle.edges.batch import Edges, LabelColumn
from streamoracle.edges.survey import Survey
from streamoracle.engines.mpc.engine import MpcEngine
from streamoracle.engines.simulation.trace import Round
from streamoracle.files import FilePath
from streamoracle.oracle.oracle import Oracle
from streamoracle.oracle.packing import pack
from streamoracle.oracle.query import Guarantee, answer_two


class MpcModel:
    """See `api.simulating.Model`."""

    def __init__(self, setup: Setup, edges: Edges) -> None:
        self.survey, self._mpc, self._budget = setup.survey, setup.mpc, setup.checked_budget()
        self.engine = MpcEngine(
            edges, self._budget, setup.mpc.lanes(setup.survey.vertices, setup.k)
        )

    def prepare(self, controller: Controller, survey: Survey, request: Request) -> Prepared:
        budget, seed, prepared = self._budget, request.options.seed, Prepared.plain()
        if budget.spanner is not None:
            prepared = through_spanner(controller, survey, budget.spanner, seed)
        if budget.hopset is not None:
            prepared = with_hopset(controller, survey, budget.hopset, seed, prepared)
        if self._mpc.variant == "polylog" and self.engine.lanes_for(prepared.over.held) == 1:
            request.observer.notice(
                f"the graph is too sparse to free any space: spanner and hopset have "
                f"{prepared.over.held.size:,} edges against its {survey.edges:,}, and a second "
                "lane needs half as many. The standard variant gives a better stretch"
            )
        return prepared

    def details(self) -> dict[str, Any]:
        cluster, summary = self.engine.cluster, self.engine.trace.summary()
        return {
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

    def __init__(self, oracle: Oracle, model: MpcModel) -> None:
        self.oracle, self._model = oracle, model

    @property
    def trace(self) -> list[Round]:
        """Every round so far, those of queries too."""
        return self._model.engine.trace.rounds

    def query(self, source: object, target: object) -> tuple[float, float]:
        """(lower, upper), as `Oracle.bounds` gives them, in two more rounds on the machines."""
        first, second = map(self._model.survey.labels.find, (source, target))
        rows = self._model.engine.fetch_sketches(first, second)
        if first == second:
            return 0.0, 0.0
        top_hubs = np.unique(rows[-1].hubs)
        both = pack(rows, top_hubs, whole=False)
        return answer_two(both.section(0, 1), both.section(1, 2), Guarantee.of(self.oracle.info))


class MpcDistances(NamedTuple):
    result: Result  # as `sssp` returns it, with the counts in its `info`
    trace: list[Round]


def simulate_mpc(
    edges: object, output: FilePath | None = None, *, gamma: float, **options: Any
) -> MpcSketches:
    """Build distance sketches on simulated machines of `constant`·n^`gamma` words.

    `edges` is as for `build`, but for Kafka. The options are those of `streamoracle mpc` with
    underscores. The counts are in `.oracle.info`, and each round is in `.trace`.
    """
    return build_sketches(edges, *mpc_request({"gamma": gamma, **options}, Observer(), output))


def simulate_mpc_sssp(
    edges: object, vertex: object, *, gamma: float, hops: int | None = None, **options: Any
) -> MpcDistances:
    """As `sssp` from one vertex or the nearest of several, on the machines of `simulate_mpc`."""
    request, mpc = mpc_request({"gamma": gamma, **options}, Observer(), None)
    return find_distances(edges, request, mpc, source_labels(vertex), hops)


def mpc_request(
    given: Mapping[str, Any], observer: Observer, output: FilePath | None
) -> tuple[Request, MpcOptions]:
    names = {field.name for field in fields(MpcOptions)}
    mpc = MpcOptions(**{name: given[name] for name in given.keys() & names})
    rest = {name: given[name] for name in given.keys() - names}
    if mpc.variant == "polylog":
        rest["hopset"] = True
    return simulation_request(rest, observer, output), mpc


def build_sketches(
    edges: object,
    request: Request,
    mpc: MpcOptions,
    queried: Iterable[object] = (),
) -> MpcSketches:
    """A label in `queried` that the graph lacks is refused before any round is run."""

    def make(survey: Survey, whole: Edges) -> MpcModel:
        for label in queried:
            survey.labels.find(label)
        return MpcModel(Setup(survey, request.options, mpc, sketches=True), whole)

    with oracle_output(request) as stream, simulating(edges, request, make) as (source, model):
        return MpcSketches(build_oracle(source, request, stream, source.prepare), model)


def find_distances(
    edges: object, request: Request, mpc: MpcOptions, labels: LabelColumn, hops: int | None
) -> MpcDistances:
    def make(survey: Survey, whole: Edges) -> MpcModel:
        return MpcModel(Setup(survey, request.options, mpc, sketches=False), whole)

    check_search(request, labels, hops)
    with simulating(edges, request, make) as (source, model):
        result = solve(source, request, labels, hops, source.prepare)
    return MpcDistances(result, model.engine.trace.rounds)
