"""Choosing a hopset's parameters: those that the user gave, or else those of the paper's theorem.

| Theorem                   | k is constant | k ≥ ln n                    |
|---------------------------|---------------|-----------------------------|
| oracles on a stream       | κ = 1/ρ = k   | κ = k, ρ = ρ*, in batches   |
| sketches in MPC or clique | κ = 1/ρ = k   | κ = 1/ρ, ρ = ρ*             |
| one source in MPC         | κ = log n / 4, ρ = ρ*, whatever k is        |
| through a spanner in MPC  | κ = 1/ρ = k, whatever k is                  |

Here ρ* is √(log log n / log n). The table applies with the hop cap `auto`. With any other cap, κ is
2 on a stream and k in a simulation.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Literal

from streamoracle.edges.survey import Survey
from streamoracle.plans.hopset_shape import HopsetShape, Model
from streamoracle.request.build_size import BuildSize, held_bytes
from streamoracle.request.options import DEFAULT_K, LARGEST_KAPPA, BuildOptions
from streamoracle.request.sizing import memory_limit

Theorem = Literal["sketches", "one source", "through a spanner"]

HOPSET_EDGE_BYTES = 100  # at the peak: as held arcs, and while new ones are merged in

_LEAST_LEFT = 0.9  # of the free memory, that the tables of a second scale must leave
_SMALLER_RHOS = sorted(
    {step / 100 for step in range(4, 50)} | {1 / kappa for kappa in range(3, LARGEST_KAPPA + 1)},
    reverse=True,
)


def stream_shape(options: BuildOptions, survey: Survey) -> HopsetShape:
    """Explorations may take half of the free memory. `options.k` is None unless for an oracle."""
    vertices, k, most_entries = survey.vertices, options.k, math.inf
    if k is not None and _is_left_open(options):
        kappa = _kappa_for(k)
        options = replace(options, kappa=kappa, rho=1 / kappa)
        if _is_logarithmic(k, vertices):
            options = replace(options, rho=max(_balanced_rho(vertices), 1 / kappa))
            most_entries = vertices ** (1 + 1 / k) * math.log2(vertices) ** 2
    shape = _given_shape(options)
    lean = shape._replace(is_short_of_memory=True)
    if _free_memory(options, survey, shape) < _LEAST_LEFT * _free_memory(options, survey, lean):
        shape = lean
    free = _free_memory(options, survey, shape)
    room = options.batch_entries or min(free // 2 // bytes_per_entry(shape), most_entries)
    return shape._replace(
        room=max(int(room), vertices),  # what a single exploration may need
        most_edges=free // HOPSET_EDGE_BYTES,
    )


def _free_memory(options: BuildOptions, survey: Survey, shape: HopsetShape) -> int:
    empty = BuildSize.of(survey, options).beside_tables(shape.tables_at_once)
    return max(memory_limit(options) - empty, 0)


def bytes_per_entry(shape: HopsetShape) -> int:
    """Of an exploration, with its copies. Settling between capped passes takes twice as many."""
    return held_bytes(6 if shape.hop_cap == "auto" else 3, 0)


def simulation_shapes(
    options: BuildOptions, vertices: int, model: Model, theorem: Theorem
) -> list[HopsetShape]:
    """The theorem's shape first. If that has ρ*, those with a smaller ρ follow, for small machines.

    The model's limits apply to them, and not the host's.
    """
    k = options.k or DEFAULT_K
    is_balanced = theorem == "one source" or (
        theorem == "sketches" and _is_logarithmic(k, vertices)
    )
    if is_balanced and _is_left_open(options):
        least_kappa = math.log2(vertices) / 4 if theorem == "one source" else 2
        first = _balanced_rho(vertices)
        rhos = [first, *(rho for rho in _SMALLER_RHOS if rho < first)]
        rates = [(max(least_kappa, 1 / rho), rho) for rho in rhos]
    else:
        kappa = options.kappa or _kappa_for(max(k, 1 / (options.rho or 1)))
        rates = [(kappa, max(options.rho or 0, 1 / kappa))]
    shape = _given_shape(options)._replace(model=model)
    return [shape._replace(kappa=kappa, rho=rho) for kappa, rho in rates]


def _given_shape(options: BuildOptions) -> HopsetShape:
    default, cap = HopsetShape(), options.hop_cap or "auto"
    rho = options.rho or default.rho
    kappa = options.kappa or max(default.kappa, 1 / rho)
    growth = options.growth or default.growth
    return HopsetShape(kappa, max(rho, 1 / kappa), growth, None if cap == "none" else cap)


def _is_left_open(options: BuildOptions) -> bool:
    return options.hop_cap in (None, "auto") and options.kappa is None and options.rho is None


def _kappa_for(k: float) -> float:
    return float(min(max(k, 2), LARGEST_KAPPA))


def _balanced_rho(vertices: int) -> float:
    """ρ*, at which building the hopset costs about as much as using it. ρ is at most 1/2."""
    log_n = math.log2(max(vertices, 16))
    return min(math.sqrt(math.log2(log_n) / log_n), 0.5)


def _is_logarithmic(k: int, vertices: int) -> bool:
    """Whether k counts as the paper's Θ(log n): n^(1/k) is then at most e."""
    return k >= math.log(vertices)
