"""Near edges: input edges that join the sketches, so that close pairs are answered well.

Thorup and Zwick's error is worst for close pairs. Where a hub is one step from most vertices the
lowest bunches are empty, and two neighbours would be answered by way of that hub.
"""

from __future__ import annotations

import numpy as np

from streamoracle.edges.hashing import ranks
from streamoracle.edges.survey import Survey
from streamoracle.tables.near_edges import NearEdgeTable
from streamoracle.tables.table import TableSpec


def most_near_edges(vertices: int, k: int) -> int:
    """For one vertex: twice the expected size of its bunch."""
    return int(2 * k * vertices ** (1 / k))


def near_edge_selection(survey: Survey, k: int, seed: int) -> TableSpec:
    order = np.lexsort((ranks(survey.keys, seed, "near edges"), -survey.degrees))
    room = np.minimum(survey.degrees, most_near_edges(survey.vertices, k))
    return NearEdgeTable.spec(order.astype(np.uint32), room)
