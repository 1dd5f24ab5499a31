"""Which layout suits a graph.

Tree labels can be updated, and are made and asked more quickly. But their size follows the graph's
cuts, which are large in a grid or around hubs, whereas pruned labels also gain from the weights.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from streamoracle.controller.observer import Observer
from streamoracle.edges.graph import Graph
from streamoracle.errors import StreamOracleError
from streamoracle.formats.display import format_size
from streamoracle.methods.hub_labels.network import Network
from streamoracle.methods.hub_labels.pruned.estimate import label_sizes
from streamoracle.methods.hub_labels.shape import has_hubs, is_small_world
from streamoracle.methods.hub_labels.tree.dissection import dissect
from streamoracle.methods.hub_labels.tree.layout import label_bytes
from streamoracle.methods.hub_labels.tree.shortcuts import count_shortcuts
from streamoracle.methods.hub_labels.tree.tree import Tree

_SMALL_GRAPH = 500  # vertices, whose tree is small whatever its shape
_SHORT_ROWS = 0.5  # times the root of the number of vertices, as on roads
_SAMPLES = 16
_MUCH_LARGER = 2.0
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
        return Choice(None, "as asked")
    graph, is_small = (
        Graph.from_edges(network.vertices, network.edges),
        network.vertices <= _SMALL_GRAPH,
    )
    if not (asked or is_small) and (has_hubs(graph) or is_small_world(graph)):
        return Choice(None, "the graph has hubs or no small cuts")
    observer.begin("dissection")
    tree = dissect(network, graph, threads)
    if (
        not (asked or is_small)
        and (ratio := _over_pruned(network, graph, tree, threads)) > _MUCH_LARGER
    ):
        return Choice(None, f"tree labels would be at least {ratio:.1f} times as large")
    if (needed := label_bytes(network, tree)) > room or (
        needed := tree_bytes(network, tree)
    ) > room:
        reason = f"tree labels need {format_size(needed)}, more than the memory limit leaves"
        if asked:
            raise StreamOracleError(f"{reason}: raise --memory, or leave out --layout")
        return Choice(None, reason)
    return Choice(tree, "as asked" if asked else "the graph has small cuts")


def tree_bytes(network: Network, tree: Tree) -> int:
    """At the peak, while the labels are made."""
    return label_bytes(network, tree) + count_shortcuts(network, tree) * _SHORTCUT_BYTES


def _over_pruned(network: Network, graph: Graph, tree: Tree, threads: int) -> float:
    """The tree's size over that of pruned labels in the tree's order. Their own order is better."""
    entries = tree.entries / network.vertices
    if entries <= _SHORT_ROWS * math.sqrt(network.vertices):
        return 1.0
    sample = np.argsort(tree.position)[
        (2 * np.arange(_SAMPLES) + 1) * network.vertices // (2 * _SAMPLES)
    ]
    width = label_bytes(network, tree) / (tree.entries * network.sides)
    return (
        entries * width / (label_sizes(graph, tree.position, sample, threads).mean() * (width + 4))
    )
