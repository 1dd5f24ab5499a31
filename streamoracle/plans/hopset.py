"""A hopset: extra edges, each as long as a real path, with which few hops come near any distance.

Elkin and Neiman, "Hopsets with Constant Hopbound, and Applications to Approximate Shortest Paths"
(2016). For each scale of distances, doubling, it superclusters and interconnects (see
`plans.hopset_steps`). Each scale explores over the edges of the lower scales too, so that few hops
take it far. The paper caps those hops at about 2β, which exceeds n on any real graph. Here the cap
either grows as the graph demands, or is fixed by the user.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from itertools import chain, count

import numpy as np

from streamoracle.edges.batch import Distances, vertices_where
from streamoracle.edges.survey import Survey
from streamoracle.plans.hopset_shape import HopsetShape, Model
from streamoracle.plans.hopset_steps import Construction, Exploration, Level
from streamoracle.plans.shortcuts import Shortcuts
from streamoracle.tables.phase import HopRule, Phase, Plan
from streamoracle.tables.pivots import PivotTable

_FIRST_SCALE = 16  # times the lightest weight: shorter paths already have few hops

# The cap `auto` counts what the model pays for: passes, hops of several rounds each, or rounds.
_HOP_RULES: dict[Model, HopRule] = {
    "stream": "held are free",
    "mpc": "exact",
    "clique": "pipelined",
}
_FIRST_CAPS: dict[Model, int] = {"stream": 1, "mpc": 4, "clique": 16}


def hopset_plan(survey: Survey, shape: HopsetShape, seed: int, graph: Phase) -> Plan[Shortcuts]:
    """A hopset for the graph that `graph` describes. An unfinished one is only less helpful."""
    if shape.hop_cap == "auto":
        graph = replace(graph, hop_rule=_HOP_RULES[shape.model])
        hopset = Construction(survey, shape, seed, graph)
        yield from _with_growing_cap(hopset)
    else:
        hopset = Construction(survey, shape, seed, graph)
        yield from _with_fixed_cap(hopset, shape.hop_cap)
    return Shortcuts(hopset.edges, hopset.finished)


def _with_growing_cap(hopset: Construction) -> Plan[None]:
    """The cap doubles after each scale in which it, and not the radius, ended the explorations.

    So the construction ends whatever the weights are, also where they are zero. Superclustering
    and interconnection are two phases, since `_nearer_than_sampled` needs them on the same edges.
    """
    survey, shape = hopset.survey, hopset.shape
    cap, scales = _FIRST_CAPS[shape.model], shape.scales_at_once
    # Below this scale the lowest level, which has most of the centres, could not cross an edge.
    scale = max(_FIRST_SCALE, shape.growth**shape.top_level) * survey.lightest
    for number in count(step=scales):
        levels = [hopset.draw_levels(number + at, scale * 2**at) for at in range(scales)]
        clustered = yield from hopset.explore([[]], [*chain(*levels)], cap)
        if not hopset.finished:
            return
        split = len(clustered.levels) - len(levels[-1])  # the larger scale decides when to end
        lower, top = clustered.levels[:split], clustered.levels[split:]
        is_radius_enough = all(level.is_radius_enough(survey.heaviest) for level in top)
        is_covered = all(level.is_covered for level in top)
        is_last = is_covered or (is_radius_enough and not clustered.cut_short)

        thresholds = [_nearer_than_sampled(level, level.radius / 2) for level in lower]
        thresholds += [_nearer_than_sampled(level, _reach(level, is_last)) for level in top]
        batches = hopset.interconnection(clustered.levels, thresholds)
        joined = yield from hopset.explore(batches, [], cap)
        hopset.add([*joined.edges, *(level.ties for level in clustered.levels)])
        if not hopset.finished or (is_last and not joined.cut_short):
            return
        if is_radius_enough:
            cap *= 2
        scale *= 2**scales


def _nearer_than_sampled(level: Level, radius: float) -> Distances:
    """Thresholds with which a vertex passes on no centre beyond its nearest sampled one.

    Without a cap that follows from the radius. With one, centres can be left over although they
    are near a sampled one, and any number of their explorations could meet in a vertex.
    """
    thresholds, (vertices, _, distances) = level.thresholds(radius), level.nearest
    thresholds[vertices] = np.minimum(thresholds[vertices], distances)
    return thresholds


def _with_fixed_cap(hopset: Construction, cap: int | None) -> Plan[None]:
    """One phase a scale: its interconnection shares that with the next one's superclustering."""
    survey = hopset.survey
    scale = _FIRST_SCALE * survey.lightest
    batches: Iterable[list[Exploration]] = [[]]
    for number in count():
        levels = hopset.draw_levels(number, scale)
        edges, levels, _ = yield from hopset.explore(batches, levels, cap)
        hopset.add(edges)
        if not hopset.finished:
            return
        is_last = all(level.is_radius_enough(survey.heaviest) for level in levels)
        thresholds = [level.thresholds(_reach(level, is_last)) for level in levels]
        batches = hopset.interconnection(levels, thresholds)
        if hopset.ties_are_exact:
            hopset.add([level.ties for level in levels])
        else:
            tie_breaking = [_tie_breaking(level) for level in levels if level.nearest.size]
            batches = chain([tie_breaking + next(batches)], batches)
        if is_last:  # no search was cut off by its radius, so larger scales would add nothing
            hopset.add((yield from hopset.explore(batches, [], cap)).edges)
            return
        scale *= 2


def _reach(level: Level, is_last: bool) -> float:
    """How far interconnection goes. The last scale stands for all larger ones."""
    return math.inf if is_last else level.radius / 2


def _tie_breaking(level: Level) -> Exploration:
    """Superclustering once more, along shortest paths only.

    Rounding can make a path that was later improved tie with the best one further on, and so
    leave its centre behind in some orders of the edges but not in others.
    """
    threshold = np.zeros(len(level.centres))
    threshold[level.nearest.vertices] = np.nextafter(level.nearest.distances, np.inf)
    table = PivotTable.spec(vertices_where(level.sampled), threshold, break_ties=True)
    return Exploration(table, level.centres)
