"""The edge tuples: which machine has which arc, and what it knows about it.

The first machines are the vertices' homes, which hold their rows. The arcs follow, sorted by tail
and packed evenly, so that a vertex v of any degree has a range of machines, M(v). Each arc knows
its weight, its tail's range, and the position of its twin, the same edge the other way round.

With extra space there are several lanes: copies of these machines, one after the other. Each
coordinate of a vector keeps to one lane, so the lanes explore from different sources in parallel.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamoracle.edges.batch import Counts, Edges
from streamoracle.engines.simulation.common.records import Records, expand
from streamoracle.engines.simulation.mpc.budget import Budget
from streamoracle.engines.simulation.mpc.cluster import Cluster
from streamoracle.engines.simulation.mpc.sorting import index, sort
from streamoracle.engines.simulation.mpc.trees import (
    Forest,
    announce,
    broadcast,
    find_maximum,
    tree_depth,
)

_EDGE_WORDS = 3  # its ends and its weight


class ArcValues(NamedTuple):
    """A value for each arc, in blocks of one machine's arcs.

    A block never changes, so a message that copies it to another lane carries its number in place
    of its words, though it is charged for those. A machine reads the block that it received.
    """

    values: NDArray[Any]  # by the arcs' positions
    block: Counts  # of each machine, from the first that has arcs


def machines_for(edges: int, budget: Budget) -> int:
    """How many machines it takes to hold both arcs of each edge."""
    return max(1, -(-2 * edges // budget.arcs_per_machine))


class MachineLayout:
    """The constructor runs the rounds that set it up, from edges in any order on the machines."""

    def __init__(self, cluster: Cluster, budget: Budget, edges: Edges, lanes: int) -> None:
        self._cluster, self._per_machine = cluster, budget.arcs_per_machine
        self._first, self._width, self.lanes = budget.homes, machines_for(edges.size, budget), lanes
        self.machines = self._first + lanes * self._width
        cluster.grow(self.machines)
        cluster.release("directory", "arcs")

        self.arcs, directory = self._make_tuples(edges, budget.vertices_per_home)
        # Indexed by vertex. In the model its home has these in the directory, M(v) in the tuples.
        self.start, self.degree = np.zeros((2, budget.vertices), np.int64)
        self.start[directory["key"]] = directory["start"]
        self.degree[directory["key"]] = directory["count"]
        self._root = self.start // self._per_machine
        self._span = (self.start + self.degree - 1) // self._per_machine - self._root + 1
        tuples = self.arcs.only("key", "weight", "twin", "start", "count")
        self._block = self._keep_in_every_lane("arcs", tuples)

        votes = Records(directory.machine, value=self._span[directory["key"], None])
        (longest,) = announce(cluster, find_maximum(cluster, votes, self._first), self.machines)
        self._depth = tree_depth(longest, cluster.fan)

    def forest(self, vertex_of: Callable[[Records], Counts]) -> Forest:
        """The ranges M(v), each in the lane where the record is."""

        def ranges(records: Records) -> tuple[Counts, Counts]:
            vertex = vertex_of(records)
            return self._lane_start(records) + self._root[vertex], self._span[vertex]

        return Forest(ranges, self._depth)

    def root(self, vertex: Counts, lane: Counts | int) -> Counts:
        """The first machine of M(v) in a lane."""
        return self._first + lane * self._width + self._root[vertex]

    def arcs_at(self, records: Records, vertex: Counts) -> tuple[Counts, Counts]:
        """The arcs out of each record's vertex on its machine: (which record, the position)."""
        low = self._block[records.machine - self._first] * self._per_machine
        first = np.maximum(self.start[vertex], low)
        stop = np.minimum(self.start[vertex] + self.degree[vertex], low + self._per_machine)
        return expand(first, np.maximum(stop - first, 0))

    def twins(self, records: Records, which: Counts, position: Counts) -> tuple[Counts, Counts]:
        """For what `arcs_at` gave, each twin's machine in the same lane, and its slot there."""
        machine, slot = np.divmod(self.arcs["twin"][position], self._per_machine)
        return self._lane_start(records)[which] + machine, slot

    def position(self, machine: Counts, slot: Counts, among: ArcValues | None = None) -> Counts:
        """Where a slot of a machine's own block is: in `arcs`, or `among` other values."""
        block = self._block if among is None else among.block
        return block[machine - self._first] * self._per_machine + slot

    def same_for_all(self, value: NDArray[Any]) -> ArcValues:
        """A value that every machine knows without being told."""
        return ArcValues(np.broadcast_to(value, (len(self.arcs), *value.shape)), self._block)

    def spread(self, name: str, records: Records) -> ArcValues:
        """Send each `vertex`'s `value` from its home to all its arcs, in every lane."""
        records = records.take(self.degree[records["vertex"]] > 0)
        at_roots = self._cluster.exchange(name, records, self.root(records["vertex"], 0))
        copies = broadcast(self._cluster, self.forest(lambda each: each["vertex"]), at_roots, name)
        block = self._keep_in_every_lane(name, copies.only("value"))
        which, position = self.arcs_at(copies, copies["vertex"])
        values = np.empty((len(self.arcs), *copies["value"].shape[1:]), copies["value"].dtype)
        values[position] = copies["value"][which]
        return ArcValues(values, block)

    def _make_tuples(self, edges: Edges, vertices_per_home: int) -> tuple[Records, Records]:
        """An edge's machine learns where both its arcs will be, so it can tell each its twin."""
        cluster = self._cluster
        dealt = self._first + np.arange(edges.size) // (self._per_machine // 2)
        cluster.hold("input", dealt, _EDGE_WORDS)
        tails = np.column_stack([edges.sources, edges.targets]).ravel().astype(np.int64)
        arcs = Records(dealt.repeat(2), key=tails, weight=edges.weights.repeat(2))
        arcs, directory = index(cluster, arcs, vertices_per_home, self._first + self._width)
        twins = arcs.only().having(twin=arcs["position"]).take(np.arange(len(arcs)) ^ 1)
        return sort(cluster, arcs.beside(twins), self._first, self._per_machine), directory

    def _keep_in_every_lane(self, name: str, records: Records) -> Counts:
        """Copy each first-lane machine's records, as one block, to the same place in every lane.

        Returns the number of the block that each machine has then; see `ArcValues`.
        """
        cluster, first, width = self._cluster, self._first, self._width
        words = np.bincount(records.machine - first, minlength=width) * records.words
        copies = max(1, cluster.words // max(words.max(), 1))
        blocks = Records(first + np.arange(width), block=np.arange(width))
        while True:
            cluster.hold(name, blocks.machine, words[blocks["block"]])
            if (filled := len(blocks)) == self.lanes * width:
                return blocks["block"]
            to = np.arange(filled, min(filled * (copies + 1), self.lanes * width))
            sent = blocks.take(to % filled)
            received = cluster.exchange("copy to lanes", sent, first + to, words[sent["block"]])
            blocks = Records.join([blocks, received])

    def _lane_start(self, records: Records) -> Counts:
        if self.lanes == 1:
            return np.broadcast_to(np.int64(self._first), len(records))
        return records.machine - (records.machine - self._first) % self._width
