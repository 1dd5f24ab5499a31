"""The size of a machine, S = c·n^γ words, and how the simulation shares it out."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

from streamoracle.edges.batch import Counts
from streamoracle.plans.hopset_shape import HopsetShape

ENTRY_WORDS = 2  # hub and distance

_FAN_WORDS = 32  # of a machine for each branch of a tree
_ARC_WORDS = 32  # its tuple, its share of the input, and the messages that cross it
_FUNNEL_WORDS = 12  # for each arc and level of the sort: 3 on average, and room for bad luck
_CROSSING_SHARE = 4  # the messages that cross its arcs may fill a quarter of a machine
_LEAST_ENTRY_WORDS = 4  # a query brings two sketches to one machine
_ROOMY_ENTRY_WORDS = 7  # stored, waiting to be sent, and offered again, all at once
_VERTEX_WORDS = 8  # besides its rows: where its arcs are, and its part in the sort


@dataclass(frozen=True)
class Budget:
    vertices: int
    edges: int
    gamma: float
    constant: float
    k: int | None = None  # of the sketches; None for single-source distances
    hopset: HopsetShape | None = None
    spanner: int | None = None  # its t

    @cached_property
    def words(self) -> int:
        return int(self.constant * self.vertices**self.gamma)

    @cached_property
    def fan(self) -> int:
        return max(2, self.words // _FAN_WORDS)

    @cached_property
    def row_entries(self) -> int:
        return max(self._rows.values(), default=1)

    @cached_property
    def vertices_per_home(self) -> int:
        return max(1, self.words // (_ROOMY_ENTRY_WORDS * self.row_entries + self._vertex_words))

    @cached_property
    def homes(self) -> int:
        return -(-self.vertices // self.vertices_per_home)

    def home(self, vertex: Counts) -> Counts:
        """The machine that holds a vertex's rows, and in the end its sketch."""
        return vertex // self.vertices_per_home

    @cached_property
    def arcs_per_machine(self) -> int:
        """An even number: the input is dealt an edge, or two arcs, at a time."""
        return max(2, self.words // self._arc_words // 2 * 2)

    def batch(self, message_words: int) -> int:
        """The entries that may cross one arc in one round."""
        return max(1, self.words // (_CROSSING_SHARE * message_words * self.arcs_per_machine))

    @cached_property
    def least_words(self) -> int:
        return max(self._needs.values())

    @cached_property
    def greatest_need(self) -> str:
        return max(self._needs, key=self._needs.__getitem__)

    @cached_property
    def fits(self) -> bool:
        return self.words >= self.least_words

    @cached_property
    def _needs(self) -> dict[str, int]:
        needs = {"an edge and its messages": 2 * self._arc_words}
        for name, entries in self._rows.items():
            needs[name] = _LEAST_ENTRY_WORDS * entries + self._vertex_words
        return needs

    @cached_property
    def _rows(self) -> dict[str, int]:
        """What one vertex's entries stay below with high probability, in each part of the job.

        A sketch is a sum of k geometric variables of mean n^(1/k). The hopset has one of mean n^ρ
        for each level, and the spanner one of mean n^(1/t) for each of its two tables.
        """
        sums: dict[str, tuple[int, float]] = {}
        if self.k is not None:
            sums[f"a sketch at k = {self.k}"] = self.k, 1 / self.k
        if (shape := self.hopset) is not None:
            sums[f"the hopset's explorations at rho = {shape.rho:.3g}"] = shape.top_level, shape.rho
        if self.spanner is not None:
            sums[f"a vertex's spanner edges at t = {self.spanner}"] = 2, 1 / self.spanner
        n = self.vertices
        return {
            name: min(n, math.ceil(n**power * (terms + math.log(n))))
            for name, (terms, power) in sums.items()
        }

    @cached_property
    def _vertex_words(self) -> int:
        """With a threshold for each table."""
        hopset_tables = 2 * self.hopset.top_level + 1 if self.hopset else 0
        return _VERTEX_WORDS + max(self.k or 1, hopset_tables)

    @cached_property
    def _arc_words(self) -> int:
        levels = math.ceil(math.log(max(self.edges, 2), self.fan))
        return max(_ARC_WORDS, 2 * self._vertex_words, _FUNNEL_WORDS * levels)
