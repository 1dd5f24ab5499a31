"""The Thorup-Zwick oracle as two phases: pivots, then bunches.

Thorup and Zwick, "Approximate Distance Oracles" (2005), in the streaming form of Dinitz and Nazari,
"Massively Parallel Approximate Distance Sketches" (2019).
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from streamoracle.edges.batch import vertices_where
from streamoracle.edges.entries import Entries
from streamoracle.methods.thorup_zwick.levels import Levels
from streamoracle.tables.bunches import BunchTable
from streamoracle.tables.phase import Phase, Plan, Prior
from streamoracle.tables.pivots import PivotTable
from streamoracle.tables.table import TableSpec


class EarlierTables(NamedTuple):
    """A head start from an earlier oracle: table i is A_{i+1}'s pivots, and level i's bunches."""

    pivots: Prior | None = None
    bunches: Prior | None = None


def oracle_plan(
    levels: Levels,
    k: int,
    graph: Phase,
    earlier: EarlierTables,
    near_edges: TableSpec | None,
    memory: float = math.inf,
) -> Plan[bool]:
    """Leave the engine with a bunch table for each level. Returns whether they are certified.

    `graph` is a phase without tables that says which graph to use, and ε. Certified tables are
    ε-stable and have every pivot as an entry, which gives stretch (2k − 1)(1 + ε) on that graph.
    `near_edges` are chosen during the bunches' first pass, and become table k. The levels share
    `memory`, the bytes for entries that no pass changes, evenly.
    """
    unlimited = np.full(len(levels), np.inf)

    # Pivots settle first: bunches would swell under thresholds that are still too high.
    finished = True
    pivots: tuple[Entries, ...] = ()
    if k > 1:
        sets = [vertices_where(levels >= level) for level in range(1, k)]
        tables = tuple(PivotTable.spec(sources, unlimited) for sources in sets)
        finished, pivots, _ = yield replace(
            graph, name="pivots", tables=tables, prior=earlier.pivots
        )

    # Level i's threshold is d(v, A_{i+1}). At ε > 0 the pivot tables need not agree with each
    # other, hence the running minimum; and a pivot need not turn up as an entry by itself.
    known = Entries.join(pivots)
    threshold, bunches = unlimited, []
    for level in reversed(range(k)):
        own = known.take(levels[known.hubs] == level)
        bunches.append(BunchTable.spec(vertices_where(levels == level), threshold, own, memory / k))
        if level:
            vertices, _, distances = pivots[level - 1]
            threshold = threshold.copy()
            threshold[vertices] = np.minimum(threshold[vertices], distances)
    tables = tuple(reversed(bunches))
    outcome = yield replace(
        graph,
        name="bunches",
        tables=tables,
        collect="nothing",
        selections=() if near_edges is None else (near_edges,),
        prior=earlier.bunches,
    )
    return finished and outcome.finished
