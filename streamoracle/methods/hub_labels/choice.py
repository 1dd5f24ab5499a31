"""Which layout suits a graph.

Tree labels can be updated, and are made and asked more quickly. But their size follows the graph's
cuts, which are large in a grid or around hubs, whereas pruned labels also gain from the weights.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from streamoracle.controller.observer import Observer
from streamoracle.edges.batch import Edges
from streamoracle.edges.graph import Graph
from streamoracle.errors import StreamOracleError
from streamoracle.formats.display import format_size
from streamoracle.methods.hub_labels.network import Network
from streamoracle.methods.hub_labels.pruned.estimate import estimate_size
from streamoracle.methods.hub_labels.pruned.labelling import order_vertices
from streamoracle.methods.hub_labels.shape import has_hubs, is_small_world
from streamoracle.methods.hub_labels.tree.dissection import dissect
from streamoracle.methods.hub_labels.tree.index import label_bytes
from streamoracle.methods.hub_labels.tree.shaping import Family
from streamoracle.methods.hub_labels.tree.shortcuts import count_shortcuts
from streamoracle.methods.hub_labels.tree.tree import Tree

ASKED = "as asked"

_SMALL_GRAPH = 500  # vertices, whose tree is small whatever its shape
_SHORT_ROW = 100  # entries, which are not worth a second opinion
_ROAD_ROW = 0.3  # times the root of the number of vertices; nor are these
_SAMPLE = 4096  # vertices
_MUCH_LARGER = 1.6
_SHORTCUT_BYTES = 32  # listed from both ends, and weighed each way


class Choice(NamedTuple):
    tree: Tree | None  # None for pruned labels
    reason: str

    @property
    def layout(self) -> str:
        return "pruned" if self.tree is None else "tree"


def choose(
    network: Network, asked: str | None, room: int, threads: int, observer: Observer
) -> Choice:
    """`room` is the bytes that tree labels may take."""
    if asked == "pruned":
        return Choice(None, ASKED)
    graph = Graph.from_edges(network.vertices, network.edges)
    is_small = network.vertices <= _SMALL_GRAPH
    if not (asked or is_small) and (has_hubs(graph) or is_small_world(graph)):
        return Choice(None, "the graph has hubs or no small cuts")
    observer.begin("dissection")
    tree = dissect(network, graph, threads)
    if not (asked or is_small) and (ratio := _over_pruned(network, tree, threads)) > _MUCH_LARGER:
        return Choice(None, f"tree labels would be at least {ratio:.1f} times as large")
    if (needed := label_bytes(network, tree)) <= room:  # else its shortcuts are not worth counting
        needed = tree_bytes(network, tree)
    if needed > room:
        reason = f"tree labels need {format_size(needed)}, more than the memory limit leaves"
        if asked:
            raise StreamOracleError(f"{reason}: raise --memory, or leave out --layout")
        return Choice(None, reason)
    reason = "the graph is small" if is_small else "the graph has small cuts"
    return Choice(tree, ASKED if asked else reason)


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
