"""The link table: each vertex's lightest edge into each neighbouring cluster.

It is the one step from which the Baswana-Sen spanner is made. An entry (vertex, hub, distance) is a
single edge, to the neighbour `hub`; of equally light ones the lowest-numbered neighbour wins. Links
are never passed on, so one hop fills the table. They lie in a hash table keyed by vertex and
cluster, whose size follows the links kept and not the edges seen. Shards divide the vertices.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamoracle.compute.jit import inline, kernel
from streamoracle.edges.batch import MISSING, Distances, Edges, Vertices, vertices_where
from streamoracle.edges.bundle import Arrays
from streamoracle.edges.entries import Entries, Rows
from streamoracle.edges.graph import Graph
from streamoracle.edges.hashing import mix
from streamoracle.tables.table import Gains, OfferTable, Setting, TableSpec

_mix = inline(mix)
_FREE = np.uint64(2**64 - 1)
_VERTEX_SHIFT = np.uint64(32)


class LinkRule(NamedTuple):
    """Which edges a vertex may keep as links. Each array is indexed by vertex.

    An edge is *live* if its ends are in different clusters and it weighs at least the floor of
    both. A vertex takes the live edges below its ceiling whose far end's group is at least its
    `least_group`, and keeps the lightest for each group.
    """

    cluster: Vertices
    floor: Distances
    ceiling: Distances
    group: Vertices  # MISSING if nobody may link to this vertex
    least_group: Vertices


class _Slots(NamedTuple):
    keys: NDArray[np.uint64]  # vertex and group
    neighbours: Vertices
    weights: Distances
    used: NDArray[np.int64]  # one number

    @classmethod
    def empty(cls, at_least: int) -> _Slots:
        count = 1 << max(at_least, 8).bit_length()
        neighbours, weights = np.empty(count, np.uint32), np.empty(count)
        return cls(np.full(count, _FREE), neighbours, weights, np.zeros(1, np.int64))

    def links(self) -> Edges:
        """From each vertex to its neighbours, in no order."""
        taken = np.flatnonzero(self.keys != _FREE)
        vertices = (self.keys[taken] >> _VERTEX_SHIFT).astype(np.uint32)
        return Edges(vertices, self.neighbours[taken], self.weights[taken])


class LinkTable(OfferTable):
    name = "links"
    sharded = True

    @staticmethod
    def spec(rule: LinkRule) -> TableSpec:
        return TableSpec(LinkTable, rule._asdict())

    def __init__(self, arrays: Arrays, setting: Setting) -> None:
        rule = LinkRule(**{name: array.copy() for name, array in arrays.items()})
        count = len(rule.ceiling)
        rule.ceiling[np.arange(count) % setting.shards != setting.shard] = 0
        self._rule, self._slots = rule, _Slots.empty(count // setting.shards)
        self._unannounced = np.empty(0, np.uint32)
        self._rows: Rows | None = None

    @property
    def entries(self) -> int:
        return int(self._slots.used[0])

    def load(self, first: int, rows: Rows, changed: NDArray[np.bool_] | None = None) -> None:
        self.offer(rows.to_entries(first))

    def seed(self, graph: Graph | None) -> int:
        self._unannounced = vertices_where(self._rule.group != MISSING)
        return 0 if graph is None else self._offer_edges(graph.to_edges(), directions=2)

    def relax(self, edges: Edges, gains: Gains) -> None:
        self._offer_edges(edges, 2, gains)

    def offer(self, entries: Entries, weights: Distances | None = None) -> int:
        weights = entries.distances if weights is None else entries.distances + weights
        return self._offer_edges(Edges(entries.vertices, entries.hubs, weights), directions=1)

    def take_fresh(self) -> Entries:
        """Each vertex that may be linked to announces itself, once."""
        vertices, self._unannounced = self._unannounced, self._unannounced[:0]
        return Entries(vertices, vertices, np.zeros(len(vertices)))

    def rows(self, start: int, stop: int) -> Rows:
        if self._rows is None:
            self._rows = Entries(*self._slots.links()).to_rows(0, len(self._rule.ceiling))
        return self._rows.section(start, stop)

    def _offer_edges(self, edges: Edges, directions: int, gains: Gains | None = None) -> int:
        """Returns how many links were made or made lighter."""
        found, done, self._rows = np.zeros(edges.size, np.uint32), 0, None
        while (done := _link(self._rule, self._slots, edges, directions, found, done)) < edges.size:
            links, self._slots = self._slots.links(), _Slots.empty(len(self._slots.keys))
            self._offer_edges(links, directions=1)
        if gains is not None:
            gains += found
        return int(found.sum())


def may_link(near: Arrays, far: Arrays, weights: Distances) -> NDArray[np.bool_]:
    """Whether the near end of each edge may keep it, from facts that are given edge by edge.

    `near` has that end's cluster, floor, ceiling and least_group; `far` the other's cluster, floor
    and group.
    """
    ends = LinkRule(  # the near ends, and then the far ones
        cluster=np.append(near["cluster"], far["cluster"]).astype(np.uint32),
        floor=np.append(near["floor"], far["floor"]),
        ceiling=np.ascontiguousarray(near["ceiling"]),
        group=np.tile(far["group"], 2).astype(np.uint32),
        least_group=near["least_group"].astype(np.uint32),
    )
    allowed = np.empty(len(weights), np.bool_)
    _may_link_each(ends, weights, allowed)
    return allowed


def in_order(edges: Edges) -> Edges:
    """Sorted by first end, then by second. No pair may be there twice."""
    return edges.take(np.argsort(edges.sources.astype(np.uint64) << _VERTEX_SHIFT | edges.targets))


@inline
def _may_link(rule: LinkRule, vertex: Any, neighbour: Any, weight: float) -> bool:
    return (
        rule.least_group[vertex] <= rule.group[neighbour] < MISSING
        and weight < rule.ceiling[vertex]
        and weight >= max(rule.floor[vertex], rule.floor[neighbour])
        and rule.cluster[vertex] != rule.cluster[neighbour]
    )


@inline
def _keep_if_lightest(slots: _Slots, key: Any, neighbour: Any, weight: float) -> bool:
    mask = np.uint64(len(slots.keys) - 1)
    slot = _mix(key) & mask
    while slots.keys[slot] != key and slots.keys[slot] != _FREE:
        slot = (slot + np.uint64(1)) & mask
    if slots.keys[slot] == _FREE:
        slots.used[0] += 1
    elif (weight, neighbour) >= (slots.weights[slot], slots.neighbours[slot]):
        return False
    slots.keys[slot], slots.neighbours[slot], slots.weights[slot] = key, neighbour, weight
    return True


@kernel
def _link(
    rule: LinkRule, slots: _Slots, edges: Edges, directions: int, gains: Gains, first: int
) -> int:
    """Take the edges from `first` on. Returns where it stopped, early if the table is 2/3 full."""
    for edge in range(first, len(edges.weights)):
        if 3 * slots.used[0] > 2 * len(slots.keys):
            return edge
        vertex, neighbour, weight = edges.sources[edge], edges.targets[edge], edges.weights[edge]
        for _ in range(directions):
            if _may_link(rule, vertex, neighbour, weight):
                key = np.uint64(vertex) << _VERTEX_SHIFT | np.uint64(rule.group[neighbour])
                gains[edge] += _keep_if_lightest(slots, key, neighbour, weight)
            vertex, neighbour = neighbour, vertex
    return len(edges.weights)


@kernel
def _may_link_each(ends: LinkRule, weights: Distances, allowed: NDArray[np.bool_]) -> None:
    for edge in range(len(weights)):
        allowed[edge] = _may_link(ends, edge, len(weights) + edge, weights[edge])
