"""Pruned labels on an engine."""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamoracle.compute.jit import inline, kernel
from streamoracle.compute.threads import in_parallel, split
from streamoracle.edges.batch import Edges
from streamoracle.edges.bundle import Arrays
from streamoracle.edges.entries import Rows
from streamoracle.edges.graph import Graph
from streamoracle.errors import StreamOracleError
from streamoracle.methods.hub_labels.pruned.estimate import estimate_size
from streamoracle.methods.hub_labels.pruned.labelling import label, order_vertices
from streamoracle.methods.hub_labels.table import LabelTable
from streamoracle.tables.table import Setting, TableSpec

_ESTIMATE_AFTER_SHARE = 8  # estimate the labels once they fill 1/8 of their room
_ESTIMATE_MARGIN = 1.5  # stop early only if the estimate is this many times the room
_WORTH_A_THREAD = 1 << 12  # edges


class PrunedTable(LabelTable):
    name = "hub labels"

    @staticmethod
    def spec(vertices: int, room: int, refusal: str) -> TableSpec:
        """Labels that outgrow `room` bytes end the build, with the message `refusal`."""
        values = {"vertices": vertices, "room": room, "refusal": refusal}
        return TableSpec(PrunedTable, {name: np.array(value) for name, value in values.items()})

    def __init__(self, arrays: Arrays, setting: Setting) -> None:
        self._vertices, self._setting = int(arrays["vertices"]), setting
        self._room, self._refusal = int(arrays["room"]), str(arrays["refusal"])
        self._sides = 1 + setting.directed
        self._labels = Rows.from_sizes(
            np.zeros(self._sides * self._vertices, np.int64), *Edges.empty()[1:]
        )

    @property
    def entries(self) -> int:
        return len(self._labels.hubs)

    def seed(self, graph: Graph | None) -> int:
        whole = graph or Graph.from_edges(self._vertices, Edges.empty())
        threads = self._setting.threads
        self._setting.tell("ordering the vertices")
        hierarchy = order_vertices(whole, self._setting.directed, threads)
        expected = cache(lambda: estimate_size(whole, hierarchy, threads).peak_bytes)

        def check_room(taken: int, vertices: int) -> None:
            self._setting.tell(f"{vertices:,} of {self._vertices:,} vertices, {taken >> 20:,} MiB")
            is_filling = taken * _ESTIMATE_AFTER_SHARE > self._room
            if taken > self._room or (is_filling and expected() > _ESTIMATE_MARGIN * self._room):
                raise StreamOracleError(self._refusal)

        self._labels = label(hierarchy, threads, check_room)
        return self.entries

    def rows(self, start: int, stop: int) -> Rows:
        """Two for each vertex of a directed graph."""
        return self._labels.section(start * self._sides, stop * self._sides)

    def exceed(self, edges: Edges) -> NDArray[np.bool_]:
        exceeds, threads = np.empty(edges.size, np.bool_), self._setting.threads
        in_parallel(
            lambda part: _compare(self._labels, self._sides, edges.take(part), exceeds[part]),
            split(edges.size, threads, _WORTH_A_THREAD),
            threads,
        )
        return exceeds


@inline
def _is_within(labels: Rows, u: Any, v: Any, limit: float) -> bool:
    i, j = np.uint64(labels.start[u]), np.uint64(labels.start[v])
    end_u, end_v = i + np.uint64(labels.size[u]), j + np.uint64(labels.size[v])
    while i < end_u and j < end_v:
        hub_u, hub_v = labels.hubs[i], labels.hubs[j]
        if (hub_u == hub_v) & (labels.distances[i] + labels.distances[j] <= limit):
            return True
        i, j = i + np.uint64(hub_u <= hub_v), j + np.uint64(hub_v <= hub_u)
    return False


@kernel
def _compare(labels: Rows, sides: int, edges: Edges, exceeds: NDArray[np.bool_]) -> None:
    for edge in range(len(exceeds)):
        source, target = edges.sources[edge] * sides, (edges.targets[edge] + 1) * sides - 1
        exceeds[edge] = not _is_within(labels, source, target, edges.weights[edge])
