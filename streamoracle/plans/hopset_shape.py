"""The hopset's parameters, and the degrees, radii and bounds that follow from them."""

from __future__ import annotations

import math
from typing import Literal, NamedTuple

_ROUNDING = 1e-9  # so that κ = 3 and ρ = 1/3 multiply to 1

Model = Literal["stream", "mpc", "clique"]


class HopsetShape(NamedTuple):
    kappa: float = 2.0  # each scale has about n^(1+1/κ) edges at most
    rho: float = 0.5  # about n^ρ explorations at most meet in one vertex
    growth: float = 4.0  # of the radius from level to level; the paper's 1/ε
    hop_cap: int | Literal["auto"] | None = (
        None  # of an exploration; None lets it run to its radius
    )
    model: Model = "stream"  # which decides how the cap `auto` counts hops
    room: int | None = None  # entries that explorations may hold at once; None for no limit
    most_edges: int | None = None  # the construction fails once it holds more edges than this
    is_short_of_memory: bool = False  # so that the tables of two scales are too many

    @property
    def top_level(self) -> int:
        """The paper's ℓ. Levels below it supercluster and interconnect; it only interconnects."""
        second_stage = math.ceil((self.kappa + 1) / (self.kappa * self.rho) - _ROUNDING)
        return self._last_doubling + second_stage - 1

    @property
    def scales_at_once(self) -> int:
        """Under the cap `auto` two scales share their phases, if there is room. MPC has none."""
        has_room = self.model != "mpc" and not self.is_short_of_memory
        return 2 if self.hop_cap == "auto" and has_room else 1

    @property
    def tables_at_once(self) -> int:
        return self.scales_at_once * (self.top_level + 1)

    def degree(self, vertices: int, level: int) -> float:
        """The inverse of the sampling rate: n^(2^i/κ) in the first stage, n^ρ in the second."""
        return vertices ** (2**level / self.kappa if level <= self._last_doubling else self.rho)

    def radii(self, scale: float) -> list[float]:
        """δ_i for each level, at the scale of distances up to `scale`."""
        radii: list[float] = []
        for level in range(self.top_level + 1):
            cluster_radius = sum(radii)
            radii.append(scale / self.growth ** (self.top_level - level) + 4 * cluster_radius)
        return radii

    def paper_beta(self, vertices: int, epsilon: float) -> float:
        """The hop bound that is proven for error `epsilon`, its hidden constant taken as 1."""
        exponent = math.log2(self.kappa) + 1 / self.rho
        return (exponent * math.log2(max(vertices, 2)) / epsilon) ** exponent

    @property
    def _last_doubling(self) -> int:
        return math.floor(math.log2(self.kappa * self.rho) + _ROUNDING)
