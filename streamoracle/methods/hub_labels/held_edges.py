"""The table by which a plan fetches the edges of a complete cache."""

from __future__ import annotations

import numpy as np

from streamoracle.edges.batch import (
    Edges,
)
from streamoracle.edges.bundle import Arrays
from streamoracle.edges.entries import Rows
from streamoracle.edges.graph import Graph
from streamoracle.tables.links import in_order
from streamoracle.tables.table import Setting, Table, TableSpec


class HeldEdgeTable(Table):
    """Each pair once, in the row of its lower end, or of an arc's source."""

    name = "held edges"
    sharded = False
    checkpointed = False

    @staticmethod
    def spec(vertices: int) -> TableSpec:
        return TableSpec(HeldEdgeTable, {"vertices": np.array(vertices)})

    def __init__(self, arrays: Arrays, setting: Setting) -> None:
        self._vertices, self._directed = int(arrays["vertices"]), setting.directed

    @property
    def entries(self) -> int:
        return len(self._rows.hubs)

    def seed(self, graph: Graph | None) -> int:
        edges = in_order(graph.to_edges(self._directed) if graph else Edges.empty())
        sizes = np.bincount(edges.sources, minlength=self._vertices)
        self._rows = Rows.from_sizes(sizes, edges.targets, edges.weights)
        return 0

    def rows(self, start: int, stop: int) -> Rows:
        return self._rows.section(start, stop)
