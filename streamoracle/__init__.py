"""Certified approximate distance oracles for graphs that arrive as a stream of edges.

    oracle = streamoracle.build("edges.csv", k=3)
    oracle.distance("JFK", "LAX")

Names load on first use, so that importing the package costs next to nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from streamoracle.errors import InputError, OptionError, StreamOracleError, UnknownVertexError

if TYPE_CHECKING:
    from streamoracle.api.building import build
    from streamoracle.api.clique import simulate_clique
    from streamoracle.api.hopset import hopset
    from streamoracle.api.jobs import Result
    from streamoracle.api.loading import load
    from streamoracle.api.mpc import simulate_mpc, simulate_mpc_sssp
    from streamoracle.api.spanner import spanner
    from streamoracle.api.sssp import sssp
    from streamoracle.oracle.oracle import Oracle
    from streamoracle.oracle.portable import sketch_bounds, sketch_distance

__version__ = "0.1.0"

__all__ = [
    "InputError",
    "OptionError",
    "Oracle",
    "Result",
    "StreamOracleError",
    "UnknownVertexError",
    "build",
    "hopset",
    "load",
    "simulate_clique",
    "simulate_mpc",
    "simulate_mpc_sssp",
    "sketch_bounds",
    "sketch_distance",
    "spanner",
    "sssp",
]

_HOMES = {
    "Oracle": "oracle.oracle",
    "Result": "api.jobs",
    "build": "api.building",
    "hopset": "api.hopset",
    "load": "api.loading",
    "simulate_clique": "api.clique",
    "simulate_mpc": "api.mpc",
    "simulate_mpc_sssp": "api.mpc",
    "sketch_bounds": "oracle.portable",
    "sketch_distance": "oracle.portable",
    "spanner": "api.spanner",
    "sssp": "api.sssp",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return sorted(__all__)
