"""Choosing the near edges on the edge tuples, after the sketches are made.

Each home sends its vertex's place in the order of degrees to the vertex's arcs, and each arc tells
its twin. An arc whose tail comes later in that order offers itself. Offers go up the tree over the
tail's machines, each passing on only as many as a vertex may keep, and from there to the home.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from streamoracle.edges.batch import Edges
from streamoracle.edges.entries import Rows
from streamoracle.engines.simulation.common.grouping import least_in_groups, places_in_groups
from streamoracle.engines.simulation.common.records import Records
from streamoracle.engines.simulation.mpc.budget import ENTRY_WORDS, Budget
from streamoracle.engines.simulation.mpc.cluster import Cluster
from streamoracle.engines.simulation.mpc.layout import MachineLayout
from streamoracle.engines.simulation.mpc.trees import announce, find_maximum, find_minimum
from streamoracle.tables.near_edges import NearEdgeTable


def choose_near_edges(
    cluster: Cluster, budget: Budget, layout: MachineLayout, table: NearEdgeTable
) -> Rows:
    """`layout` must be that of the input's edges."""
    vertices = np.arange(budget.vertices)
    home, arcs = budget.home(vertices), layout.arcs
    own_rank = layout.spread("ranks", Records(home, vertex=vertices, value=table.rank)).values
    told = Records(arcs.machine, arc=arcs["twin"], hub=arcs["key"], rank=own_rank)
    heard = cluster.exchange("ranks", told, arcs.machine[arcs["twin"]])
    arc = heard["arc"]
    offers = heard.only("hub", "rank").having(vertex=arcs["key"][arc], distance=arcs["weight"][arc])
    offers = offers.take(offers["rank"] < own_rank[arc])
    cluster.release("ranks")

    forest, least = layout.forest(lambda each: each["vertex"]), partial(_lightest, table.most)
    while True:
        cluster.release("waiting offers")
        best, offers = find_minimum(cluster, forest, offers, least, "find minimum")
        cluster.keep("waiting offers", offers)
        best = cluster.exchange("deliver", best, home[best["vertex"]])
        table.take(
            Edges(best["vertex"].astype(np.uint32), best["hub"].astype(np.uint32), best["distance"])
        )
        rows = table.rows(0, budget.vertices)
        cluster.hold("near edges", home, ENTRY_WORDS * rows.size)

        votes = Records(offers.machine, value=np.ones((len(offers), 1), np.int64))
        result = find_maximum(cluster, votes, layout.machines)
        (waiting,) = announce(cluster, result, layout.machines)
        if not waiting:
            return rows


def _lightest(count: int, offers: Records) -> Records:
    """On each machine, each vertex's `count` lightest offers, with ties broken by rank."""
    pair = offers["vertex"] << 32 | offers["hub"]
    offers = offers.take(least_in_groups(offers.machine, pair, offers["distance"], offers["hub"]))
    offers = offers.take(np.lexsort((offers["rank"], offers["distance"])))
    return offers.take(places_in_groups(offers.machine, offers["vertex"]) < count)
