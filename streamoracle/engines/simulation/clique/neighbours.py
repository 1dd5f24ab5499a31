"""What each node of the clique knows of its edges: those of the input, and those it was told of."""

from __future__ import annotations

import numpy as np

from streamoracle.edges.batch import Counts, Distances, Edges
from streamoracle.edges.graph import Graph
from streamoracle.engines.simulation.clique.network import COORDINATOR, Clique
from streamoracle.engines.simulation.common.records import Records, expand


def on_lower_ends(nodes: int, edges: Edges) -> Records:
    """Each pair once, on its lower-numbered end, with the `other` end and the `weight`."""
    lower, higher, weights = Graph.from_edges(nodes, edges).to_edges()
    return Records(lower.astype(np.int64), other=higher.astype(np.int64), weight=weights)


class Neighbours:
    """Every node also lists the coordinator, at an infinite weight if they have no edge."""

    def __init__(self, clique: Clique, given: Edges, held: Edges) -> None:
        """Both ends know a `given` edge. One end of a `held` edge tells the other, in one round."""
        nodes, everyone = clique.nodes, np.arange(clique.nodes)
        known = [
            given,
            Edges(given.targets, given.sources, given.weights),
            _arcs(everyone, np.full(nodes, COORDINATOR), np.full(nodes, np.inf)),
        ]
        if held.size:
            own = on_lower_ends(nodes, held)
            told = clique.exchange("new edges", own.having(other=own.machine), own["other"])
            known += [_arcs(each.machine, each["other"], each["weight"]) for each in (own, told)]
        tails, heads, weights = Edges.join(known)
        pairs = tails.astype(np.int64) * nodes + heads
        order = np.lexsort((weights, pairs))
        order = order[tails[order] != heads[order]]
        pairs, self._weights = pairs[order], np.append(weights[order], np.inf)  # for no edge

        # An arc is a pair, with the run of its weights that its tail knows, and that its head does.
        distinct, self._own = np.unique(pairs, return_index=True)
        self._tails, self._heads = np.divmod(distinct, nodes)
        self._first_arc = np.searchsorted(self._tails, np.arange(nodes + 1))
        reverse = self._heads * nodes + self._tails
        first, stop = np.searchsorted(pairs, reverse), np.searchsorted(pairs, reverse, "right")
        self._theirs, self._parallel = np.where(first < stop, first, len(pairs)), stop - first

    def arcs(self) -> Records:
        """As the rows of the adjacency matrix."""
        arcs = Records(self._tails, column=self._heads, distance=self._weights[self._own])
        return arcs.take(np.isfinite(arcs["distance"]))

    def send(self, clique: Clique, records: Records, every_edge: bool) -> Records:
        """Each record to all neighbours, which add the `weight` that they know the edge to have.

        They take the lightest of parallel edges, or make a record for `every_edge`.
        """
        first, stop = self._first_arc[records.machine], self._first_arc[records.machine + 1]
        which, arc = expand(first, stop - first)
        delivered = clique.exchange("relax", records.take(which), self._heads[arc])
        if not every_edge:
            return delivered.having(weight=self._weights[self._theirs[arc]])
        which, edge = expand(self._theirs[arc], self._parallel[arc])
        return delivered.take(which).having(weight=self._weights[edge])


def _arcs(tails: Counts, heads: Counts, weights: Distances) -> Edges:
    return Edges(tails.astype(np.uint32), heads.astype(np.uint32), weights)
