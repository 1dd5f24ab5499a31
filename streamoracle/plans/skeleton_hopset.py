"""A hopset of about n^(3/2) edges with hop bound O(log n / ε), made for the Congested Clique.

Censor-Hillel, Dory, Korhonen and Leitersdorf, "Fast Approximate Shortest Paths in the Congested
Clique" (2019).

1. Each vertex finds its nearest √n·ln n vertices.
2. A *skeleton* of about √n vertices hits every one of these lists.
3. Each vertex is joined to its nearest skeleton vertex, and to all that are nearer.
4. Up to log n times, skeleton vertices find each other within 4β hops and are joined. Each time the
   edges so far double the distance that so many hops reach.

Steps 1 and 4 are Bellman-Ford here, where the authors multiply sparse matrices, and step 2 is by
chance, where theirs is deterministic. The edges are of the same kind; the rounds are more.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from streamoracle.edges.batch import Edges, vertices_where
from streamoracle.edges.entries import Entries
from streamoracle.edges.hashing import draws
from streamoracle.edges.survey import Survey
from streamoracle.plans.shortcuts import Shortcuts, united
from streamoracle.tables.bunches import BunchTable
from streamoracle.tables.nearest import NearestTable
from streamoracle.tables.phase import Phase, Plan

NEAREST, DETECTION = "hopset nearest", "hopset detection"


def hop_bound(vertices: int, epsilon: float) -> int:
    """β = 3/δ, where an error of δ for each doubling of the distance comes to `epsilon` in all.

    `epsilon` counts as at least 1/n: then β exceeds n hops, so distances are already exact.
    """
    return math.ceil(3 * _doublings(vertices) / max(epsilon, 1 / vertices))


def skeleton_hopset_plan(survey: Survey, hops: int, seed: int, graph: Phase) -> Plan[Shortcuts]:
    """A hopset with hop bound `hops` for the graph that `graph` describes."""
    vertices, graph = survey.vertices, replace(graph, epsilon=0.0)
    count = min(vertices, math.ceil(math.sqrt(vertices) * math.log(vertices)) + 1)
    tables = (NearestTable.spec(vertices, count),)
    # Apart from ties, the nearest `count` vertices are within `count` hops.
    finished, (nearest,) = yield replace(graph, name=NEAREST, tables=tables, hops=count)
    skeleton = hitting_set(survey, nearest, count, seed)
    edges = united(vertices, Edges.empty(), [_bunches(nearest, skeleton)])

    sources = vertices_where(skeleton)
    detection = BunchTable.spec(sources, np.full(vertices, np.inf))
    phase = replace(graph, name=DETECTION, tables=(detection,), hops=4 * hops, wanted=skeleton)
    for _ in range(_doublings(vertices)):
        if not finished:
            break
        finished, found = yield replace(phase, held=Edges.join([graph.held, edges]))
        before, edges = edges, united(vertices, edges, found)
        if edges.size == before.size and np.array_equal(edges.weights, before.weights):
            break  # no edge changed, so another round would find nothing new
    return Shortcuts(edges, finished)


def hitting_set(survey: Survey, nearest: Entries, count: int, seed: int) -> NDArray[np.bool_]:
    """A random n^(-1/2) of the vertices, and each one with a full list that has none of those."""
    chosen = draws(survey.keys, seed, "skeleton") < survey.vertices**-0.5
    missed = np.bincount(nearest.vertices, minlength=survey.vertices) == count
    missed[nearest.vertices[chosen[nearest.hubs]]] = False
    return chosen | missed


def _bunches(nearest: Entries, skeleton: NDArray[np.bool_]) -> Entries:
    hits = nearest.take(skeleton[nearest.hubs])
    hits = hits.take(np.lexsort((hits.hubs, hits.distances, hits.vertices)))
    pivots = hits.take(np.unique(hits.vertices, return_index=True)[1])
    radius = np.full(len(skeleton), np.inf)
    radius[pivots.vertices] = pivots.distances
    bunches = Entries.join([pivots, nearest.take(nearest.distances < radius[nearest.vertices])])
    return bunches.take(~skeleton[bunches.vertices])


def _doublings(vertices: int) -> int:
    return max(1, math.ceil(math.log2(vertices)))
