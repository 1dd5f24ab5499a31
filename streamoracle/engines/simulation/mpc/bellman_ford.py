"""Restricted Bellman-Ford on the edge tuples, from any number of sources.

A hop carries every entry that changed in the hop before across all arcs of its vertex, in waves:

1. dispatch: the home sends a batch of v's entries to the first machine of M(v);
2. broadcast: down the tree over M(v);
3. cross: each arc sends them to its twin, where they become offers to the twin's tail u;
4. find minimum: up the tree over M(u), keeping the best offer for each hub;
5. deliver: to u's home, which offers them to its tables.

A batch is what the limit on a machine's words lets cross all its arcs at once, so a vertex with
many changed entries pipelines them over many waves; with lanes, each lane takes a batch. Offers
beyond u's threshold are dropped at step 3, which bounds those in step 4 by the size of u's row.
After each hop the machines agree on how many waves the next one needs, and stop if it needs none.
"""

from __future__ import annotations

import numpy as np

from streamoracle.edges.batch import Counts
from streamoracle.edges.hashing import mix
from streamoracle.engines.simulation.common.grouping import places_in_groups
from streamoracle.engines.simulation.common.records import Records, in_turns
from streamoracle.engines.simulation.common.state import State
from streamoracle.engines.simulation.mpc.budget import ENTRY_WORDS, Budget
from streamoracle.engines.simulation.mpc.cluster import Cluster
from streamoracle.engines.simulation.mpc.layout import ArcValues, MachineLayout
from streamoracle.engines.simulation.mpc.trees import (
    announce,
    broadcast,
    find_maximum,
    find_minimum,
    rounds_to_wait,
)

TABLE_CHARGES = "rows", "thresholds"  # what the machines store until the next phase starts


class BellmanFord:
    """One phase. The constructor runs the rounds that come before the first hop."""

    def __init__(
        self, cluster: Cluster, budget: Budget, layout: MachineLayout, state: State
    ) -> None:
        self._cluster, self._budget, self._layout, self._state = cluster, budget, layout, state
        self._forest = layout.forest(self._vertex)
        self._home = budget.home(np.arange(budget.vertices))
        self._limits = self._spread_limits()
        self._unsent = np.zeros(budget.vertices, np.int64)
        self._charge_homes()
        self._changed = state.fresh()
        self._waiting = self._changed.take(slice(0)).having(weight=np.empty(0))
        self._waves = self._agree()

    @property
    def stable(self) -> bool:
        return not self._waves

    def hop(self) -> None:
        changed, self._changed = self._changed, self._changed.take(slice(0))
        for entries in in_turns(changed, self._turns(changed), self._waves):
            self._unsent -= np.bincount(self._vertex(entries), minlength=len(self._unsent))
            self._deliver(self._cross(entries))
        self._waves = self._agree()

    def _cross(self, entries: Records) -> Records:
        """Steps 1 to 3."""
        cluster, layout, state = self._cluster, self._layout, self._state
        to = layout.root(self._vertex(entries), self._lane(entries))
        copies = broadcast(
            cluster, self._forest, cluster.exchange("dispatch", entries, to), "broadcast"
        )
        which, position = layout.arcs_at(copies, self._vertex(copies))
        to, slot = layout.twins(copies, which, position)
        sent = copies.take(which)
        crossed = cluster.exchange(
            "cross", sent.having(row=state.row(slot, state.table(sent["row"]))), to
        )

        slot, limits = self._vertex(crossed), self._limits
        arc = layout.position(crossed.machine, slot)
        weighed = crossed.having(weight=layout.arcs["weight"][arc])
        offers = state.as_offers(weighed, layout.arcs["key"][arc])
        return state.admissible(
            offers, limits.values, layout.position(offers.machine, slot, limits)
        )

    def _deliver(self, offers: Records) -> None:
        """Steps 4 and 5."""
        cluster, state = self._cluster, self._state
        offers = Records.join([self._waiting, offers])
        cluster.release("waiting offers")
        best, self._waiting = find_minimum(
            cluster, self._forest, offers, state.best, "find minimum"
        )
        cluster.keep("waiting offers", self._waiting)
        state.offer(cluster.exchange("deliver", best, self._home[self._vertex(best)]))
        self._charge_homes()

    def _agree(self) -> int:
        """The waves that the next hop needs, once no offer of this one is left on its way."""
        cluster, layout = self._cluster, self._layout
        while True:
            fresh = self._state.fresh()
            if len(self._changed):
                fresh = self._state.best(Records.join([self._changed, fresh]))
            self._changed = fresh.take(layout.degree[self._vertex(fresh)] > 0)
            self._unsent = np.bincount(self._vertex(self._changed), minlength=len(self._unsent))
            self._charge_homes()

            result = find_maximum(cluster, self._votes(), layout.machines)
            everyone = result["value"][0, 1] > 0
            waves, steps = announce(
                cluster, result, layout.machines if everyone else self._budget.homes
            )
            if not steps:
                return waves
            for _ in range(steps):
                self._deliver(self._waiting.take(slice(0)))

    def _votes(self) -> Records:
        """Homes say how many waves they need; machines with offers left, how many deliveries."""
        waves, waiting = self._turns(self._changed) + 1, self._waiting
        steps = rounds_to_wait(self._cluster, self._forest, waiting) + 1
        value = np.zeros((len(waves) + len(steps), 2), np.int64)
        value[: len(waves), 0], value[len(waves) :, 1] = waves, steps
        return Records(np.append(self._changed.machine, waiting.machine), value=value)

    def _turns(self, entries: Records) -> Counts:
        """The wave in which each entry goes."""
        places = places_in_groups(self._vertex(entries), self._lane(entries))
        return places // self._budget.batch(entries.words)

    def _lane(self, entries: Records) -> Counts:
        key = self._state.row(self._state.coordinate(entries), self._state.table(entries["row"]))
        return (mix(key.view(np.uint64)) % np.uint64(self._layout.lanes)).view(np.int64)

    def _vertex(self, records: Records) -> Counts:
        return self._state.vertex(records["row"])

    def _spread_limits(self) -> ArcValues:
        """The thresholds of each arc's tail. Those that all vertices share are known to all."""
        by_vertex = self._state.limits()
        if (by_vertex == by_vertex[0]).all():
            return self._layout.same_for_all(by_vertex[0])
        records = Records(self._home, vertex=np.arange(len(self._home)), value=by_vertex)
        return self._layout.spread("thresholds", records)

    def _charge_homes(self) -> None:
        """Charge for entries and thresholds, and for the old values that are still to be sent."""
        fixed = self._limits.values.shape[1] + len(self._state.tables)
        words = ENTRY_WORDS * self._state.sizes() + self._unsent + fixed
        self._cluster.hold("rows", self._home, words)
