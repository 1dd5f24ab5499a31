"""The needed-edge table: which edges to label next, judged by the labels of those held now.

An edge is a *violator* if the labels' answer for its ends is more than `stretch` times its weight.
Each vertex's lightest violators are needed. So are the held edges, but for those that are longer
than the distance between their ends, and so on no shortest path.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from streamoracle.compute.jit import kernel
from streamoracle.edges.batch import Edges
from streamoracle.edges.bundle import Arrays
from streamoracle.edges.entries import Entries, Rows
from streamoracle.edges.graph import Graph
from streamoracle.methods.hub_labels.table import LabelTable
from streamoracle.tables.lightest import Lightest, would_keep
from streamoracle.tables.table import Gains, Setting, Table, TableSpec


class NeededEdgeTable(Table):
    sharded = False
    checkpointed = False  # one pass fills it

    @staticmethod
    def spec(vertices: int, violators: int, stretch: float, rounding: float) -> TableSpec:
        """So many `violators` for each vertex. `rounding` is an answer's relative error."""
        values = {
            "vertices": vertices,
            "violators": violators,
            "stretch": stretch,
            "rounding": rounding,
        }
        return TableSpec("needed edges", {name: np.array(value) for name, value in values.items()})

    def __init__(self, arrays: Arrays, setting: Setting) -> None:
        self._vertices, self._directed = int(arrays["vertices"]), setting.directed
        self._stretch, self._rounding = float(arrays["stretch"]), float(arrays["rounding"])
        (labels,) = setting.others
        assert isinstance(labels, LabelTable)
        self._answers_exceed = labels.exceed
        self._violators = Lightest.empty(np.full(self._vertices, arrays["violators"]))
        self._held = Entries.empty()  # by vertex

    @property
    def entries(self) -> int:
        return self._held.size + int(self._violators.sizes().sum())

    def seed(self, graph: Graph | None) -> int:
        if graph is not None:
            edges = graph.to_edges(self._directed)
            below = np.nextafter(edges.weights * (1 - self._rounding), -np.inf)
            self._held = Entries(*edges.take(self._answers_exceed(edges._replace(weights=below))))
        return 0

    def relax(self, edges: Edges, gains: Gains) -> None:
        is_light = np.empty(edges.size, np.bool_)
        _mark_light(self._violators, edges, self._directed, is_light)
        light = np.flatnonzero(is_light)
        edges = edges.take(light)
        allowed = edges.weights * self._stretch * (1 + self._rounding)
        violates = self._answers_exceed(edges._replace(weights=allowed))
        self._violators.offer_to_ends(edges.take(violates), self._directed)
        gains[light[violates]] += 1

    def rows(self, start: int, stop: int) -> Rows:
        stop = min(stop, self._vertices)
        held = self._held.take(slice(*np.searchsorted(self._held.vertices, [start, stop])))
        return Entries.join([held, self._violators.kept(start, stop)]).to_rows(start, stop)


@kernel
def _mark_light(
    violators: Lightest, edges: Edges, directed: bool, is_light: NDArray[np.bool_]
) -> None:
    """Whether either end of each edge, or an arc's source, would keep it as a violator."""
    for edge in range(len(is_light)):
        source, target, weight = edges.sources[edge], edges.targets[edge], edges.weights[edge]
        is_light[edge] = source != target and (
            would_keep(violators, source, target, weight)
            or (not directed and would_keep(violators, target, source, weight))
        )
