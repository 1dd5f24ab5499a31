"""Ordering the vertices by nested dissection, of the graph without its weights and directions.

Vertices with few neighbours are taken out first, and those neighbours joined. That leaves METIS a
quarter of a road network, and the time saved goes into trying more cuts.
"""

from __future__ import annotations

from itertools import combinations

import numpy as np

from streamoracle.compute.threads import in_parallel
from streamoracle.edges.batch import (
    Edges,
    Vertices,
    vertices_where,
)
from streamoracle.edges.graph import Graph
from streamoracle.edges.hashing import draws
from streamoracle.methods.hub_labels.network import Network
from streamoracle.methods.hub_labels.shape import are_least, dead_ends, without
from streamoracle.methods.hub_labels.tree.metis import nested_dissection
from streamoracle.methods.hub_labels.tree.shaping import elimination_tree
from streamoracle.methods.hub_labels.tree.tree import Tree

_FEW_NEIGHBOURS = 4
_LEAST_SHARE = 0.04  # of the vertices that a round must take out, for another to pay
_SEEDS = (1, 2)  # each gives an order, and the smaller tree wins


def dissect(network: Network, graph: Graph, threads: int) -> Tree:
    """`graph` has the network's edges both ways round."""
    first, core, names = _reduce(graph)

    def tree_from(seed: int) -> Tree:
        rest = names
        if len(core.targets):
            arrays = (each.astype(np.int64).data for each in (core.offsets, core.targets))
            rest = names[np.asarray(nested_dissection(*arrays, seed))]  # type: ignore[call-arg, arg-type]
        return elimination_tree(network, graph, np.concatenate([first, rest]))

    return min(in_parallel(tree_from, _SEEDS, threads), key=lambda tree: tree.entries)


def _reduce(graph: Graph) -> tuple[Vertices, Graph, Vertices]:
    """The vertices that are taken out, in order, and the graph of the others with their numbers."""
    names, order = np.arange(graph.vertices, dtype=np.uint32), []
    leaving, joined = dead_ends(graph)[0], Edges.empty()
    while True:
        order.append(names[leaving])
        stays = np.ones(graph.vertices, np.bool_)
        stays[leaving] = False
        graph, names = without(graph, stays, joined), names[stays]
        priority = graph.degrees + draws(names.astype(np.uint64), len(order), "dissection")
        leaving = vertices_where(graph.degrees <= _FEW_NEIGHBOURS)
        leaving = leaving[are_least(graph, priority, leaving)]
        if len(leaving) <= _LEAST_SHARE * graph.vertices:
            return np.concatenate(order), graph, names
        joined = _among_neighbours(graph, leaving)


def _among_neighbours(graph: Graph, vertices: Vertices) -> Edges:
    """An edge between each two neighbours of each of the vertices."""
    first, degrees = graph.offsets[vertices].view(np.int64), graph.degrees[vertices]
    parts = []
    for one, other in combinations(range(_FEW_NEIGHBOURS), 2):
        arcs = first[degrees > other]
        parts.append(
            Edges(graph.targets[arcs + one], graph.targets[arcs + other], np.zeros(len(arcs)))
        )
    return Edges.join(parts)
