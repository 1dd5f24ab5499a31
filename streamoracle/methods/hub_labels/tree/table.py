"""Tree labels on an engine, where they judge the edges of a pass."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from streamoracle.edges.batch import (
    Edges,
)
from streamoracle.edges.bundle import Arrays
from streamoracle.edges.entries import Rows
from streamoracle.edges.graph import Graph
from streamoracle.index.sketch_query import Guarantee
from streamoracle.methods.hub_labels.network import Network
from streamoracle.methods.hub_labels.table import LabelTable
from streamoracle.methods.hub_labels.tree.index import Topology, TreeLabels
from streamoracle.methods.hub_labels.tree.tree import Tree
from streamoracle.tables.table import Setting, TableSpec


class TreeTable(LabelTable):
    name = "tree labels"

    @staticmethod
    def spec(tree: Tree) -> TableSpec:
        """The tree must be one of the phase's held edges."""
        return TableSpec(TreeTable, tree.to_arrays())

    def __init__(self, arrays: Arrays, setting: Setting) -> None:
        self._tree, self._setting = Tree.from_arrays(arrays), setting

    @property
    def entries(self) -> int:
        return self._tree.entries * (1 + self._setting.directed)

    def seed(self, graph: Graph | None) -> int:
        directed, vertices = self._setting.directed, len(self._tree.depth)
        network = Network(vertices, graph.to_edges(directed) if graph else Edges.empty(), directed)
        exact = Guarantee(slack=1.0, rounding=0.0)
        self._labels = TreeLabels(
            exact, lambda: network, Topology(self._tree), self._setting.threads
        )
        self._labels.sides()
        return self.entries

    def rows(self, start: int, stop: int) -> Rows:
        """Empty ones: labels are made again from their tree more quickly than they would travel."""
        return Rows.from_sizes(
            np.zeros(len(self._tree.depth[start:stop]), np.int64), *Edges.empty()[1:]
        )

    def exceed(self, edges: Edges) -> NDArray[np.bool_]:
        return (
            self._labels.pairs(edges.sources, edges.targets, self._setting.threads)[1]
            > edges.weights
        )
