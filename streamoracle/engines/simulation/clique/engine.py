"""The engine whose tables lie on the nodes of a simulated Congested Clique, one for each vertex.

This is the distributed Bellman-Ford of Das Sarma, Dinitz and Pandurangan, "Efficient Distributed
Computation of Distance Sketches in Networks" (2015). A node queues the entries that have changed
and sends one a round to all its neighbours, going round its sources in turn.

A node that sends tells the coordinator too. After a round in which it hears nothing the coordinator
announces that the phase, or in a hop-limited phase the hop, is over.
"""

from __future__ import annotations

import numpy as np

from streamoracle.edges.batch import Counts, Distances, Edges
from streamoracle.edges.entries import Entries, Rows
from streamoracle.edges.graph import Graph
from streamoracle.engines.simulation.clique.network import Clique
from streamoracle.engines.simulation.common.engine import SimulatedEngine
from streamoracle.engines.simulation.common.grouping import least_in_groups, places_in_groups
from streamoracle.engines.simulation.common.records import Records, expand, in_turns
from streamoracle.engines.simulation.common.state import State
from streamoracle.tables.near_edges import NearEdgeTable
from streamoracle.tables.phase import Phase

COORDINATOR = 0


def _neighbours(count: int, edges: Edges) -> tuple[Counts, Counts, Distances]:
    """Whom each node sends to, as a `Graph`'s arrays.

    Every node sends to the coordinator, at an infinite weight if they have no edge.
    """
    nodes = np.arange(count, dtype=np.uint32)
    star = Edges(nodes, np.full_like(nodes, COORDINATOR), np.full(count, np.inf))
    graph = Graph.from_edges(count, Edges.join([edges, star]))
    tails = np.repeat(nodes, graph.degrees)
    used = (tails != COORDINATOR) | np.isfinite(graph.weights)
    offsets = np.searchsorted(tails[used], np.arange(count + 1))
    return offsets, graph.targets[used].astype(np.int64), graph.weights[used]


class CliqueEngine(SimulatedEngine):
    def __init__(self, edges: Edges, vertices: int) -> None:
        self.clique = Clique(vertices)
        super().__init__(edges, self.clique.trace)
        self._gathered: list[Rows] | None = None

    def _rows(self, table: int, start: int, stop: int) -> Rows:
        """What a plan collects stays with the nodes; the oracle goes to the coordinator."""
        if self._state.phase.collect == "tables":
            return super()._rows(table, start, stop)
        if self._gathered is None:
            self.trace.phase = "gather"
            entries = self._gather(self._state.stored(0, self.clique.nodes))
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
        return Entries(*self._gather(chosen).fields.values()).to_rows(0, nodes)

    def _lay_out(self, edges: Edges, held: Edges) -> None:
        """Nodes know their input edges. For each held edge, one end sends it to the other."""
        self._neighbours = _neighbours(self.clique.nodes, edges)
        if held.size:
            held = Graph.from_edges(self.clique.nodes, held).to_edges()
            told = Records(held.sources.astype(np.int64), weight=held.weights)
            self.clique.exchange("new edges", told, held.targets.astype(np.int64))

    def _begin(self, phase: Phase) -> bool:
        nodes = self.clique.nodes
        self._state, self._gathered = State(phase, nodes, lambda vertex: vertex), None
        self._queue = self._state.fresh()
        self._last_sent = np.full(nodes, -1, np.int64)
        return False

    def _advance(self) -> bool:
        return self._round_robin() if self._state.phase.hops is None else self._hop()

    def _round_robin(self) -> bool:
        """One round. A queued entry that has been improved is sent with its new distance."""
        state, queue = self._state, self._queue
        source = state.row(state.coordinate(queue), state.table(queue["row"]))
        is_passed = source <= self._last_sent[queue.machine]
        due = least_in_groups(queue.machine, queue.machine, is_passed.astype(np.float64), source)
        self._last_sent[queue.machine[due]] = source[due]
        if not self._send(queue.take(due)):
            self._announce()
            return True
        stays = np.ones(len(queue), np.bool_)
        stays[due] = False
        self._queue = state.best(Records.join([state.fresh(), queue.take(stays)]))
        return False

    def _hop(self) -> bool:
        """Send the whole queue. What that changes waits for the next hop."""
        queue = self._queue
        turn = places_in_groups(queue.machine, queue.machine)
        heard = [self._send(each) for each in in_turns(queue, turn, turn.max(initial=0) + 1)]
        if not heard[0]:
            self._announce()
        elif not self._state.is_scalar:  # else every node knows that a hop is one round
            self._send(queue.take(slice(0)))
            self._announce()
        self._queue = self._state.fresh()
        return not heard[0]

    def _send(self, entries: Records) -> bool:
        """One entry a node, to its neighbours. Returns whether the coordinator heard of any."""
        state, nodes = self._state, entries.machine
        offsets, targets, weights = self._neighbours
        which, arc = expand(offsets[nodes], offsets[nodes + 1] - offsets[nodes])
        delivered = self.clique.exchange("relax", entries.take(which), targets[arc])
        offers = delivered.having(
            row=state.row(delivered.machine, state.table(delivered["row"])),
            weight=weights[arc],
        )
        state.offer(offers)
        return bool((delivered.machine == COORDINATOR).any()) or COORDINATOR in nodes

    def _announce(self) -> None:
        others = np.delete(np.arange(self.clique.nodes), COORDINATOR)
        word = Records(np.full(len(others), COORDINATOR), over=np.ones(len(others), np.bool_))
        self.clique.exchange("announce", word, others)

    def _gather(self, entries: Records) -> Records:
        """Each node sends the coordinator its entries, one a round."""
        is_own = entries.machine == COORDINATOR
        received, entries = [entries.take(is_own)], entries.take(~is_own)
        turn = places_in_groups(entries.machine, entries.machine)
        for each in in_turns(entries, turn, turn.max(initial=-1) + 1):
            received.append(self.clique.exchange("gather", each, np.full(len(each), COORDINATOR)))
        return Records.join(received)
