"""The label table: hub labels of the held edges, made in one go when the phase starts."""

from __future__ import annotations

from functools import cache

import numpy as np

from streamoracle.edges.batch import Edges
from streamoracle.edges.bundle import Arrays
from streamoracle.edges.entries import Rows
from streamoracle.edges.graph import Graph
from streamoracle.errors import StreamOracleError
from streamoracle.methods.hub_labels.pruned.estimate import estimate_entries
from streamoracle.methods.hub_labels.pruned.labelling import label, order_vertices
from streamoracle.methods.hub_labels.pruned.top_down import ENTRY_BYTES
from streamoracle.tables.table import Setting, Table, TableSpec

_ESTIMATE_AFTER_SHARE = 8  # estimate the labels once they fill 1/8 of their room
_ESTIMATE_MARGIN = 1.5  # stop early only if the estimate is this many times the room


class HubLabelTable(Table):
    sharded = False
    checkpointed = False  # the same edges give the same labels, about as quickly as loading would

    @staticmethod
    def spec(vertices: int, room: int, refusal: str) -> TableSpec:
        """Labels that outgrow `room` bytes end the build, with the message `refusal`."""
        values = {"vertices": vertices, "room": room, "refusal": refusal}
        return TableSpec("hub labels", {name: np.array(value) for name, value in values.items()})

    def __init__(self, arrays: Arrays, setting: Setting) -> None:
        self._vertices, self._threads = int(arrays["vertices"]), setting.threads
        self._room, self._refusal = int(arrays["room"]), str(arrays["refusal"])
        self._labels = Rows.from_sizes(np.zeros(self._vertices, np.int64), *Edges.empty()[1:])

    @property
    def entries(self) -> int:
        return len(self._labels.hubs)

    def seed(self, graph: Graph | None) -> int:
        whole = graph or Graph.from_edges(self._vertices, Edges.empty())
        hierarchy = order_vertices(whole, self._threads)

        @cache
        def expected_bytes() -> int:
            return estimate_entries(whole, hierarchy.rank, self._threads) * ENTRY_BYTES

        def check_room(taken: int) -> None:
            is_filling = taken * _ESTIMATE_AFTER_SHARE > self._room
            if taken > self._room or (
                is_filling and expected_bytes() > _ESTIMATE_MARGIN * self._room
            ):
                raise StreamOracleError(self._refusal)

        self._labels = label(hierarchy, self._threads, check_room)
        return self.entries

    def rows(self, start: int, stop: int) -> Rows:
        return self._labels.section(start, stop)
