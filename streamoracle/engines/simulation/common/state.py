"""A phase's tables as the simulators see them: entries come out as records, and offers go in.

One table object holds the rows of all machines. No data passes between machines through it, as
`offer` and `take_fresh` touch no row but that of an entry's own vertex.

An entry is the record (row, hub, distance), where the row names a vertex and one of the tables.
An offer is an entry that has crossed an edge: it has the far end's row, and the edge's weight too.
The spanner's link tables judge an offer by three facts about its hub, which travel with it.
The table at home takes them from its own arrays, which hold the same numbers.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from streamoracle.edges.batch import Counts, Distances
from streamoracle.edges.entries import Entries, Rows
from streamoracle.engines.simulation.common.grouping import least_in_groups
from streamoracle.engines.simulation.common.records import Records
from streamoracle.tables.links import LinkTable, may_link
from streamoracle.tables.phase import Phase
from streamoracle.tables.rule import improves
from streamoracle.tables.shard import Report
from streamoracle.tables.table import OfferTable, Setting

_improves: Any = getattr(improves, "py_func", improves)  # uncompiled, it takes arrays

_HUB_FACTS = ("cluster", "floor", "group")
_VERTEX_FACTS = ("cluster", "floor", "ceiling", "least_group")


class State:
    def __init__(
        self, phase: Phase, vertices: int, home: Callable[[Counts], Counts], heaviest: float
    ) -> None:
        """Make and seed the tables.

        `home` gives the machine that has a vertex's rows. `heaviest` is the input's heaviest edge.
        """
        self._heaviest = heaviest
        self.phase, self._slack = phase, 1.0 + phase.epsilon
        setting = Setting(phase.epsilon)
        tables = [table.kind(table.arrays, setting) for table in phase.tables]
        self.tables = cast(list[OfferTable], tables)  # the simulations run no other plans
        self._vertices, self._home = vertices, home
        self._bits = max(len(self.tables) - 1, 0).bit_length()
        self._by_hub = np.array([table.kind.name != "pivots" for table in phase.tables], np.bool_)
        self.has_links = any(isinstance(table, LinkTable) for table in self.tables)
        for block in phase.prior.blocks() if phase.prior is not None else ():
            self.tables[block.table].load(block.first, block.rows)
        self.updates = sum(table.seed(None) for table in self.tables)

    @property
    def is_scalar(self) -> bool:
        """Whether a vertex has one entry at most."""
        return len(self.tables) == 1 and not self._by_hub[0]

    def row(self, vertex: Counts, table: Counts | int) -> Counts:
        return vertex << self._bits | table

    def vertex(self, row: Counts) -> Counts:
        return row >> self._bits

    def table(self, row: Counts) -> Counts:
        return row & ((1 << self._bits) - 1)

    def coordinate(self, entries: Records) -> Counts:
        """What tells apart the entries of one row: the hub, its group, or nothing for a pivot."""
        if self.has_links:
            return entries["group"]
        if self._by_hub.all():
            return entries["hub"]
        return entries["hub"] * self._by_hub[self.table(entries["row"])]

    def sizes(self) -> Counts:
        """The number of entries of each vertex."""
        sizes = np.zeros(self._vertices, np.int64)
        for table in self.tables:
            sizes += table.rows(0, self._vertices).size
        return sizes

    def fresh(self) -> Records:
        """The entries that have changed since the last call."""
        entries = self._on_homes([table.take_fresh() for table in self.tables])
        if not self.has_links:
            return entries
        own = entries["hub"], self.table(entries["row"])
        facts = {name: self._columns(name)[own] for name in _HUB_FACTS}
        return entries.having(**facts).having(group=facts["group"].astype(np.int64))

    def limits(self) -> Distances:
        """For each vertex, a row of its thresholds or link facts, which `admissible` tests."""
        names = _VERTEX_FACTS if self.has_links else ("threshold",)
        return np.hstack([self._columns(name) for name in names], dtype=np.float64)

    def as_offers(self, crossed: Records, vertex: Counts) -> Records:
        """Entries that have crossed edges of some `weight`, as offers to each one's `vertex`.

        A shortcut gets no more slack than the heaviest input edge. It would otherwise refuse small
        improvements that light edges accept, and these would then creep along hop by hop.
        """
        offers = crossed.having(row=self.row(vertex, self.table(crossed["row"])))
        if not (self.phase.epsilon and self.phase.held.size):
            return offers
        excess = np.maximum(offers["weight"] - self._heaviest, 0)
        weight = np.minimum(offers["weight"], self._heaviest)
        return offers.having(distance=offers["distance"] + excess, weight=weight)

    def admissible(self, offers: Records, limits: Distances, which: Counts) -> Records:
        """The offers that an empty row would take. `limits[which]` are those of their vertices."""
        table = self.table(offers["row"])
        if not self.has_links:
            threshold = limits[which, table]
            return offers.take(
                _improves(offers["distance"], offers["weight"], self._slack, threshold)
            )
        own = {
            name: limits[which, place * len(self.tables) + table]
            for place, name in enumerate(_VERTEX_FACTS)
        }
        return offers.take(may_link(own, offers.fields, offers["weight"]))

    def stored(self, start: int, stop: int) -> Records:
        """All entries of some vertices."""
        return self._on_homes([table.rows(start, stop).to_entries(start) for table in self.tables])

    def as_rows(self, entries: Records, vertices: int) -> list[Rows]:
        """The entries as rows of each table. They must belong to vertices below `vertices`."""
        tables = self.table(entries["row"])
        parts = (entries.take(tables == index) for index in range(len(self.tables)))
        return [self._as_entries(part).to_rows(0, vertices) for part in parts]

    def best(self, records: Records) -> Records:
        """On each machine, only the best entry or offer for any one place in a row.

        An edge counts 1 + ε times its weight, as it does for the table. So the table would refuse
        all other offers after the best one, whether or not it accepts that.
        """
        value = records["distance"]
        if "weight" in records.fields:
            value = value + records["weight"] * self._slack
        place = records["row"] << 32 | self.coordinate(records)
        return records.take(least_in_groups(records.machine, place, value, records["hub"]))

    def offer(self, offers: Records) -> None:
        if not np.array_equal(offers.machine, self._home(self.vertex(offers["row"]))):
            raise ValueError("an offer must be delivered to the machine that has its row")
        tables = self.table(offers["row"])
        for index, table in enumerate(self.tables):
            own = offers if len(self.tables) == 1 else offers.take(tables == index)
            self.updates += table.offer(self._as_entries(own), own["weight"])

    def report(self, stable: bool) -> Report:
        """What was done since the last report. Rounds read no stream and need no cache."""
        updates, self.updates = self.updates, 0
        entries = sum(table.entries for table in self.tables)
        return Report(streamed=False, updates=updates, entries=entries, stable=stable)

    def _columns(self, name: str) -> NDArray[Any]:
        return np.column_stack([table.arrays[name] for table in self.phase.tables])

    def _as_entries(self, records: Records) -> Entries:
        vertices = self.vertex(records["row"]).astype(np.uint32)
        return Entries(vertices, records["hub"].astype(np.uint32), records["distance"])

    def _on_homes(self, tables: list[Entries]) -> Records:
        vertices, hubs, distances = Entries.join(tables)
        vertex = vertices.astype(np.int64)
        row = self.row(vertex, np.repeat(np.arange(len(tables)), [part.size for part in tables]))
        return Records(self._home(vertex), row=row, hub=hubs.astype(np.int64), distance=distances)
