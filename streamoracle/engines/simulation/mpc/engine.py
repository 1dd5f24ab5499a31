"""The engine whose tables lie on simulated MPC machines. A sweep is one hop of Bellman-Ford."""

from __future__ import annotations

import numpy as np

from streamoracle.edges.batch import Edges
from streamoracle.edges.entries import Entries, Rows
from streamoracle.engines.simulation.common.engine import SimulatedEngine
from streamoracle.engines.simulation.common.records import Records
from streamoracle.engines.simulation.common.state import State
from streamoracle.engines.simulation.mpc.bellman_ford import TABLE_CHARGES, BellmanFord
from streamoracle.engines.simulation.mpc.budget import ENTRY_WORDS, Budget
from streamoracle.engines.simulation.mpc.cluster import Cluster
from streamoracle.engines.simulation.mpc.layout import MachineLayout, machines_for
from streamoracle.engines.simulation.mpc.near_edges import choose_near_edges
from streamoracle.tables.near_edges import NearEdgeTable
from streamoracle.tables.phase import Phase


class MpcEngine(SimulatedEngine):
    """`lanes` is the paper's α. None makes as many as fit on the machines that the input takes."""

    _layout: MachineLayout
    _search: BellmanFord
    _client: int | None = None  # the extra machine that asks the queries

    def __init__(self, edges: Edges, budget: Budget, lanes: int | None = 1) -> None:
        self.budget, self._lanes = budget, lanes
        self.cluster = Cluster(budget.homes, budget.words, budget.fan)
        super().__init__(edges, self.cluster.trace)

    @property
    def lanes(self) -> int:
        """How many lanes the last phase had."""
        return self._layout.lanes

    def lanes_for(self, edges: Edges) -> int:
        room = machines_for(self._edges.size, self.budget) // machines_for(edges.size, self.budget)
        return self._lanes or max(room, 1)

    def fetch_sketches(self, first: int, second: int) -> tuple[list[Rows], Rows]:
        """The query's two rounds: a spare machine asks two vertices' homes, and they answer.

        Returns each table's rows for the two vertices, in the order asked, and their near edges
        that are not among those rows.
        """
        cluster, state = self.cluster, self._state
        if self._client is None:
            self._client = cluster.machines
            cluster.grow(self._client + 1)
        self.trace.phase = "query"
        ends = np.array([first, second])
        asking = Records(np.full(2, self._client), vertex=ends, place=np.arange(2))
        asked = cluster.exchange("request", asking, self.budget.home(ends))
        reply = Records.join(list(map(self._sketch, asked["vertex"], asked["place"])))
        starts_row = np.diff(reply["row"], prepend=-1) != 0  # a row's name is sent only once
        to = np.full(len(reply), self._client)
        reply = cluster.exchange("reply", reply, to, ENTRY_WORDS + starts_row)
        near = reply.take(reply["row"] < 0)
        places, hubs = (~near["row"]).astype(np.uint32), near["hub"].astype(np.uint32)
        near_edges = Entries(places, hubs, near["distance"]).to_rows(0, 2)
        return state.as_rows(reply.take(reply["row"] >= 0), 2), near_edges

    def _sketch(self, vertex: int, place: int) -> Records:
        """The reply of a vertex's home: its entries, and its near edges with the row `~place`."""
        state = self._state
        entries = state.stored(vertex, vertex + 1)
        entries = entries.having(
            row=state.row(np.full(len(entries), place), state.table(entries["row"]))
        )
        if self._near_edges is None:
            return entries
        near = self._near_edges.section(vertex, vertex + 1).to_entries()
        if not state.phase.epsilon:  # else packing may drop the entry, and need the edge after all
            near = near.take(~np.isin(near.hubs, entries["hub"]))
        home, row = self.budget.home(np.full(near.size, vertex)), np.full(near.size, ~place)
        edges = Records(home, row=row, hub=near.hubs.astype(np.int64), distance=near.distances)
        return Records.join([entries, edges])

    def _choose_near_edges(self, table: NearEdgeTable) -> Rows:
        self.cluster.release("thresholds")
        phase, layout = self._state.phase, self._layout
        if phase.held.size or not phase.stream:
            layout = MachineLayout(self.cluster, self.budget, self._edges, lanes=1)
        return choose_near_edges(self.cluster, self.budget, layout, table)

    def _lay_out(self, given: Edges, held: Edges) -> None:
        self.cluster.release(*TABLE_CHARGES)
        edges = Edges.join([given, held])
        self._layout = MachineLayout(self.cluster, self.budget, edges, self.lanes_for(edges))

    def _begin(self, phase: Phase) -> bool:
        self.cluster.release(*TABLE_CHARGES)
        self._state = State(phase, self.budget.vertices, self.budget.home, self._heaviest)
        self._search = BellmanFord(self.cluster, self.budget, self._layout, self._state)
        return self._search.stable

    def _advance(self) -> bool:
        self._search.hop()
        return self._search.stable
