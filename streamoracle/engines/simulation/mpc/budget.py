"""The size of a machine, S = c·n^γ words, and how the simulation shares it out.

These are plans, made before any round runs. The cluster checks what really happens.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from streamoracle.edges.batch import Counts
from streamoracle.plans.hopset_shape import HopsetShape

ENTRY_WORDS = 2  # hub and distance

_FAN_WORDS = 32  # a machine's words for each child that it has in a tree
_ARC_WORDS = 36  # its tuple, its share of the input, and the messages that cross it
_LEAST_ARC_WORDS = 27  # the same without room to spare, for the smallest graphs
_FUNNEL_WORDS = 12  # for each arc and level of the sort: 3 on average, more if hashes collide
_CROSSING_SHARE = 4  # the messages that cross its arcs may fill a quarter of a machine
_QUERY_ENTRY_WORDS = 4  # a query brings two sketches to one machine
_BUSY_ENTRY_WORDS = 7  # stored, waiting to be sent, and offered again, all at once
_TABLE_WORDS = 16  # an offer for each table may wait in a tree, in a quarter of a machine
_VERTEX_WORDS = 8  # where its arcs are, and its part in the sort


class _Row(NamedTuple):
    """A vertex's entries in one part of the job. Their count in a table is roughly geometric."""

    name: str
    tables: int
    mean: float  # for one table
    pivots: int = 0  # further tables, of about one entry

    def most_entries(self, vertices: int) -> int:
        """A bound on the number of entries that holds with high probability."""
        return self._capped(self.mean * (self.tables + math.log(vertices)), vertices)

    def words(self, vertices: int) -> int:
        """The fewest words that a machine needs for such a row."""
        usual = self._capped(2 * self.mean * self.tables, vertices)
        least = _QUERY_ENTRY_WORDS * self.most_entries(vertices), _BUSY_ENTRY_WORDS * usual
        return max(*least, _TABLE_WORDS * (self.tables + self.pivots))

    def _capped(self, entries: float, vertices: int) -> int:
        return min(math.ceil(entries), max(vertices, self.tables)) + self.pivots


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

    @property
    def fan(self) -> int:
        return max(4, self.words // _FAN_WORDS)

    @cached_property
    def vertices_per_home(self) -> int:
        entries = max((row.most_entries(self.vertices) for row in self._rows), default=1)
        return max(1, self.words // (_BUSY_ENTRY_WORDS * entries + self._vertex_words))

    @property
    def homes(self) -> int:
        return -(-self.vertices // self.vertices_per_home)

    def home(self, vertex: Counts) -> Counts:
        """The machine that holds a vertex's rows, and in the end its sketch."""
        return vertex // self.vertices_per_home

    @cached_property
    def arcs_per_machine(self) -> int:
        """An even number: the input is dealt an edge, or two arcs, at a time."""
        return max(2, self.words // max(self._arc_words, _ARC_WORDS) // 2 * 2)

    def batch(self, message_words: int) -> int:
        """The entries that may cross one arc in one round."""
        return max(1, self.words // (_CROSSING_SHARE * message_words * self.arcs_per_machine))

    def greatest_need(self) -> tuple[int, str]:
        """The least words that a machine should have, and for what."""
        rows = ((row.words(self.vertices) + self._vertex_words, row.name) for row in self._rows)
        edge = 2 * max(self._arc_words, _LEAST_ARC_WORDS)
        return max([(edge, "an edge and its messages"), *rows])

    @property
    def fits(self) -> bool:
        return self.words >= self.greatest_need()[0]

    @property
    def _rows(self) -> list[_Row]:
        n, rows = self.vertices, []
        if self.k is not None:
            rows.append(_Row(f"a sketch at k = {self.k}", self.k, n ** (1 / self.k)))
        if (shape := self.hopset) is not None:
            name = f"the hopset's explorations at rho = {shape.rho:.3g}"
            rows.append(_Row(name, shape.top_level, n**shape.rho, pivots=2 * shape.top_level + 1))
        if (t := self.spanner) is not None:
            rows.append(_Row(f"a vertex's spanner edges at t = {t}", 2, n ** (1 / t)))
        return rows

    @property
    def _vertex_words(self) -> int:
        """Words for each vertex beside its entries, with a threshold and a spare for each table."""
        return _VERTEX_WORDS + 2 * max((row.tables + row.pivots for row in self._rows), default=1)

    @property
    def _arc_words(self) -> int:
        levels = math.ceil(math.log(max(self.edges, 2), self.fan))
        return max(_VERTEX_WORDS + self._vertex_words, _FUNNEL_WORDS * levels)
