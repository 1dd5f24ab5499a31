"""Families of graphs that grow: generated ones, and ever larger pieces of a user's graph."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from streamoracle.edges.batch import Edges
from streamoracle.edges.synthetic import generate


class Family(NamedTuple):
    """Each of its graphs has the vertices 0 to n − 1, and single-source searches start from 0."""

    name: str
    graph: Callable[[int, int], Edges]  # from a number of vertices and a seed
    most_vertices: int | None = None


def generated(kind: str, edges_for: Callable[[int], int]) -> Family:
    """`edges_for` gives the number of edges from the number of vertices."""

    def graph(vertices: int, seed: int) -> Edges:
        batches = generate(kind, vertices, edges_for(vertices), seed)
        return _renumbered(Edges.join([Edges(*batch[:3]) for batch in batches]))

    return Family(kind, graph)


def pieces_of(name: str, edges: Edges) -> Family:
    """A piece is the vertices that a breadth-first search finds first, and their edges.

    The seed picks the search's start in the largest component. A piece that would be larger than
    that component is the whole graph. `edges` must have no loops.
    """
    edges = _renumbered(edges)
    count = vertex_count(edges)
    matrix = csr_array((np.ones(edges.size), edges[:2]), (count, count))
    component = connected_components(matrix, directed=False)[1]
    largest = np.flatnonzero(component == np.bincount(component).argmax())

    def graph(vertices: int, seed: int) -> Edges:
        start = np.random.default_rng(seed).choice(largest)
        found = breadth_first_order(matrix, start, directed=False, return_predecessors=False)
        place = len(found) + np.arange(count, dtype=np.uint32)
        place[found] = np.arange(len(found))
        whole = Edges(place[edges.sources], place[edges.targets], edges.weights)
        if vertices > len(found):
            return _renumbered(whole)
        return _renumbered(whole.take(np.maximum(whole.sources, whole.targets) < vertices))

    return Family(name, graph, count)


def vertex_count(edges: Edges) -> int:
    return int(max(edges.sources.max(), edges.targets.max())) + 1


def _renumbered(edges: Edges) -> Edges:
    """In the same order, without gaps."""
    ends = np.unique(np.concatenate(edges[:2]), return_inverse=True)[1].astype(np.uint32)
    return Edges(ends[: edges.size], ends[edges.size :], edges.weights)
