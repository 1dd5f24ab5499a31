"""`simulate_clique` and its two siblings: the rounds of a job in the Congested Clique."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, get_args

from streamoracle.api.keywords import options_of, takes
from streamoracle.api.progress import observing
from streamoracle.api.requests import LocalInput, OracleOutput
from streamoracle.api.simulations import (
    Starts,
    open_graph,
    refuse_stream_option,
    simulation_request,
)
from streamoracle.controller.observer import Observer
from streamoracle.engines.simulation.common.trace import Round
from streamoracle.errors import OptionError
from streamoracle.formats.options import ReadOptions
from streamoracle.jobs.clique import CliqueSimulation, gather_spanner
from streamoracle.jobs.oracle import build_oracle, oracle_output
from streamoracle.jobs.result import Result, guarding_inputs
from streamoracle.jobs.sssp import Search, find_distances
from streamoracle.options import flag, whole_number
from streamoracle.oracle.oracle import Oracle
from streamoracle.paths import FilePath
from streamoracle.request.options import (
    HOPSET_OPTIONS,
    LARGEST_K,
    HopsetKind,
    HopsetKindOption,
    HopsOption,
    RunOptions,
    SimulationOptions,
    SpannerLevels,
)
from streamoracle.request.request import Request

HOPSET_KINDS = get_args(HopsetKind)


class CliqueOracle(NamedTuple):
    """An oracle with the counts in its `info`, and every round that it took."""

    oracle: Oracle
    trace: list[Round]


class CliqueResult(NamedTuple):
    """A table with the counts in its `info`, and every round that it took."""

    result: Result
    trace: list[Round]


@dataclass(frozen=True)
class _OracleArguments(HopsetKindOption, ReadOptions, SimulationOptions):
    edges: LocalInput
    output: OracleOutput = None


@takes(_OracleArguments, on_foreign=refuse_stream_option)
def simulate_clique(given: _OracleArguments) -> CliqueOracle:
    """Build an oracle in the simulated Congested Clique, with a node for each vertex.

    Returns:
        The oracle, with the counts in its `info`, and each round.

    Raises:
        InputError: The edges cannot be read. The message names the cause and the place.
        OptionError: An option is out of range, or has no meaning in a simulation.
        LimitError: A round would break the model's limits.
    """
    with observing(given.progress) as observer:
        options = options_of(given, HopsetKindOption)
        return build_in_clique(given.edges, options, observer, given.output)


@dataclass(frozen=True)
class _SearchArguments(HopsOption, HopsetKindOption, ReadOptions, SimulationOptions):
    edges: LocalInput
    vertex: Starts


@takes(_SearchArguments, on_foreign=refuse_stream_option)
def simulate_clique_sssp(given: _SearchArguments) -> CliqueResult:
    """Find distances as `sssp` does, in the clique. Each node learns its own.

    Returns:
        The distances, with the counts in their `info`, and each round.

    Raises:
        InputError: The edges cannot be read. The message names the cause and the place.
        OptionError: An option is out of range, or has no meaning in a simulation.
        LimitError: A round would break the model's limits.
        UnknownVertexError: The graph lacks a source.
    """
    with observing(given.progress) as observer:
        options = options_of(given, HopsetKindOption)
        return search_in_clique(given.edges, given.vertex, given.hops, options, observer)


@dataclass(frozen=True)
class _SpannerArguments(ReadOptions, RunOptions):
    edges: LocalInput
    t: SpannerLevels


@takes(_SpannerArguments)
def simulate_clique_spanner(given: _SpannerArguments) -> CliqueResult:
    """Build a (2t − 1)-spanner in the clique, and gather it at the coordinator.

    This is the paper's baseline: it takes few rounds, but each query is then a search.

    Returns:
        The edges as `spanner` gives them, with the counts in their `info`, and each round.

    Raises:
        InputError: The edges cannot be read. The message names the cause and the place.
        OptionError: An option is out of range.
        LimitError: A round would break the model's limits.
    """
    with observing(given.progress) as observer:
        return gather_in_clique(given.edges, given.t, options_of(given), observer)


def build_in_clique(
    edges: object, given: Mapping[str, Any], observer: Observer, output: FilePath | None
) -> CliqueOracle:
    request, kind = _clique_request(given, observer, output)
    with oracle_output(request) as stream, open_graph(edges, request) as local:
        simulation = CliqueSimulation(local, request, kind)
        oracle = build_oracle(simulation, request, stream, simulation.prepare)
    return CliqueOracle(Oracle(oracle), simulation.engine.trace.rounds)


def search_in_clique(
    edges: object, starts: object, hops: int | None, given: Mapping[str, Any], observer: Observer
) -> CliqueResult:
    request, kind = _clique_request(given, observer, None)
    search = Search.of(starts, hops, request.options)
    return _run(edges, request, kind, lambda on: find_distances(on, request, search, on.prepare))


def gather_in_clique(
    edges: object, t: int, given: Mapping[str, Any], observer: Observer
) -> CliqueResult:
    options = {**given, "spanner": whole_number("t", t, 1, LARGEST_K)}
    request = simulation_request(options, observer, None)
    return _run(edges, request, None, lambda on: gather_spanner(on, request))


def _run(
    edges: object, request: Request, kind: str | None, job: Callable[[CliqueSimulation], Result]
) -> CliqueResult:
    with open_graph(edges, request) as local:
        result = job(simulation := CliqueSimulation(local, request, kind))
    result = guarding_inputs(result, local, request.options)
    return CliqueResult(result, simulation.engine.trace.rounds)


def _clique_request(
    given: Mapping[str, Any], observer: Observer, output: FilePath | None
) -> tuple[Request, str | None]:
    """The request, and the kind of hopset to build."""
    rest = dict(given)
    kind = rest.pop("hopset_kind", None) or (HOPSET_KINDS[0] if rest.get("hopset") else None)
    if kind not in (None, *HOPSET_KINDS):
        raise OptionError(f"hopset_kind must be {' or '.join(HOPSET_KINDS)}, not {kind!r}")
    if kind == "censor-hillel" and (shaping := [n for n in HOPSET_OPTIONS if rest.get(n)]):
        raise OptionError(f"{flag(shaping[0])} is for the elkin-neiman hopset")
    return simulation_request({**rest, "hopset": kind is not None}, observer, output), kind
