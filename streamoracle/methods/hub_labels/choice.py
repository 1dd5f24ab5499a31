"""Which layout suits a graph. Every rule counts entries or arcs, and none looks at a clock.

Tree labels can be updated, and are made and asked more quickly. But their size follows the graph's
cuts, which are large in a grid or around hubs, whereas pruned labels also gain from the weights.
Those answer in well under a microsecond, but must be made again after any change, and may be
hundreds of times as large as the graph. A search needs only the graph, and around hubs it is quick.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from streamoracle.controller.observer import Observer
from streamoracle.edges.batch import Edges
from streamoracle.edges.graph import Graph
from streamoracle.errors import StreamOracleError
from streamoracle.formats.display import format_size
from streamoracle.index.search.graph import SearchGraph
from streamoracle.index.searcher import sampled_work
from streamoracle.methods.hub_labels.network import Network
from streamoracle.methods.hub_labels.pruned.estimate import Size, estimate_by_degree, estimate_size
from streamoracle.methods.hub_labels.pruned.labelling import order_vertices
from streamoracle.methods.hub_labels.shape import has_hubs, is_small_world
from streamoracle.methods.hub_labels.tree.dissection import dissect
from streamoracle.methods.hub_labels.tree.index import label_bytes
from streamoracle.methods.hub_labels.tree.shaping import Family
from streamoracle.methods.hub_labels.tree.shortcuts import count_shortcuts
from streamoracle.methods.hub_labels.tree.tree import Tree

ASKED = "as asked"
HAS_HUBS = "the graph has hubs or no small cuts"
CHEAP_SEARCH = 50_000  # arcs, on average
VERY_LARGE = 1 << 30  # bytes of pruned labels

_SMALL_GRAPH = 500  # vertices, whose tree is small whatever its shape
_SHORT_ROW = 100  # entries, which are not worth a second opinion
_ROAD_ROW = 0.3  # times the root of the number of vertices; nor are these
_SAMPLE = 4096  # vertices
_MUCH_LARGER = 1.6
_SHORTCUT_BYTES = 32  # listed from both ends, and weighed each way
_LONGEST_LABEL = 4096  # entries. Where even those would be small and fit, no sample is taken


class Choice(NamedTuple):
    layout: str
    reason: str
    tree: Tree | None = None
    graph: SearchGraph | None = None  # of the network, if it has been made for a search


class Chooser(NamedTuple):
    asked: str | None
    threads: int
    observer: Observer
    is_live: bool = False  # the oracle is a follower's
    may_search: bool = True  # the whole graph fits the memory limit
    has_tried_search: bool = False  # and it has lost to pruned labels

    def choose(self, network: Network, room: int) -> Choice:
        """`room` is the bytes that labels may take."""
        if self.asked in ("pruned", "search"):
            return Choice(self.asked, ASKED)
        graph = Graph.from_edges(network.vertices, network.edges)
        is_small, asked = network.vertices <= _SMALL_GRAPH, self.asked
        if not (asked or is_small) and (has_hubs(graph) or is_small_world(graph)):
            return self.without_tree(network, room, HAS_HUBS)
        self.observer.begin("dissection")
        tree = dissect(network, graph, self.threads)
        ratio = 1.0 if asked or is_small else _over_pruned(network, tree, self.threads)
        if ratio > _MUCH_LARGER:
            reason = f"tree labels would be at least {ratio:.1f} times as large as pruned ones"
            return self.without_tree(network, room, reason)
        if (needed := label_bytes(network, tree)) <= room:  # else its shortcuts need no counting
            needed = tree_bytes(network, tree)
        if needed > room:
            reason = f"tree labels need {format_size(needed)}, more than the memory limit leaves"
            if asked:
                raise StreamOracleError(f"{reason}: raise --memory, or leave out --layout")
            return self.without_tree(network, room, reason)
        reason = "the graph is small" if is_small else "the graph has small cuts"
        return Choice("tree", ASKED if asked else reason, tree)

    def without_tree(self, network: Network, room: int, reason: str) -> Choice:
        """Choose between pruned labels and a search. `reason` says why tree labels have lost."""
        vertices, edges, directed = network.vertices, network.edges, network.directed
        most = Size.of_entries(network.sides * vertices * min(vertices, _LONGEST_LABEL))
        is_surely_small = most.file_bytes <= VERY_LARGE and most.peak_bytes <= room
        if self.has_tried_search or not self.may_search or (is_surely_small and not self.is_live):
            return Choice("pruned", reason)
        graph = SearchGraph.from_edges(vertices, edges, directed, self.threads)

        def closer_estimate() -> Size:
            lists = Graph.from_edges(vertices, edges, directed)
            return estimate_size(lists, order_vertices(lists, directed, self.threads), self.threads)

        return self.for_graph(graph, room, reason, closer_estimate)

    def for_graph(
        self,
        graph: SearchGraph,
        room: int,
        reason: str,
        closer_estimate: Callable[[], Size] | None = None,
    ) -> Choice:
        """Labels are first sized in the order of degree, which is quick, and close around hubs."""
        self.observer.begin("sampling")
        work = cache(lambda: sampled_work(graph))

        def against_labels(size: Size) -> str | None:
            if size.peak_bytes > room:
                return (
                    f"pruned labels need about {format_size(size.peak_bytes)}, more than the "
                    "memory limit leaves"
                )
            if size.file_bytes > VERY_LARGE and work() <= CHEAP_SEARCH:
                return f"pruned labels would take about {format_size(size.file_bytes)}"
            return None

        if self.is_live and work() <= CHEAP_SEARCH:
            cause: str | None = "pruned labels would be made again for every change"
        elif (cause := against_labels(estimate_by_degree(graph, self.threads))) and closer_estimate:
            cause = against_labels(closer_estimate())
        if cause is None:
            return Choice("pruned", reason)
        return Choice("search", f"{cause}; a search touches about {work():,.0f} arcs", graph=graph)


def tree_bytes(network: Network, tree: Tree) -> int:
    """At the peak, while the labels are made."""
    return label_bytes(network, tree) + count_shortcuts(network, tree) * _SHORTCUT_BYTES


def _over_pruned(network: Network, tree: Tree, threads: int) -> float:
    """The size of tree labels over that of pruned ones, in one subtree. It grows with the graph."""
    if tree.entries / network.vertices <= max(_SHORT_ROW, _ROAD_ROW * math.sqrt(network.vertices)):
        return 1.0
    sizes = Family.of(tree.depth).end - np.arange(network.vertices)
    count = int(sizes[first := int(np.argmax(sizes * (sizes <= _SAMPLE)))])
    places = tree.position - np.uint32(first)  # those before the subtree wrap round
    sources, targets, weights = network.edges
    edges = Edges(places[sources], places[targets], weights)
    part = Graph.from_edges(count, edges.take(np.maximum(edges.sources, edges.targets) < count))
    pruned = estimate_size(part, order_vertices(part, False, threads), threads).entries
    rows = np.minimum(tree.sizes, tree.depth + 1 - np.int64(tree.depth[first]))
    width = label_bytes(network, tree) / (tree.entries * network.sides)
    return rows[first : first + count].sum() * width / (pruned * (width + 4))
