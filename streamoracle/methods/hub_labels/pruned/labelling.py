"""From a graph to its order, and from that to its labels."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from streamoracle.edges.batch import Edges, Vertices
from streamoracle.edges.entries import Rows
from streamoracle.edges.graph import Graph
from streamoracle.methods.hub_labels.pruned.bit_search import label_by_bit_search
from streamoracle.methods.hub_labels.pruned.contraction import contract
from streamoracle.methods.hub_labels.pruned.core_order import order_by_sampled_paths
from streamoracle.methods.hub_labels.pruned.growing import GrowingLabels
from streamoracle.methods.hub_labels.pruned.pruned_search import label_by_pruned_search
from streamoracle.methods.hub_labels.pruned.top_down import label_top_down
from streamoracle.tables.links import in_order

_HUB_DEGREE = 3.5  # times the mean, in one vertex of a hundred
_FEW_NEIGHBOURS, _FEW_NEIGHBOURS_WITH_HUBS = 8, 4


class Hierarchy(NamedTuple):
    """A graph in the order of its hubs. `core` and `upward` number vertices by rank."""

    rank: Vertices  # of each vertex
    core: Graph  # each vertex's arcs by falling rank
    upward: Graph  # the arcs that each contracted vertex had when it was taken out
    rounds: list[int]  # how many were taken out together


def order_vertices(graph: Graph, threads: int) -> Hierarchy:
    """Where there are hubs, degree is the best order, and contraction soon only adds edges."""
    degrees = graph.degrees
    linked = degrees[degrees > 0]
    has_hubs = len(linked) and np.quantile(linked, 0.99) > _HUB_DEGREE * linked.mean()
    core, names, rounds = contract(
        graph, _FEW_NEIGHBOURS_WITH_HUBS if has_hubs else _FEW_NEIGHBOURS, threads
    )
    rounds.reverse()
    if has_hubs:
        first = np.argsort(-degrees[names], kind="stable").astype(np.uint32)
    else:
        first = order_by_sampled_paths(core, threads)
    order = np.concatenate([names[first], *(each.vertices for each in rounds)])
    rank = np.empty_like(order)
    rank[order] = np.arange(len(order))

    edges = core.to_edges()
    ends = rank[names[edges.sources]], rank[names[edges.targets]]
    edges = in_order(Edges(np.minimum(*ends), np.maximum(*ends), edges.weights))
    core = Graph.from_edges(core.vertices, edges.take(np.arange(edges.size)[::-1]))

    degrees = np.concatenate([np.zeros(core.vertices + 1, np.int64), *(r.degrees for r in rounds)])
    targets = np.concatenate([order[:0], *(each.targets for each in rounds)])
    weights = np.concatenate([np.empty(0), *(each.weights for each in rounds)])
    upward = Graph(np.cumsum(degrees).view(np.uint64), rank[targets], weights)
    return Hierarchy(rank, core, upward, [len(each.vertices) for each in rounds])


def label(hierarchy: Hierarchy, threads: int, on_growth: Callable[[int], None]) -> Rows:
    """A row for each vertex, whose hubs go by rank. `on_growth` is told the bytes they take."""
    rank, core, upward, rounds = hierarchy
    if not label_by_bit_search(core, threads, labels := GrowingLabels(core.vertices, on_growth)):
        label_by_pruned_search(core, threads, labels := GrowingLabels(core.vertices, on_growth))
    rows = labels.finish()
    del labels
    rows = label_top_down(rows, upward, rounds, threads, on_growth)
    return rows._replace(start=rows.start[rank], size=rows.size[rank])
