"""Which edges to label next, judged by the labels of those held now.

An edge is a *violator* if the labels' answer for its ends is more than `stretch` times its weight.
Each vertex's lightest violators are needed. So are the held edges, but for those that are longer
than the distance between their ends, and so on no shortest path.
"""

from __future__ import annotations

from collections.abc import Sequence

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


class _JudgedTable(Table):
    sharded = False
    checkpointed = False  # one pass fills it
    divisible = True

    def __init__(self, arrays: Arrays, setting: Setting) -> None:
        self._vertices, self._directed = int(arrays["vertices"]), setting.directed
        self._rounding = float(arrays["rounding"])  # an answer's relative error
        (labels,) = setting.others
        assert isinstance(labels, LabelTable)
        self._answers_exceed = labels.exceed


class KeptEdgeTable(_JudgedTable):
    """The held edges that are still needed. The first shard has them all."""

    name = "kept edges"

    @staticmethod
    def spec(vertices: int, rounding: float) -> TableSpec:
        return _spec(KeptEdgeTable, vertices=vertices, rounding=rounding)

    def __init__(self, arrays: Arrays, setting: Setting) -> None:
        super().__init__(arrays, setting)
        self._is_first, self._kept = setting.shard == 0, Entries.empty()  # by vertex

    @property
    def entries(self) -> int:
        return self._kept.size

    def seed(self, graph: Graph | None) -> int:
        if graph is not None and self._is_first:
            edges = graph.to_edges(self._directed)
            below = np.nextafter(edges.weights * (1 - self._rounding), -np.inf)
            self._kept = Entries(*edges.take(self._answers_exceed(edges._replace(weights=below))))
        return 0

    def rows(self, start: int, stop: int) -> Rows:
        kept = self._kept.take(slice(*np.searchsorted(self._kept.vertices, [start, stop])))
        return kept.to_rows(start, min(stop, self._vertices))


class ViolatorTable(_JudgedTable):
    name = "violators"

    @staticmethod
    def spec(vertices: int, violators: int, stretch: float, rounding: float) -> TableSpec:
        """So many `violators` for each vertex."""
        return _spec(
            ViolatorTable,
            vertices=vertices,
            violators=violators,
            stretch=stretch,
            rounding=rounding,
        )

    @classmethod
    def merged(cls, arrays: Arrays, parts: Sequence[Rows]) -> Rows:
        """A vertex's lightest in the stream are among its lightest in the stream's parts."""
        count = len(parts[0].size)
        lightest = Lightest.empty(np.full(count, arrays["violators"]), int(arrays["vertices"]))
        for part in parts:
            lightest.offer_all(part.to_entries())
        return lightest.kept().to_rows(0, count)

    def __init__(self, arrays: Arrays, setting: Setting) -> None:
        super().__init__(arrays, setting)
        self._stretch = float(arrays["stretch"])
        self._violators = Lightest.empty(np.full(self._vertices, arrays["violators"]))

    @property
    def entries(self) -> int:
        return int(self._violators.sizes().sum())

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
        return self._violators.kept(start, stop).to_rows(start, min(stop, self._vertices))


def _spec(kind: type[Table], **values: float) -> TableSpec:
    return TableSpec(kind, {name: np.array(value) for name, value in values.items()})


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
