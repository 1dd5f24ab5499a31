"""The hop diameter Λ: the most edges that any pair needs for a shortest path.

Bellman-Ford takes Λ hops, so the paper's bounds without a hopset are multiples of it. Finding it
exactly would take a search from every vertex. A few searches give a lower bound, which is exact on
a tree: each second search starts from the vertex that needed the most hops in the one before.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from streamoracle.edges.batch import Counts, Edges
from streamoracle.edges.graph import Graph

_STARTS = 4  # each gives two searches
_ROUNDING = 1 + 1e-12  # paths this close in length are equally short


def hop_diameter(vertices: int, edges: Edges) -> int:
    """A lower bound on Λ. Each quarter of the vertices starts a search from its highest degree."""
    graph, most = Graph.from_edges(vertices, edges), 0
    tails = np.repeat(np.arange(vertices, dtype=np.int32), graph.degrees)
    heads, shape = graph.targets.astype(np.int32), (vertices, vertices)
    matrix = csr_array((graph.weights, (tails, heads)), shape)

    def hops_from(source: int) -> Counts:
        distances = dijkstra(matrix, indices=source)
        is_tight = distances[tails] + graph.weights <= distances[heads] * _ROUNDING
        tight = csr_array((np.ones(is_tight.sum()), (tails[is_tight], heads[is_tight])), shape)
        return np.nan_to_num(dijkstra(tight, indices=source), posinf=-1).astype(np.int64)

    for part in np.array_split(np.arange(vertices), min(_STARTS, vertices)):
        farthest = hops_from(part[graph.degrees[part].argmax()]).argmax()
        most = max(most, int(hops_from(int(farthest)).max()))
    return most
