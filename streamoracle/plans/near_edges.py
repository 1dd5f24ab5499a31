"""Near edges: input edges that join the sketches, so that close pairs are answered well.

Thorup and Zwick's error is worst for close pairs. Where a hub is one step from most vertices the
lowest bunches are empty, and two neighbours would be answered by way of that hub.
"""

from __future__ import annotations

import numpy as np

from streamoracle.edges.batch import Edges, Vertices
from streamoracle.edges.entries import Entries
from streamoracle.edges.graph import Graph
from streamoracle.edges.hashing import ranks
from streamoracle.edges.survey import Survey
from streamoracle.tables.near_edges import NearEdgeTable
from streamoracle.tables.table import Setting, TableSpec


def most_near_edges(vertices: int, k: int) -> int:
    """For one vertex: twice the expected size of its bunch."""
    return int(2 * k * vertices ** (1 / k))


def near_edge_selection(survey: Survey, k: int, seed: int) -> TableSpec:
    return _spec(survey, k, seed, np.arange(survey.vertices, dtype=np.uint32))


def choose_near_edges(
    survey: Survey, k: int, seed: int, graph: Graph, vertices: Vertices
) -> Entries:
    """The near edges of a few vertices of a graph in memory, and a loop of weight 0 for each."""
    sources, targets, weights = graph.arcs_from(vertices)
    involved = np.union1d(vertices, targets)
    table = NearEdgeTable(_spec(survey, k, seed, involved).arrays, Setting())
    sources, targets = np.searchsorted(involved, [sources, targets]).astype(np.uint32)
    table.take(Edges(sources, targets, weights))
    owners, hubs, weights = table.rows(0, len(involved)).to_entries()
    chosen = Entries(involved[owners], involved[hubs], weights)
    own = Entries(vertices, vertices, np.zeros(len(vertices)))
    return Entries.join([chosen.take(np.isin(chosen.vertices, vertices)), own])


def _spec(survey: Survey, k: int, seed: int, vertices: Vertices) -> TableSpec:
    """A table for these vertices alone, each numbered by its index in `vertices`."""
    degrees = survey.degrees[vertices]
    order = np.argsort(ranks(survey.keys[vertices], seed, "near edges"))
    highest = degrees.max(initial=0)
    falling = (highest - degrees[order]).astype(np.min_scalar_type(highest))  # for a radix sort
    order = order[np.argsort(falling, kind="stable")]
    room = np.minimum(degrees, most_near_edges(survey.vertices, k))
    return NearEdgeTable.spec(order.astype(np.uint32), room)
