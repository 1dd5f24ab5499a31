"""`simulate_mpc` and `simulate_mpc_sssp`: the rounds of a job on MPC machines."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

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
from streamoracle.formats.options import ReadOptions
from streamoracle.index.snapshot import Snapshot
from streamoracle.jobs.mpc import MpcDistances, MpcSimulation
from streamoracle.jobs.oracle import build_oracle, oracle_output
from streamoracle.jobs.result import guarding_inputs
from streamoracle.jobs.sssp import Search, find_distances
from streamoracle.options import option_names, stated
from streamoracle.oracle.oracle import Oracle
from streamoracle.paths import FilePath
from streamoracle.request.mpc_options import MpcOptions
from streamoracle.request.options import HopsOption, SimulationOptions
from streamoracle.request.request import Request


class MpcSketches:
    """The sketches of a simulation: as an oracle, and still on their machines."""

    def __init__(self, built: Snapshot, simulation: MpcSimulation) -> None:
        self.oracle, self._built, self._simulation = Oracle(built), built, simulation

    @property
    def trace(self) -> list[Round]:
        """Every round so far, those of queries too."""
        return self._simulation.engine.trace.rounds

    def query(self, source: object, target: object) -> tuple[float, float]:
        """(lower, upper), as `Oracle.bounds` gives them, in two more rounds on the machines."""
        return self._simulation.query(self._built, source, target)


@dataclass(frozen=True)
class _SketchArguments(ReadOptions, SimulationOptions, MpcOptions):
    edges: LocalInput
    output: OracleOutput = None


@takes(_SketchArguments, on_foreign=refuse_stream_option)
def simulate_mpc(given: _SketchArguments) -> MpcSketches:
    """Build distance sketches on simulated machines that are far smaller than the graph.

    Returns:
        The sketches: as an `oracle` with the counts in its `info`, and still on their machines.

    Raises:
        InputError: The edges cannot be read. The message names the cause and the place.
        OptionError: An option is out of range, or has no meaning in a simulation.
        LimitError: A round would break the model's limits.
        StreamOracleError: The machines are too small. The message says what would do.
    """
    with observing(given.progress) as observer:
        request, mpc = mpc_request(options_of(given, MpcOptions), observer, given.output)
        return build_sketches(given.edges, request, mpc)


@dataclass(frozen=True)
class _SearchArguments(HopsOption, ReadOptions, SimulationOptions, MpcOptions):
    edges: LocalInput
    vertex: Starts


@takes(_SearchArguments, on_foreign=refuse_stream_option)
def simulate_mpc_sssp(given: _SearchArguments) -> MpcDistances:
    """Find distances as `sssp` does, on the machines of `simulate_mpc`.

    Returns:
        The distances, with the counts in their `info`, and each round.

    Raises:
        InputError: The edges cannot be read. The message names the cause and the place.
        OptionError: An option is out of range, or has no meaning in a simulation.
        LimitError: A round would break the model's limits.
        StreamOracleError: The machines are too small. The message says what would do.
        UnknownVertexError: The graph lacks a source.
    """
    with observing(given.progress) as observer:
        request, mpc = mpc_request(options_of(given, MpcOptions), observer, None)
        search = Search.of(given.vertex, given.hops, request.options)
        return search_on_machines(given.edges, request, mpc, search)


def mpc_request(
    given: Mapping[str, Any], observer: Observer, output: FilePath | None
) -> tuple[Request, MpcOptions]:
    given, names = stated(given), option_names(MpcOptions)
    mpc = MpcOptions(**{name: given[name] for name in given.keys() & names})
    rest = {name: given[name] for name in given.keys() - names}
    if mpc.variant == "polylog" and "hopset_file" not in rest:
        rest["hopset"] = True
    return simulation_request(rest, observer, output), mpc


def build_sketches(
    edges: object, request: Request, mpc: MpcOptions, queried: Iterable[object] = ()
) -> MpcSketches:
    """A label in `queried` that the graph lacks is refused before any round is run."""
    with oracle_output(request) as stream, open_graph(edges, request) as local:
        for label in queried:
            local.survey.labels.find(label)
        simulation = MpcSimulation(local, request, mpc, sketches=True)
        oracle = build_oracle(simulation, request, stream, simulation.prepare)
    return MpcSketches(oracle, simulation)


def search_on_machines(
    edges: object, request: Request, mpc: MpcOptions, search: Search
) -> MpcDistances:
    with open_graph(edges, request) as local:
        simulation = MpcSimulation(local, request, mpc, sketches=False)
        result = find_distances(simulation, request, search, simulation.prepare)
    return MpcDistances(
        guarding_inputs(result, local, request.options), simulation.engine.trace.rounds
    )
