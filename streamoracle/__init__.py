"""Certified approximate distance oracles for graphs that arrive as a stream of edges.

    oracle = streamoracle.build("edges.csv", k=3)
    oracle.distance("JFK", "LAX")

Names load on first use, so that importing the package costs next to nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from streamoracle.errors import (
    BrokerError,
    InputError,
    LimitError,
    OptionError,
    StreamOracleError,
    UnknownVertexError,
)

if TYPE_CHECKING:
    from streamoracle.api.build import build
    from streamoracle.api.clique import (
        CliqueOracle,
        CliqueResult,
        simulate_clique,
        simulate_clique_spanner,
        simulate_clique_sssp,
    )
    from streamoracle.api.estimate import estimate
    from streamoracle.api.hopset import hopset
    from streamoracle.api.mpc import MpcSketches, simulate_mpc, simulate_mpc_sssp
    from streamoracle.api.places import load
    from streamoracle.api.spanner import spanner
    from streamoracle.api.sssp import sssp
    from streamoracle.api.update import update
    from streamoracle.api.verify import verify
    from streamoracle.engines.simulation.common.trace import Round
    from streamoracle.index.portable import sketch_bounds, sketch_distance
    from streamoracle.jobs.estimate import Estimate
    from streamoracle.jobs.mpc import MpcDistances
    from streamoracle.jobs.result import Result
    from streamoracle.oracle.oracle import Oracle, Route
    from streamoracle.queries.verify import Verification, Violation
    from streamoracle.sweeps.sweep import sweep

__version__ = "0.1.0"

__all__ = [
    "BrokerError",
    "CliqueOracle",
    "CliqueResult",
    "Estimate",
    "InputError",
    "LimitError",
    "MpcDistances",
    "MpcSketches",
    "OptionError",
    "Oracle",
    "Result",
    "Round",
    "Route",
    "StreamOracleError",
    "UnknownVertexError",
    "Verification",
    "Violation",
    "build",
    "estimate",
    "hopset",
    "load",
    "simulate_clique",
    "simulate_clique_spanner",
    "simulate_clique_sssp",
    "simulate_mpc",
    "simulate_mpc_sssp",
    "sketch_bounds",
    "sketch_distance",
    "spanner",
    "sssp",
    "sweep",
    "update",
    "verify",
]

_HOMES = {
    "CliqueOracle": "api.clique",
    "CliqueResult": "api.clique",
    "Estimate": "jobs.estimate",
    "MpcDistances": "jobs.mpc",
    "MpcSketches": "api.mpc",
    "Oracle": "oracle.oracle",
    "Result": "jobs.result",
    "Round": "engines.simulation.common.trace",
    "Route": "oracle.oracle",
    "Verification": "queries.verify",
    "Violation": "queries.verify",
    "build": "api.build",
    "estimate": "api.estimate",
    "hopset": "api.hopset",
    "load": "api.places",
    "simulate_clique": "api.clique",
    "simulate_clique_spanner": "api.clique",
    "simulate_clique_sssp": "api.clique",
    "simulate_mpc": "api.mpc",
    "simulate_mpc_sssp": "api.mpc",
    "sketch_bounds": "index.portable",
    "sketch_distance": "index.portable",
    "spanner": "api.spanner",
    "sssp": "api.sssp",
    "sweep": "sweeps.sweep",
    "update": "api.update",
    "verify": "api.verify",
}

if not TYPE_CHECKING:  # a type checker that saw this would accept any name

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        value = globals()[name] = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
        return value


def __dir__() -> list[str]:
    return sorted(__all__)
