"""The bounds of Dinitz and Nazari, "Massively Parallel Approximate Distance Sketches" (2019).

Every hidden constant is taken as 1, and logarithms are to base 2. So a bound says how a count
should grow, and not how large it should be.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from streamoracle.plans.hopset_shape import HopsetShape


@dataclass(frozen=True)
class Bounds:
    """Those of one run. A property is named for the count that it bounds."""

    n: int
    m: int
    k: int
    gamma: float  # 1 outside MPC
    epsilon: float
    hop_diameter: int  # Λ, of the graph that was searched
    hopset: HopsetShape | None
    t: int | None  # of the spanner
    lanes: int  # α

    @property
    def log_n(self) -> float:
        return math.log2(self.n)

    @property
    def hops(self) -> float:
        """Of one search: β with Elkin and Neiman's hopset, and else Λ."""
        if self.hopset is None:
            return self.hop_diameter
        return self.hopset.paper_beta(self.n, self.epsilon)

    @property
    def sketch_entries(self) -> float:
        return self.k * self.n ** (1 / self.k) * self.log_n

    @property
    def oracle_entries(self) -> float:
        return self.n * self.sketch_entries

    @property
    def hopset_edges(self) -> float:
        return 0 if self.hopset is None else self.n ** (1 + 1 / self.hopset.kappa) * self.log_n

    @property
    def spanner_edges(self) -> float:
        return self.m if self.t is None else self.t * self.n ** (1 + 1 / self.t)

    @property
    def mpc_hopset_rounds(self) -> float:
        return self._pipelined_hopset_hops / self.gamma

    @property
    def subpolynomial(self) -> float:
        """2^Õ(√log n), the rounds or passes with a hopset whose ρ is √(log log n / log n)."""
        return 2 ** math.sqrt(self.log_n * math.log2(self.log_n)) / self.gamma

    @property
    def bellman_ford_rounds(self) -> float:
        return self.hops / self.gamma

    @property
    def mpc_sketch_rounds(self) -> float:
        return self.mpc_hopset_rounds + self.hops * self.sketch_entries / self.gamma

    @property
    def extra_space_rounds(self) -> float:
        return self.k * self.hops / self.gamma

    @property
    def polylog_sssp_rounds(self) -> float:
        log_k = math.log2(self.k)
        return (self.log_n * log_k / self.epsilon) ** (log_k + self.k - 1) / self.gamma

    @property
    def polylog_sketch_rounds(self) -> float:
        return self.k * self.polylog_sssp_rounds

    @property
    def mpc_sssp_words(self) -> float:
        return self.lanes * (min(self.m, self.spanner_edges) + self.hopset_edges) + self.m

    @property
    def mpc_sketch_words(self) -> float:
        return self.mpc_sssp_words + self.oracle_entries

    @property
    def clique_rounds(self) -> float:
        return self._pipelined_hopset_hops * self.log_n + self.hops * self.sketch_entries

    @property
    def skeleton_rounds(self) -> float:
        """With the hopset of Censor-Hillel and others, whose rounds and hops are log² n / ε."""
        return self.log_n**2 / self.epsilon * (1 + self.sketch_entries)

    @property
    def clique_messages(self) -> float:
        return (self.t or 0) * self.m + self.hops * self.spanner_edges * self.sketch_entries

    @property
    def gathering_rounds(self) -> float:
        """To build a spanner, and to bring n of its edges a round to the coordinator."""
        return (self.t or 0) ** 2 + self.spanner_edges / self.n

    @property
    def passes(self) -> float:
        return self.hops if self.hopset is None else self.hops * self.log_n

    @property
    def streaming_entries(self) -> float:
        return self.oracle_entries + self.hopset_edges * self.log_n

    @property
    def _pipelined_hopset_hops(self) -> float:
        if self.hopset is None:
            return 0
        return self.hops * self.n**self.hopset.rho / self.hopset.rho * self.log_n**2
