"""Distances from a set of sources, by Bellman-Ford over the stream."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamoracle.edges.batch import MISSING, Distances, Vertices
from streamoracle.tables.bunches import BunchTable
from streamoracle.tables.phase import Outcome, Phase, Plan
from streamoracle.tables.pivots import PivotTable


class Reached(NamedTuple):
    distances: Distances  # from the nearest source to each vertex; inf if no path was found
    sources: Vertices  # that source; MISSING if no path was found
    finished: bool  # False if the budget of passes ran out: the distances are only upper bounds


def sssp_plan(
    vertices: int,
    sources: Vertices,
    graph: Phase,
    hops: int | None = None,
    break_ties: bool = False,
) -> Plan[Reached]:
    """Distances within 1 + `graph.epsilon` of the true ones, in the graph that `graph` describes.

    With `hops` this is restricted Bellman-Ford, and gives exactly the length of the shortest path
    of at most so many edges. Each pass then extends only the paths of the pass before. With
    `break_ties` the lowest-numbered of equally near sources wins, which can cost passes.
    """
    distances = np.full(vertices, np.inf)
    tables = (PivotTable.spec(sources, distances.copy(), break_ties),)
    epsilon = graph.epsilon if hops is None else 0.0
    finished, (found,), _ = yield replace(
        graph, name="sssp", tables=tables, epsilon=epsilon, hops=hops
    )
    distances[found.vertices] = found.distances
    nearest = np.full(vertices, MISSING, np.uint32)
    nearest[found.vertices] = found.hubs
    return Reached(distances, nearest, finished)


def from_each_plan(
    vertices: int, sources: Vertices, graph: Phase, wanted: NDArray[np.bool_] | None = None
) -> Plan[Outcome]:
    """Distances from each of a few sources by itself, as one table's entries."""
    table = BunchTable.spec(sources, np.full(vertices, np.inf))
    return (yield replace(graph, tables=(table,), wanted=wanted))
