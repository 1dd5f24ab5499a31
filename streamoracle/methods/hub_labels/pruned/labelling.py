"""From a graph to its order, and from that to its labels."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from streamoracle.edges.batch import Edges, Vertices
from streamoracle.edges.entries import Rows
from streamoracle.edges.graph import Graph
from streamoracle.methods.hub_labels.pruned.bit_search import label_by_bit_search
from streamoracle.methods.hub_labels.pruned.contraction import contract
from streamoracle.methods.hub_labels.pruned.core_order import order_by_sampled_paths
from streamoracle.methods.hub_labels.pruned.growing import GrowingLabels, OnGrowth
from streamoracle.methods.hub_labels.pruned.pruned_search import label_by_pruned_search
from streamoracle.methods.hub_labels.pruned.top_down import label_top_down
from streamoracle.methods.hub_labels.shape import by_falling, has_hubs
from streamoracle.tables.links import in_order

_FEW_NEIGHBOURS, _FEW_NEIGHBOURS_WITH_HUBS = 8, 4


class Hierarchy(NamedTuple):
    """A graph in the order of its hubs. If it is undirected, `cores` and `upward` go by rank.

    A directed one keeps its own numbers, in which neighbours tend to be near each other in memory.
    """

    rank: Vertices  # of each vertex
    cores: list[Graph]  # arcs by falling rank; if directed, turned round and then as they are
    upward: Graph | None = None  # the arcs that each contracted vertex had when it was taken out
    rounds: Sequence[int] = ()  # how many were taken out together


def order_vertices(graph: Graph, directed: bool, threads: int) -> Hierarchy:
    """A directed graph is not contracted: all of it is the core."""
    if not directed:
        return _order_undirected(graph, threads)
    arcs = graph.to_edges(directed)
    if has_hubs(both_ways := Graph.from_edges(graph.vertices, arcs)):
        incoming = np.bincount(arcs.targets, minlength=graph.vertices)
        rank = _inverse(by_falling((incoming + 1) * (graph.degrees + 1)))
    else:
        rank = _order_undirected(both_ways, threads).rank
    both = Edges(arcs.targets, arcs.sources, arcs.weights), arcs
    by_falling_rank = (each.take(np.argsort(~rank[each.targets])) for each in both)
    return Hierarchy(
        rank, [Graph.from_edges(graph.vertices, each, directed) for each in by_falling_rank]
    )


def _order_undirected(graph: Graph, threads: int) -> Hierarchy:
    """Where there are hubs, degree is the best order, and contraction soon only adds edges."""
    by_degree = has_hubs(graph)
    core, names, rounds = contract(
        graph, _FEW_NEIGHBOURS_WITH_HUBS if by_degree else _FEW_NEIGHBOURS, threads
    )
    rounds.reverse()
    first = by_falling(graph.degrees[names]) if by_degree else order_by_sampled_paths(core, threads)
    order = np.concatenate([names[first], *(each.vertices for each in rounds)])
    rank = _inverse(order)

    edges = core.to_edges()
    ends = rank[names[edges.sources]], rank[names[edges.targets]]
    edges = in_order(Edges(np.minimum(*ends), np.maximum(*ends), edges.weights))
    core = Graph.from_edges(core.vertices, edges.take(np.arange(edges.size)[::-1]))

    degrees = np.concatenate([np.zeros(core.vertices + 1, np.int64), *(r.degrees for r in rounds)])
    targets = np.concatenate([order[:0], *(each.targets for each in rounds)])
    weights = np.concatenate([np.empty(0), *(each.weights for each in rounds)])
    upward = Graph(np.cumsum(degrees).view(np.uint64), rank[targets], weights)
    return Hierarchy(rank, [core], upward, [len(each.vertices) for each in rounds])


def _inverse(order: Vertices) -> Vertices:
    rank = np.empty_like(order)
    rank[order] = np.arange(len(order))
    return rank


def label(hierarchy: Hierarchy, threads: int, on_growth: OnGrowth) -> Rows:
    """A row for each vertex or, if directed, two: outwards, then inwards. Hubs go by rank."""
    rank, cores, upward, rounds = hierarchy
    count = cores[0].vertices
    labels = GrowingLabels(len(cores) * count, threads, on_growth)
    if upward is None:
        label_by_pruned_search(cores, rank, threads, labels)
        return labels.finish()
    done = label_by_bit_search(cores[0], threads, labels)
    label_by_pruned_search(cores, np.arange(count, dtype=np.uint32), threads, labels, done)
    rows = labels.finish()
    del labels
    rows = label_top_down(rows, upward, rounds, threads, on_growth)
    return rows._replace(start=rows.start[rank], size=rows.size[rank])
