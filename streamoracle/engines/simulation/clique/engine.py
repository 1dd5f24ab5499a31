"""The engine whose tables lie on the nodes of a simulated Congested Clique, one for each vertex.

This is the distributed Bellman-Ford of Das Sarma, Dinitz and Pandurangan, "Efficient Distributed
Computation of Distance Sketches in Networks" (2015). A node queues the entries that have changed
and sends one a round to all its neighbours, going round its sources in turn.

A node that sends tells the coordinator too. After a round in which it hears nothing the coordinator
announces that the phase is over. Where hops are counted exactly, the nodes agree before each hop on
the length of the longest queue, and so on the rounds of that hop.
"""

from __future__ import annotations

import numpy as np

from streamoracle.edges.batch import Edges
from streamoracle.edges.entries import Entries, Rows
from streamoracle.edges.graph import Graph
from streamoracle.engines.simulation.clique.neighbours import Neighbours, on_lower_ends
from streamoracle.engines.simulation.clique.network import COORDINATOR, Clique
from streamoracle.engines.simulation.clique.product import min_plus
from streamoracle.engines.simulation.clique.routing import gather
from streamoracle.engines.simulation.clique.squaring import find_nearest
from streamoracle.engines.simulation.common.engine import SimulatedEngine
from streamoracle.engines.simulation.common.grouping import least_in_groups, places_in_groups
from streamoracle.engines.simulation.common.records import Records, in_turns
from streamoracle.engines.simulation.common.state import State
from streamoracle.tables.near_edges import NearEdgeTable
from streamoracle.tables.nearest import NearestTable
from streamoracle.tables.phase import Phase

_PRODUCT_ROUNDS = 3  # times log₂ n: about what a matrix product takes


class CliqueEngine(SimulatedEngine):
    """If it `multiplies`, a hop whose queues are long is made by a matrix product instead."""

    def __init__(self, edges: Edges, vertices: int, multiplies: bool = False) -> None:
        self.clique, self._multiplies = Clique(vertices), multiplies
        super().__init__(edges, self.clique.trace)
        self._gathered: list[Rows] | None = None

    def gather_edges(self, edges: Edges) -> Edges:
        """Bring edges from their ends to the coordinator."""
        self.trace.phase = "gather"
        own = on_lower_ends(self.clique.nodes, edges)
        found = gather(self.clique, own.having(end=own.machine))
        return Edges(
            found["end"].astype(np.uint32), found["other"].astype(np.uint32), found["weight"]
        )

    def _rows(self, table: int, start: int, stop: int) -> Rows:
        """What a plan collects stays with the nodes; the oracle goes to the coordinator."""
        if self._state.phase.collect == "tables":
            return super()._rows(table, start, stop)
        if self._gathered is None:
            self.trace.phase = "gather"
            entries = gather(self.clique, self._state.stored(0, self.clique.nodes))
            self._gathered = self._state.as_rows(entries, self.clique.nodes)
        return self._gathered[table].section(start, stop)

    def _choose_near_edges(self, table: NearEdgeTable) -> Rows:
        """Each node tells its neighbours its degree, chooses, and sends the choice on."""
        nodes = self.clique.nodes
        graph = Graph.from_edges(nodes, self._edges)
        senders = np.repeat(np.arange(nodes), graph.degrees)
        told = Records(senders, hub=senders.astype(np.uint32), rank=table.rank[senders])
        heard = self.clique.exchange("degree", told, graph.targets.astype(np.int64))
        edges = Edges(heard.machine.astype(np.uint32), heard["hub"], graph.weights)
        table.take(edges.take(heard["rank"] < table.rank[heard.machine]))

        owners, hubs, weights = table.rows(0, nodes).to_entries()
        chosen = Records(owners.astype(np.int64), vertex=owners, hub=hubs, distance=weights)
        return Entries(*gather(self.clique, chosen).fields.values()).to_rows(0, nodes)

    def _lay_out(self, given: Edges, held: Edges) -> None:
        self._neighbours = Neighbours(self.clique, given, held)

    def _begin(self, phase: Phase) -> bool:
        nodes = self.clique.nodes
        self._state = State(phase, nodes, lambda vertex: vertex, self._heaviest)
        self._gathered = None
        for table in self._state.tables:
            if isinstance(table, NearestTable):
                self._state.updates += find_nearest(self.clique, table, self._neighbours.arcs())
                return True
        self._queue = self._state.fresh()
        self._last_sent = np.full(nodes, -1, np.int64)
        return False

    def _advance(self) -> bool:
        """With one entry a node, a round of the pipeline is exactly a hop."""
        phase = self._state.phase
        is_pipelined = phase.hops is None or phase.hop_rule == "pipelined" or self._state.is_scalar
        return self._round_robin() if is_pipelined else self._hop()

    def _round_robin(self) -> bool:
        """One round. A queued entry that has been improved is sent with its new distance."""
        state, queue = self._state, self._queue
        source = state.row(state.coordinate(queue), state.table(queue["row"]))
        is_passed = source <= self._last_sent[queue.machine]
        due = least_in_groups(queue.machine, queue.machine, is_passed.astype(np.float64), source)
        self._last_sent[queue.machine[due]] = source[due]
        if not self._send(queue.take(due)):
            (is_over,) = self.clique.announce(1)
            return bool(is_over)
        stays = np.ones(len(queue), np.bool_)
        stays[due] = False
        self._queue = state.best(Records.join([state.fresh(), queue.take(stays)]))
        return False

    def _hop(self) -> bool:
        """Send the whole queue. What that changes waits for the next hop."""
        queue = self._queue
        turn = places_in_groups(queue.machine, queue.machine)
        turns = self.clique.agree_on_maximum(queue.machine, turn + 1)
        if self._multiplies and turns > _PRODUCT_ROUNDS * self.clique.nodes.bit_length():
            self._multiply(queue)
        else:
            for entries in in_turns(queue, turn, turns):
                self._send(entries)
        self._queue = self._state.fresh()
        return not turns

    def _send(self, entries: Records) -> bool:
        """One entry a node, to its neighbours. Returns whether the coordinator heard of any."""
        state = self._state
        # A spanner may have use for an edge beside a lighter one, which its rules exclude.
        offers = self._neighbours.send(self.clique, entries, every_edge=state.has_links)
        state.offer(state.as_offers(offers, offers.machine))
        return COORDINATOR in offers.machine or COORDINATOR in entries.machine

    def _multiply(self, entries: Records) -> None:
        """The adjacency matrix times the entries, which must be those of a single exact table."""
        arcs = self._neighbours.arcs()
        found = min_plus(
            self.clique,
            arcs.having(limit=np.full(len(arcs), np.inf)),
            entries.only("distance").having(column=entries["hub"]),
        )
        row, hub = self._state.row(found.machine, 0), found["column"]
        self._state.offer(found.having(row=row, hub=hub, weight=np.zeros(len(found))))
