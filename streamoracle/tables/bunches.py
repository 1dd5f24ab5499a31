"""The bunch table: Bellman-Ford from many sources at once, each vertex keeping only near ones.

Vertex v keeps an entry for a source only while it is below v's threshold. For level i of the oracle
that is d(v, A_{i+1}); for the hopset's interconnection it is one radius for all. Sources do not
interact, so shards and threads divide them.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from streamoracle.compute.threads import in_parallel, split
from streamoracle.edges.batch import Distances, Edges, Vertices
from streamoracle.edges.bundle import Arrays, nested, within
from streamoracle.edges.entries import Entries, Rows
from streamoracle.edges.graph import Graph
from streamoracle.tables.grow import grow
from streamoracle.tables.pool import Pool, append_rows, offer_entries, take_fresh_entries
from streamoracle.tables.relax import count_gains, drop_heavy, measure_reach, relax
from streamoracle.tables.repair import repair
from streamoracle.tables.rule import CHANGED_THIS_PASS, SUPPORT_SLACK
from streamoracle.tables.slabs import Slabs
from streamoracle.tables.table import Gains, OfferTable, Setting, TableSpec

_LEAST_PER_THREAD = 1 << 14  # edges
_DENSE_DEGREE = 8  # above this mean degree, dropping arcs heavier than the threshold saves time


class BunchTable(OfferTable):
    name = "bunches"
    sharded = True

    @staticmethod
    def spec(
        sources: Vertices,
        threshold: Distances,
        known: Entries | None = None,
        memory: float = math.inf,
    ) -> TableSpec:
        """`known` are lengths of real paths from these sources, to be entered at the start.

        `memory` is the bytes that the slabs of all shards may take together.
        """
        arrays: Arrays = {"sources": sources, "threshold": threshold, "memory": np.array([memory])}
        entries = nested("known", (Entries.empty() if known is None else known)._asdict())
        return TableSpec(BunchTable, arrays | entries)

    def __init__(self, arrays: Arrays, setting: Setting) -> None:
        threshold = np.asarray(arrays["threshold"], np.float64)
        mine = np.sort(arrays["sources"])[setting.shard :: setting.shards]
        self._sources = mine.astype(np.uint32)
        self._owned = np.zeros(len(threshold), np.bool_)
        self._owned[self._sources] = True
        self._known = Entries(**within("known", arrays))
        self._slack, self._threads = 1.0 + setting.epsilon, setting.threads
        self._threshold = threshold
        self._memory = float(arrays.get("memory", [math.inf])[0]) / setting.shards
        self._storage: Pool | Slabs = Pool.empty(threshold, len(self._sources))
        self._snapshot: Rows | None = None

    @property
    def entries(self) -> int:
        return self._storage.entries

    @property
    def _pool(self) -> Pool:
        """The entries as a pool, which can change. Read-only slabs are converted first."""
        if isinstance(self._storage, Slabs):
            self._storage = self._storage.to_pool(self._threshold)
        return self._storage

    @cached_property
    def _reach(self) -> Distances:
        return self._threshold.copy()

    def load(self, first: int, rows: Rows, changed: NDArray[np.bool_] | None = None) -> None:
        pool, count = self._pool, int(rows.size.sum())
        if pool.used[0] + count >= len(pool.hubs):
            # Room for the rows still to come as well, if they are like these.
            expected = count * (len(pool.size) - first) // max(len(rows.size), 1)
            spare = count + expected + expected // 2 + self.entries // 2 + 1
            self._storage = pool.repacked(pool.size.copy(), spare)
        everywhere = np.ones(len(pool.size), np.bool_) if changed is None else changed
        append_rows(self._pool, first, rows, self._owned, everywhere)

    def seed(self, graph: Graph | None) -> int:
        updates, threads = 0, self._threads
        if graph is not None and not self.entries:
            self._storage = grow(
                self._sources, self._threshold, self._light_arcs(graph), threads, self._memory
            )
            updates = self.entries
        own = Entries(self._sources, self._sources, np.zeros(len(self._sources)))
        known, self._known = self._known.take(self._owned[self._known.hubs]), Entries.empty()
        offers, stored = Entries.join([own, known]), self._storage
        if isinstance(stored, Slabs) and not stored.improved_by(offers, self._threshold, threads):
            return updates
        updates += self.offer(offers)
        return updates if graph is None else updates + self.settle(graph)

    def begin_pass(self, synchronous: bool) -> None:
        self._end_batch()
        measure_reach(self._pool, self._reach)
        recency = self._pool.recency
        np.subtract(recency, recency > 0, out=recency)
        self._snapshot = self._pool.rows().compact() if synchronous else None

    def mark_all_changed(self) -> None:
        self._pool.recency[:] = CHANGED_THIS_PASS

    def relax(self, edges: Edges, gains: Gains) -> None:
        light, places = Edges(*map(np.empty_like, edges)), np.empty(edges.size, np.int64)
        count = drop_heavy(self._reach, edges, self._slack, light, places)
        found = np.zeros(count, np.uint32)
        self._relax_light(light.take(slice(count)), found)
        useful = np.flatnonzero(found)
        gains[places[useful]] += found[useful]

    def count_support(self, edges: Edges, gains: Gains) -> None:
        all_changed = self._pool._replace(recency=np.ones_like(self._pool.recency))
        self._count_gains(all_changed.rows(), all_changed, edges, SUPPORT_SLACK, gains)

    def settle(self, graph: Graph) -> int:
        changed = self.take_fresh()
        if not changed.size:
            return 0
        graph, threads, updates = self._light_arcs(graph), self._threads, 0
        for shortened, new in repair(lambda: self._pool, changed, graph, self._threshold, threads):
            updates += shortened + self._store(new, np.zeros(new.size), fresh=False)
        return updates

    def offer(self, entries: Entries, weights: Distances | None = None) -> int:
        """The hubs must be sources of this shard."""
        weights = np.zeros(entries.size) if weights is None else weights
        return self._store(entries, weights, fresh=True)

    def take_fresh(self) -> Entries:
        room = int(np.count_nonzero(self._pool.fresh[: self._pool.used[0]]))
        entries = Entries.allocate(room)
        return entries.take(slice(take_fresh_entries(self._pool, entries) if room else 0))

    def rows(self, start: int, stop: int) -> Rows:
        return self._storage.rows(start, stop)

    def _relax_light(self, edges: Edges, gains: Gains) -> None:
        if self._threads > 1 and edges.size >= 2 * _LEAST_PER_THREAD:
            may_improve = np.zeros_like(gains)
            self._count_gains(self._senders(), self._pool, edges, self._slack, may_improve)
        else:
            may_improve = np.ones_like(gains)
        done = 0
        while True:
            pool, senders = self._pool, self._senders()
            done = relax(senders, pool, self._reach, edges, self._slack, may_improve, gains, done)
            if done == edges.size:
                break
            self._storage = pool.enlarged()
        self._end_batch()

    def _store(self, entries: Entries, weights: Distances, fresh: bool) -> int:
        done = total = 0
        while True:
            done, taken = offer_entries(self._pool, entries, weights, self._slack, fresh, done)
            total += taken
            if done == entries.size:
                return total
            self._storage = self._pool.enlarged()

    def _count_gains(
        self, senders: Rows, pool: Pool, edges: Edges, slack: float, found: Gains
    ) -> None:
        in_parallel(
            lambda part: count_gains(
                senders, pool, self._reach, edges.take(part), slack, found[part]
            ),
            split(edges.size, self._threads, _LEAST_PER_THREAD),
            self._threads,
        )

    def _senders(self) -> Rows:
        return self._pool.rows() if self._snapshot is None else self._snapshot

    def _end_batch(self) -> None:
        np.minimum(self._pool.recency, CHANGED_THIS_PASS, out=self._pool.recency)

    def _light_arcs(self, graph: Graph) -> Graph:
        is_dense = len(graph.targets) > _DENSE_DEGREE * graph.vertices
        if is_dense and np.isfinite(self._threshold).any():
            return graph.below(self._threshold)
        return graph
