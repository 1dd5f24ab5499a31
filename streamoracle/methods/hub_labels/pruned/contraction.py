"""Taking the unimportant vertices out of a graph, as contraction hierarchies do.

Geisberger, Sanders, Schultes and Delling, "Contraction Hierarchies" (2008). A vertex leaves
shortcuts behind that keep all other distances. Each round takes out the vertices that have a lower
priority than their neighbours, so it runs on all cores, with the same result on any number.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from streamoracle.edges.batch import Counts, Distances, Vertices, vertices_where
from streamoracle.edges.graph import Graph
from streamoracle.edges.hashing import draws
from streamoracle.methods.hub_labels.pruned.witness import find_shortcuts
from streamoracle.methods.hub_labels.shape import are_least, without

_LARGEST_DEGREE = 100
_SHORTCUT_COST = 4.0  # in levels, of one shortcut for each edge that goes
_SMALL_CORE = 2500  # vertices, which sampled paths order better
_LEAST_SHARE = 0.01  # of the vertices that must be cheap for another round to pay


class ContractionRound(NamedTuple):
    """Vertices that were taken out together, with the arcs that they had then."""

    vertices: Vertices
    degrees: Counts
    targets: Vertices
    weights: Distances


class Contracted(NamedTuple):
    core: Graph
    core_vertices: Vertices  # in the numbers of the whole graph, as all of `rounds` is
    rounds: list[ContractionRound]


def contract(graph: Graph, first_degree: int, threads: int) -> Contracted:
    """Take out vertices of up to `first_degree` neighbours, and of more as the graph shrinks.

    A vertex costs about the square of its degree, so each halving takes about the same time.
    """
    count, rounds = graph.vertices, []
    names = np.arange(count, dtype=np.uint32)
    # The priority is level + cost. A cost is brought up to date only when its vertex seems next.
    level = draws(names.astype(np.uint64), 0, "contraction") / 1000  # the draw breaks ties
    cost = _SHORTCUT_COST * np.clip((graph.degrees - 1) / 2, 0, 1)
    while graph.vertices > _SMALL_CORE:
        degrees = graph.degrees
        is_cheap = degrees <= min(first_degree * math.sqrt(count / graph.vertices), _LARGEST_DEGREE)
        if is_cheap.mean() < _LEAST_SHARE:
            break
        priority = np.where(is_cheap, level + cost, np.inf)
        candidates = vertices_where(is_cheap)
        candidates = candidates[are_least(graph, priority, candidates)]
        shortcuts, added = find_shortcuts(graph, candidates, threads)
        cost[candidates] = _SHORTCUT_COST * added / np.maximum(degrees[candidates], 1)
        priority[candidates] = level[candidates] + cost[candidates]
        leaves = are_least(graph, priority, candidates)
        if not leaves.any():
            continue

        leaving = candidates[leaves]
        _, neighbours, weights = graph.arcs_from(leaving)
        rounds.append(
            ContractionRound(names[leaving], degrees[leaving], names[neighbours], weights)
        )
        above = np.floor(level[leaving]).repeat(degrees[leaving]) + 1 + level[neighbours] % 1
        np.maximum.at(level, neighbours, above)

        stays = np.ones(graph.vertices, np.bool_)
        stays[leaving] = False
        graph = without(graph, stays, shortcuts.take(leaves.repeat(added)))
        names, level, cost = names[stays], level[stays], cost[stays]
    return Contracted(graph, names, rounds)
