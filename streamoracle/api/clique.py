"""An oracle built in the simulated Congested Clique, and gathered at its coordinator."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from streamoracle.api.building import build_oracle, oracle_output
from streamoracle.api.options import HOPSET_OPTIONS
from streamoracle.api.shortcuts import Prepared, through_spanner, with_hopset
from streamoracle.api.simulating import paper_shape, simulating, simulation_request
from streamoracle.api.source import Request
from streamoracle.controller.controller import Controller
from streamoracle.controller.observer import Observer
from streamoracle.edges.batch import Edges
from streamoracle.edges.survey import Survey
from streamoracle.engines.clique.engine import CliqueEngine
from streamoracle.engines.simulation.trace import Round
from streamoracle.errors import OptionError
from streamoracle.files import FilePath
from streamoracle.oracle.oracle import Oracle
from streamoracle.plans.skeleton_hopset import hop_bound, skeleton_hopset_plan

HOPSET_KINDS = ("elkin-neiman", "censor-hillel")

_HOPSET_ERROR = 1.0  # that the hop bound is chosen for; the stop rule decides the oracle's own


class CliqueOracle(NamedTuple):
    oracle: Oracle
    trace: list[Round]


class _CliqueModel:
    """See `api.simulating.Model`."""

    def __init__(self, survey: Survey, edges: Edges, hopset_kind: str | None) -> None:
        self.engine, self._hopset_kind = CliqueEngine(edges, survey.vertices), hopset_kind

    def prepare(self, controller: Controller, survey: Survey, request: Request) -> Prepared:
        options, prepared = request.options, Prepared.plain()
        if options.spanner is not None:
            prepared = through_spanner(controller, survey, options.spanner, options.seed)
        if self._hopset_kind == "censor-hillel":
            hops = hop_bound(survey.vertices, options.epsilon or _HOPSET_ERROR)
            plan = skeleton_hopset_plan(survey, hops, options.seed, prepared.over)
            return prepared.holding(controller.run(plan).edges, {"passes": 0, "hop_bound": hops})
        if options.hopset:
            shape = paper_shape(options, survey)
            return with_hopset(controller, survey, shape, options.seed, prepared)
        return prepared

    def details(self) -> dict[str, Any]:
        summary = self.engine.trace.summary()
        return {
            "model": "clique",
            "hopset_kind": self._hopset_kind,
            "peak_node_messages": summary.pop("peak_load"),
            **summary,
        }


def simulate_clique(edges: object, output: FilePath | None = None, **options: Any) -> CliqueOracle:
    """Build an oracle in the simulated Congested Clique, with a node for each vertex.

    `edges` is as for `build`, but for Kafka. The options are those of `streamoracle clique` with
    underscores. The counts are in `.oracle.info`, and each round is in `.trace`.
    """
    return build_in_clique(edges, options, Observer(), output)


def build_in_clique(
    edges: object, given: Mapping[str, Any], observer: Observer, output: FilePath | None
) -> CliqueOracle:
    rest = dict(given)
    kind = rest.pop("hopset_kind", None) or (HOPSET_KINDS[0] if rest.get("hopset") else None)
    if kind not in (None, *HOPSET_KINDS):
        raise OptionError(f"hopset_kind must be {' or '.join(HOPSET_KINDS)}, not {kind!r}")
    if kind == "censor-hillel" and (shaping := [n for n in HOPSET_OPTIONS if rest.get(n)]):
        raise OptionError(f"--{shaping[0].replace('_', '-')} is for the elkin-neiman hopset")
    request = simulation_request({**rest, "hopset": kind is not None}, observer, output)

    def make(survey: Survey, whole: Edges) -> _CliqueModel:
        return _CliqueModel(survey, whole, kind)

    with oracle_output(request) as stream, simulating(edges, request, make) as (source, model):
        oracle = build_oracle(source, request, stream, source.prepare)
    return CliqueOracle(oracle, model.engine.trace.rounds)
