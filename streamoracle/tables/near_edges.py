"""The near-edge table: the input edges that each vertex adds to its sketch.

An edge belongs to its end of lower degree, since a hub could not keep all of its own. Each vertex
keeps a bounded number: the lightest first, then those to the highest degree. Shards divide the
vertices.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from streamoracle.compute.jit import kernel
from streamoracle.edges.batch import Counts, Edges, Vertices
from streamoracle.edges.bundle import Arrays
from streamoracle.edges.entries import Rows
from streamoracle.tables.lightest import Lightest, offer
from streamoracle.tables.table import Gains, Setting, Table, TableSpec


class NearEdgeTable(Table):
    name = "near edges"
    sharded = True

    @staticmethod
    def spec(order: Vertices, room: Counts) -> TableSpec:
        """`order` has the vertices by falling degree, and `room` how many edges each may keep."""
        return TableSpec(NearEdgeTable, {"order": order, "room": room.astype(np.uint32)})

    def __init__(self, arrays: Arrays, setting: Setting) -> None:
        self._order, room = arrays["order"], arrays["room"].astype(np.int64)
        self.most = int(room.max(initial=0))
        self.rank = np.empty_like(self._order)  # each vertex's place in the order
        self.rank[self._order] = np.arange(len(room))
        room[np.arange(len(room)) % setting.shards != setting.shard] = 0
        self._lightest = Lightest.empty(room)  # stores neighbours by rank, so rank breaks ties

    @property
    def entries(self) -> int:
        return int(self._lightest.sizes().sum())

    def load(self, first: int, rows: Rows, changed: NDArray[np.bool_] | None = None) -> None:
        self.take(Edges(*rows.to_entries(first)))

    def relax(self, edges: Edges, gains: Gains) -> None:
        self.take(edges)

    def take(self, edges: Edges) -> None:
        """Offer each edge to the end that it belongs to."""
        _offer_to_lower_ends(self._lightest, self.rank, edges)

    def rows(self, start: int, stop: int) -> Rows:
        stop = min(stop, len(self.rank))
        kept = self._lightest.kept(start, stop)
        return kept._replace(hubs=self._order[kept.hubs]).to_rows(start, stop)


@kernel
def _offer_to_lower_ends(lightest: Lightest, rank: Vertices, edges: Edges) -> None:
    for edge in range(len(edges.weights)):
        source, target = edges.sources[edge], edges.targets[edge]
        owner = source if rank[source] > rank[target] else target
        if source != target:
            offer(lightest, owner, min(rank[source], rank[target]), edges.weights[edge])
