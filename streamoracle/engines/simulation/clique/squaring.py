"""Filling a nearest table by repeated squaring: each step doubles the hops that its rows cover.

A row that has a *stop* among its vertices needs nothing beyond it (see `tables.nearest`). So a step
first finds each row's new stop, from the stops of the vertices in the row, and then multiplies only
what is nearer. That keeps the product as sparse as its factors.
"""

from __future__ import annotations

import numpy as np

from streamoracle.edges.batch import MISSING, Counts, Distances
from streamoracle.edges.entries import Entries
from streamoracle.engines.simulation.clique.network import Clique
from streamoracle.engines.simulation.clique.product import min_plus
from streamoracle.engines.simulation.common.records import Records
from streamoracle.tables.nearest import NearestTable


def find_nearest(clique: Clique, table: NearestTable, arcs: Records) -> int:
    """`arcs` are the nodes' own, with a `column` and a `distance`. Returns the updates made."""
    updates = _offer(table, arcs.machine, arcs["column"], arcs["distance"])
    # Apart from ties, the nearest `count` vertices are within `count` hops.
    for _ in range((table.count - 1).bit_length()):
        changed = table.take_fresh().vertices.astype(np.int64)
        if not clique.agree_on_maximum(changed, np.ones_like(changed)):
            break
        updates += _extend_stops(clique, table)
        rows = _rows_before_stops(table)
        limited = rows.having(limit=table.limits[rows.machine])
        found = min_plus(clique, limited, rows)
        updates += _offer(table, found.machine, found["column"], found["distance"])
    return updates


def _extend_stops(clique: Clique, table: NearestTable) -> int:
    """Each node asks the vertices in its row for their stops, and those that have one answer."""
    rows = _rows_before_stops(table)
    questions = rows.only("distance").having(asker=rows.machine)
    asked = clique.exchange("ask for stop", questions, rows["column"])
    stop, distance = table.stops
    asked = asked.take(stop[asked.machine] != MISSING)
    answers = Records(
        asked.machine,
        stop=stop[asked.machine],
        distance=asked["distance"] + distance[asked.machine],
    )
    answers = clique.exchange("tell stop", answers, asked["asker"])
    return _offer(table, answers.machine, answers["stop"], answers["distance"])


def _rows_before_stops(table: NearestTable) -> Records:
    stop_distance = table.stops[1]
    entries = table.rows(0, len(stop_distance)).to_entries()
    vertices, hubs, distances = entries.take(
        (entries.distances < stop_distance[entries.vertices]) & (entries.vertices != entries.hubs)
    )
    return Records(vertices.astype(np.int64), column=hubs.astype(np.int64), distance=distances)


def _offer(table: NearestTable, nodes: Counts, hubs: Counts, distances: Distances) -> int:
    return table.offer(Entries(nodes.astype(np.uint32), hubs.astype(np.uint32), distances))
