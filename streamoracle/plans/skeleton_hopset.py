"""A hopset of about n^(3/2) edges with hop bound O(log n / ε), made for the Congested Clique.

Censor-Hillel, Dory, Korhonen and Leitersdorf, "Fast Approximate Shortest Paths in the Congested
Clique" (2019).

1. Each vertex finds its nearest √n·ln n vertices.
2. A *skeleton* of about √n vertices hits every one of these lists.
3. Each vertex is joined to its nearest skeleton vertex, and to all that are nearer.
4. Up to log n times, skeleton vertices find each other within 4β hops and are joined. Each time the
   edges so far double the distance that so many hops reach.

The clique does step 1 by repeated squaring, and the hops of step 4 by matrix products. Step 2 is by
chance, where the authors' is deterministic. The sample is then known in advance, so a list can end
at its first sampled vertex, beyond which step 3 uses nothing.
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
    sampled = draws(survey.keys, seed, "skeleton") < vertices**-0.5
    tables = (NearestTable.spec(count, stops=sampled),)
    # Apart from ties, the nearest `count` vertices are within `count` hops.
    outcome = yield replace(graph, name=NEAREST, tables=tables, hops=count)
    skeleton = hitting_set(sampled, outcome.tables[0], count)
    edges = united(vertices, Edges.empty(), [_bunches(outcome.tables[0], skeleton)])

    detection = BunchTable.spec(vertices_where(skeleton), np.full(vertices, np.inf))
    phase = replace(graph, name=DETECTION, tables=(detection,), wanted=skeleton)
    for limit in _hop_limits(4 * hops, _doublings(vertices)):
        if not outcome.finished:
            break
        outcome = yield replace(phase, held=Edges.join([graph.held, edges]), hops=limit)
        edges = united(vertices, edges, outcome.tables)
        if outcome.ending == "stable":
            break  # the skeleton's distances are exact, so another search would find nothing new
    return Shortcuts(edges, outcome.finished)


def hitting_set(sampled: NDArray[np.bool_], nearest: Entries, count: int) -> NDArray[np.bool_]:
    """The sampled vertices, and each one with a full list that has none of those."""
    missed = np.bincount(nearest.vertices, minlength=len(sampled)) == count
    missed[nearest.vertices[sampled[nearest.hubs]]] = False
    return sampled | missed


def _hop_limits(full: int, searches: int) -> list[int]:
    """Shorter searches go first. They cost fewer hops, and on most graphs leave nothing to do."""
    return [1 << power for power in range(2, (full - 1).bit_length())] + [full] * searches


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
