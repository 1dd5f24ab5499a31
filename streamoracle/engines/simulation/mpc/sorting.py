"""Indexing and sorting by a whole-number key, in O(1/γ) rounds however the records are spread.

Each key has a funnel, after Goodrich, Sitchinava and Zhang, "Sorting, Searching, and Simulation in
the MapReduce Framework" (2011): a tree over the machines whose nodes exist only where the key does,
each on a machine chosen by a hash. Counts go up it and positions come down, so that even a key on
every machine brings no node more than `fan` messages. Sorting is then counting: a prefix sum over
the keys' totals says where each key's records start.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from streamoracle.edges.batch import Counts
from streamoracle.edges.hashing import mix
from streamoracle.engines.simulation.common.records import Records
from streamoracle.engines.simulation.mpc.cluster import Cluster


class _Children(NamedTuple):
    """The children of one level's nodes, on the nodes' machines."""

    children: Records  # `before` is the total count of the node's earlier children
    node: Counts  # of each child
    came_from: Counts | None  # None if the children are the machine's own records


class Funnel:
    """Adds up the `count` of records by `key`. The first `machines` machines take part."""

    def __init__(self, cluster: Cluster, records: Records, machines: int, name: str) -> None:
        self._cluster, self._name = cluster, name
        self._order = np.lexsort((records.machine, records["key"]))
        self._levels: list[_Children] = []
        nodes = records.only("key", "count").having(block=records.machine).take(self._order)
        nodes, blocks = self._add_level(nodes, nodes["block"], None), machines
        while blocks > 1:
            block, blocks = nodes["block"] // cluster.fan, -(-blocks // cluster.fan)
            salt = mix((block * 64 + len(self._levels)).astype(np.uint64))
            host = (mix(salt + nodes["key"].astype(np.uint64)) >> np.uint64(1)).view(np.int64)
            children = cluster.exchange(name, nodes, host % machines)
            nodes = self._add_level(children, block, nodes.machine)
        self.totals = nodes.only("key", "count")  # in the order of their keys

    def number(self, answers: Records) -> Records:
        """Bring an answer from each total down to every record with that key, in their order.

        On the way the answer's `position` grows by the count of the key's records that are on
        earlier machines, or earlier on the same one.
        """
        while self._levels:
            children, node, came_from = self._levels.pop()
            answers = children.beside(answers.take(node)).only(*answers.fields)
            answers = answers.having(position=answers["position"] + children["before"])
            self._cluster.release(f"{self._name}, level {len(self._levels)}")
            if came_from is not None:
                answers = self._cluster.exchange(self._name, answers, came_from)
        return answers.take(np.argsort(self._order))

    def _add_level(self, children: Records, block: Counts, came_from: Counts | None) -> Records:
        key, count = children["key"], children["count"]
        is_first = np.ones(len(key), np.bool_)
        is_first[1:] = (key[1:] != key[:-1]) | (block[1:] != block[:-1])
        first, node = np.flatnonzero(is_first), np.cumsum(is_first) - 1
        before = np.cumsum(count) - count
        children = children.only("key", "block").having(before=before - before[first][node])
        if came_from is not None:  # a machine can count its own records again at no cost
            self._cluster.keep(f"{self._name}, level {len(self._levels)}", children)
        self._levels.append(_Children(children, node, came_from))
        total = np.add.reduceat(count, first)
        return children.take(first).only("key").having(block=block[first], count=total)


class Indexed(NamedTuple):
    records: Records  # where they were, with their `position` and their key's `start` and `count`
    directory: Records  # the `start` and `count` of each `key` that occurs


def index(cluster: Cluster, records: Records, keys_per_machine: int, machines: int) -> Indexed:
    """Each record's position in the stable order by `key`; its index is `position` − `start`.

    The directory stays on the first machines, in order, `keys_per_machine` keys on each.
    """
    ones = records.having(count=np.ones(len(records), np.int64))
    funnel = Funnel(cluster, ones, machines, "index")
    totals = funnel.totals
    directory = cluster.exchange("index", totals, totals["key"] // keys_per_machine)
    cluster.keep("directory", directory)
    directory = directory.having(start=prefix_sums(cluster, directory, machines))
    cluster.keep("directory", directory)
    answers = cluster.exchange("index", directory, totals.machine)
    answers = funnel.number(answers.having(position=answers["start"]))
    return Indexed(records.beside(answers), directory)


def prefix_sums(cluster: Cluster, records: Records, machines: int) -> Counts:
    """For each record, the sum of `count` over all records before it."""
    alike = records.having(key=np.zeros(len(records), np.int64))
    funnel = Funnel(cluster, alike, machines, "prefix sum")
    start = Records(funnel.totals.machine, position=np.zeros(len(funnel.totals), np.int64))
    return records.beside(funnel.number(start))["position"]


def sort(cluster: Cluster, indexed: Records, first: int, per_machine: int) -> Records:
    """Move records into the order of their `position`, on the machines from `first` on."""
    moved = cluster.exchange("sort", indexed, first + indexed["position"] // per_machine)
    return moved.take(np.argsort(moved["position"]))
