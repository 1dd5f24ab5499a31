"""A (2t − 1)-spanner of expected size O(t·n^(1+1/t)), in t passes.

Baswana and Sen, "A Simple and Linear Time Randomized Algorithm for Computing Sparse Spanners in
Weighted Graphs" (2007). Every vertex starts as a cluster. In each of t − 1 rounds a share n^(-1/t)
of the clusters is sampled, and each vertex of the others

- *joins* a sampled cluster by its lightest edge to one, or retires if it has none; and
- *covers* its lighter edges, by keeping the lightest into each cluster that they lead to.

A last round covers all that is left. A stream cannot delete the edges that are dealt with, so each
vertex has a *floor* instead, the weight of the edge by which it joined: all edges below it are
covered, and no edge on the way to its centre is above it. A covered edge of weight w in round i
thus has a detour of 2i − 1 edges, none heavier than w.

Covering waits until the joining edge is known, so that nothing is held that is not kept. It shares
its pass with the joining of the next round.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from streamoracle.edges.batch import MISSING, Edges, Vertices
from streamoracle.edges.entries import Entries
from streamoracle.edges.hashing import ranks
from streamoracle.edges.survey import Survey
from streamoracle.plans.shortcuts import Shortcuts, united
from streamoracle.tables.links import LinkRule, LinkTable
from streamoracle.tables.phase import Phase, Plan


def spanner_plan(survey: Survey, t: int, seed: int, graph: Phase) -> Plan[Shortcuts]:
    """Some edges of `graph`'s graph, in which no distance is more than 2t − 1 times longer.

    An unfinished result has no such bound.
    """
    count = survey.vertices
    centres = np.arange(count, dtype=np.uint32)
    live = LinkRule(
        cluster=centres,
        floor=np.zeros(count),
        ceiling=np.full(count, np.inf),
        group=centres,
        least_group=np.zeros(count, np.uint32),
    )
    edges = Edges.empty()
    covering: tuple[LinkRule, ...] = ()
    for number in range(1, t + 1):
        centres = _sample(survey, centres, seed, number, t)
        stays = np.isin(live.cluster, centres)
        rule = _joining(live, stays) if number < t else _last_covering(live)
        tables = tuple(map(LinkTable.spec, (rule, *covering)))
        finished, links, _ = yield replace(graph, name="spanner", tables=tables, hops=1)
        edges = united(count, edges, links)
        if not finished:
            break
        if number < t:
            live, covering = _after_joining(live, stays, links[0])
    return Shortcuts(edges, finished)


def _sample(survey: Survey, centres: Vertices, seed: int, number: int, t: int) -> Vertices:
    """A fixed count rather than a coin for each, which makes the size vary much less."""
    order = np.argsort(ranks(survey.keys[centres], seed, f"spanner {number}"), kind="stable")
    return centres[order[: round(survey.vertices ** (1 - number / t))]]


def _joining(live: LinkRule, stays: NDArray[np.bool_]) -> LinkRule:
    """All sampled clusters form one group, so a vertex keeps one edge."""
    group = np.where(stays, 0, MISSING).astype(np.uint32)
    return live._replace(ceiling=np.where(stays, 0.0, live.ceiling), group=group)


def _after_joining(
    live: LinkRule, stays: NDArray[np.bool_], joins: Entries
) -> tuple[LinkRule, tuple[LinkRule]]:
    """The next round's clusters, and this round's covering, which runs in the next pass."""
    cluster = np.where(stays, live.cluster, MISSING).astype(np.uint32)
    cluster[joins.vertices] = live.cluster[joins.hubs]
    floor, covering_ceiling = live.floor.copy(), np.where(stays, 0.0, live.ceiling)
    floor[joins.vertices] = covering_ceiling[joins.vertices] = joins.distances
    ceiling = np.where(cluster == MISSING, 0.0, np.inf)
    following = live._replace(cluster=cluster, floor=floor, ceiling=ceiling, group=cluster)
    return following, (live._replace(ceiling=covering_ceiling),)


def _last_covering(live: LinkRule) -> LinkRule:
    """An edge needs covering at one end only. The end in the smaller cluster keeps fewer edges."""
    clustered = live.cluster != MISSING
    sizes = np.bincount(live.cluster[clustered])
    place = np.argsort(np.argsort(sizes, kind="stable"))
    group = live.cluster.copy()
    group[clustered] = place[live.cluster[clustered]]
    return live._replace(group=group, least_group=group)
