"""Broadcast and Find Minimum over ranges of machines, in as many rounds as a tree has levels.

A range's tree is implicit, as in a heap: the first machine is the root, and the children of the
i-th are the next `fan` from the (i·fan + 1)-th. With fan = Θ(n^γ) it has O(1/γ) levels. Any number
of ranges work in the same rounds, provided that no machine lies in more than two.

A vector is some records with the same range. Its coordinates share the rounds as far as a
machine's limit allows; a longer vector is split over copies of the range (see `layout`).
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from streamoracle.edges.batch import Counts
from streamoracle.engines.simulation.common.grouping import places_in_groups
from streamoracle.engines.simulation.common.records import Records, expand, unanimous
from streamoracle.engines.simulation.mpc.cluster import Cluster

_INBOX_SHARE = 4  # messages from the children in one tree may fill 1/4 of a machine


class Forest(NamedTuple):
    """Ranges of machines. Every machine in a range knows its bounds, and all know the depth."""

    ranges: Callable[[Records], tuple[Counts, Counts]]  # each record's first machine, and how many
    depth: int

    @classmethod
    def single(cls, machines: int, fan: int) -> Forest:
        """One range, from machine 0."""

        def ranges(records: Records) -> tuple[Counts, Counts]:
            return np.zeros(len(records), np.int64), np.full(len(records), machines)

        return cls(ranges, tree_depth(machines, fan))


def tree_depth(machines: int, fan: int) -> int:
    depth, reached = 0, 1
    while reached < machines:
        depth, reached = depth + 1, reached * fan + 1
    return depth


def broadcast(cluster: Cluster, forest: Forest, records: Records, name: str) -> Records:
    """Records at the roots of their ranges become a copy on every machine of the range."""
    copies = latest = records
    for _ in range(forest.depth):
        root, size = forest.ranges(latest)
        first_child = (latest.machine - root) * cluster.fan + 1
        parent, child = expand(root + first_child, np.clip(size - first_child, 0, cluster.fan))
        cluster.keep(name, copies)
        latest = cluster.exchange(name, latest.take(parent), child)
        copies = Records.join([copies, latest])
    cluster.release(name)
    return copies


def find_minimum(
    cluster: Cluster,
    forest: Forest,
    records: Records,
    least: Callable[[Records], Records],
    name: str,
) -> tuple[Records, Records]:
    """Send records towards their roots, each machine passing on only the `least` of what it has.

    Returns the records at the roots and those still on their way. A child sends no more in a round
    than its share of the parent's room, so the end of a long vector may be left for the next call.
    """
    records = least(records)
    root, size = forest.ranges(records)
    alone, waiting = records.take(size == 1), records.take(records.machine != root)
    arrived = records.take((records.machine == root) & (size > 1))
    cluster.keep(f"{name}, alone", alone)
    for _ in range(forest.depth):
        root, goes = forest.ranges(waiting)[0], rounds_to_wait(cluster, forest, waiting) == 0
        parent = (root + (waiting.machine - root - 1) // cluster.fan)[goes]
        cluster.hold(name, np.append(arrived.machine, waiting.machine[~goes]), records.words)
        moved = cluster.exchange(name, waiting.take(goes), parent)
        done = parent == root[goes]
        arrived = least(Records.join([arrived, moved.take(done)]))
        waiting = least(Records.join([waiting.take(~goes), moved.take(~done)]))
    cluster.release(name, f"{name}, alone")
    return Records.join([alone, arrived]), waiting


def rounds_to_wait(cluster: Cluster, forest: Forest, records: Records) -> Counts:
    """How many rounds each record below a root waits before it is sent to the parent."""
    root, size = forest.ranges(records)
    siblings = np.minimum(size - 1, cluster.fan)
    share = np.maximum(cluster.words // (_INBOX_SHARE * records.words * siblings), 1)
    return places_in_groups(records.machine, root) // share


def find_maximum(cluster: Cluster, votes: Records, machines: int) -> Records:
    """At machine 0, the maximum of each column of `value`, over votes on the first `machines`."""

    def combine(votes: Records) -> Records:
        machine, own = np.unique(votes.machine, return_inverse=True)
        value = np.zeros((len(machine), votes["value"].shape[1]), np.int64)
        np.maximum.at(value, own, votes["value"])
        return Records(machine, value=value)

    zeros = Records(np.zeros(1, np.int64), value=np.zeros((1, votes.words), np.int64))
    forest = Forest.single(machines, cluster.fan)
    return find_minimum(cluster, forest, Records.join([zeros, votes]), combine, "agree")[0]


def announce(cluster: Cluster, result: Records, machines: int) -> list[int]:
    """Tell what `find_maximum` found to the first `machines` machines. Returns what they heard."""
    copies = broadcast(cluster, Forest.single(machines, cluster.fan), result, "agree")
    return unanimous(copies, machines)
