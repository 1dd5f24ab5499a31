"""`simulate_clique`: the rounds of a build in the Congested Clique."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, get_args

from streamoracle.api.keywords import options_of, takes
from streamoracle.api.progress import observing
from streamoracle.api.requests import LocalInput, OracleOutput
from streamoracle.api.simulations import open_graph, refuse_stream_option, simulation_request
from streamoracle.controller.observer import Observer
from streamoracle.engines.simulation.common.trace import Round
from streamoracle.errors import OptionError
from streamoracle.formats.options import ReadOptions
from streamoracle.jobs.clique import CliqueSimulation
from streamoracle.jobs.oracle import build_oracle, oracle_output
from streamoracle.options import flag
from streamoracle.oracle.oracle import Oracle
from streamoracle.paths import FilePath
from streamoracle.request.options import (
    HOPSET_OPTIONS,
    HopsetKind,
    HopsetKindOption,
    SimulationOptions,
)

HOPSET_KINDS = get_args(HopsetKind)


class CliqueOracle(NamedTuple):
    """An oracle with the counts in its `info`, and every round that it took."""

    oracle: Oracle
    trace: list[Round]


@dataclass(frozen=True)
class _Arguments(HopsetKindOption, ReadOptions, SimulationOptions):
    edges: LocalInput
    output: OracleOutput = None


@takes(_Arguments, on_foreign=refuse_stream_option)
def simulate_clique(given: _Arguments) -> CliqueOracle:
    """Build an oracle in the simulated Congested Clique, with a node for each vertex.

    Returns:
        The oracle, with the counts in its `info`, and each round.

    Raises:
        InputError: The edges cannot be read. The message names the cause and the place.
        OptionError: An option is out of range, or has no meaning in a simulation.
        LimitError: A round would break the model's limits.
    """
    with observing(given.progress) as observer:
        options = {**options_of(given), "hopset_kind": given.hopset_kind}
        return build_in_clique(given.edges, options, observer, given.output)


def build_in_clique(
    edges: object, given: Mapping[str, Any], observer: Observer, output: FilePath | None
) -> CliqueOracle:
    rest = dict(given)
    kind = rest.pop("hopset_kind", None) or (HOPSET_KINDS[0] if rest.get("hopset") else None)
    if kind not in (None, *HOPSET_KINDS):
        raise OptionError(f"hopset_kind must be {' or '.join(HOPSET_KINDS)}, not {kind!r}")
    if kind == "censor-hillel" and (shaping := [n for n in HOPSET_OPTIONS if rest.get(n)]):
        raise OptionError(f"{flag(shaping[0])} is for the elkin-neiman hopset")
    request = simulation_request({**rest, "hopset": kind is not None}, observer, output)
    with oracle_output(request) as stream, open_graph(edges, request) as local:
        simulation = CliqueSimulation(local, kind)
        oracle = build_oracle(simulation, request, stream, simulation.prepare)
    return CliqueOracle(Oracle(oracle), simulation.engine.trace.rounds)
