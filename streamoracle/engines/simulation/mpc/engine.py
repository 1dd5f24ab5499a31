"""The engine whose tables lie on simulated MPC machines. A sweep is one hop of Bellman-Ford."""

from __future__ import annotations

import numpy as np

from streamoracle.edges.batch import Edges
from streamoracle.edges.entries import Rows
from streamoracle.engines.simulation.common.engine import SimulatedEngine
from streamoracle.engines.simulation.common.records import Records
from streamoracle.engines.simulation.common.state import State
from streamoracle.engines.simulation.mpc.bellman_ford import BellmanFord
from streamoracle.engines.simulation.mpc.budget import ENTRY_WORDS, Budget
from streamoracle.engines.simulation.mpc.cluster import Cluster
from streamoracle.engines.simulation.mpc.layout import Layout, machines_for
from streamoracle.tables.phase import Phase


class MpcEngine(SimulatedEngine):
    """`lanes` is the paper's α. None makes as many as fit on the machines that the input takes."""

    _layout: Layout
    _search: BellmanFord | None = None

    def __init__(self, edges: Edges, budget: Budget, lanes: int | None = 1) -> None:
        self.budget, self._lanes = budget, lanes
        self.cluster = Cluster(budget.homes, budget.words, budget.fan)
        super().__init__(edges, self.cluster.trace)

    @property
    def lanes(self) -> int:
        """Those of the last phase."""
        return self._layout.lanes

    def lanes_for(self, edges: Edges) -> int:
        room = machines_for(self._edges.size, self.budget) // machines_for(edges.size, self.budget)
        return self._lanes or max(room, 1)

    def rows(self, table: int, start: int, stop: int) -> Rows:
        """Looking at the homes from outside the model takes no round."""
        return self._state.tables[table].rows(start, stop)

    def fetch_sketches(self, first: int, second: int) -> list[Rows]:
        """The query's two rounds: a spare machine asks two vertices' homes, and they answer.

        Returns what it received: each table's rows for the two vertices, in the order asked.
        """
        cluster, state, client = self.cluster, self._state, self._layout.machines
        cluster.grow(client + 1)
        self.trace.phase = "query"
        asking = Records(np.full(2, client), vertex=np.array([first, second]), place=np.arange(2))
        asked = cluster.exchange("request", asking, self.budget.home(asking["vertex"]))
        answers = []
        for vertex, place in zip(asked["vertex"], asked["place"], strict=True):
            entries = state.stored(vertex, vertex + 1)
            answers.append(entries.having(row=state.row(place, state.table(entries["row"]))))
        reply = Records.join(answers)
        starts_row = np.diff(reply["row"], prepend=-1) != 0  # a row's name is sent only once
        to = np.full(len(reply), client)
        return state.as_rows(cluster.exchange("reply", reply, to, ENTRY_WORDS + starts_row), 2)

    def _lay_out(self, edges: Edges, held: Edges) -> None:
        self._end_search()
        self._layout = Layout(self.cluster, self.budget, edges, self.lanes_for(edges))

    def _begin(self, phase: Phase) -> bool:
        self._end_search()
        self._state = State(phase, self.budget.vertices, self.budget.home)
        self._search = BellmanFord(self.cluster, self.budget, self._layout, self._state)
        return self._search.stable

    def _advance(self) -> bool:
        assert self._search is not None
        self._search.hop()
        return self._search.stable

    def _end_search(self) -> None:
        if self._search is not None:
            self._search.end()
