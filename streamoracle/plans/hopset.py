"""A hopset: extra edges, each as long as a real path, with which few hops come near any distance.

Elkin and Neiman, "Hopsets with Constant Hopbound, and Applications to Approximate Shortest Paths"
(2016). For each scale of distances, doubling, every vertex starts as a cluster's centre. On level i

- *superclustering* samples the centres, and ties each other one to the nearest sampled one within
  δ_i. The sampled ones are the centres of the next level;
- *interconnection* joins the centres that were left over, wherever two are within δ_i / 2.

Which centres a level has depends on chance alone, so all levels of a scale explore in the same
passes, and a scale's interconnection shares them with the next one's superclustering. That makes
one phase a scale, or several if room is short. Each holds the edges of the lower scales, which is
what keeps its passes few.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamoracle.edges.batch import Edges, vertices_where
from streamoracle.edges.entries import Entries
from streamoracle.edges.hashing import draws
from streamoracle.edges.survey import Survey
from streamoracle.errors import StreamOracleError
from streamoracle.plans.hopset_shape import HopsetShape
from streamoracle.plans.shortcuts import Shortcuts, united
from streamoracle.tables.bunches import BunchTable
from streamoracle.tables.phase import Phase, Plan
from streamoracle.tables.pivots import PivotTable
from streamoracle.tables.table import TableSpec

Mask = NDArray[np.bool_]

_FIRST_SCALE = 16  # times the lightest weight: shorter paths already have few hops


class _Level(NamedTuple):
    centres: Mask
    sampled: Mask
    radius: float
    degree: float


class _Exploration(NamedTuple):
    table: TableSpec
    wanted: Mask  # the vertices whose entries become edges


def hopset_plan(survey: Survey, shape: HopsetShape, seed: int, graph: Phase) -> Plan[Shortcuts]:
    """A hopset for the graph that `graph` describes. An unfinished one is only less helpful."""
    return _Construction(survey, shape, seed, graph).run()


class _Construction:
    def __init__(self, survey: Survey, shape: HopsetShape, seed: int, graph: Phase) -> None:
        self._survey, self._shape, self._seed = survey, shape, seed
        self._graph = replace(graph, name="hopset", epsilon=0.0, hops=shape.hop_cap)
        self._edges = Edges.empty()
        self._held = graph.held
        self._finished = True

    def run(self) -> Plan[Shortcuts]:
        scale = _FIRST_SCALE * self._survey.lightest
        pending_interconnections: Iterable[list[_Exploration]] = [[]]
        for number in count():
            levels = self._draw_levels(number, scale)
            nearest = yield from self._explore(
                pending_interconnections, [*map(self._superclustering, levels[:-1])]
            )
            if not self._finished:
                break
            nearest.append(Entries.empty())  # the top level samples nothing
            is_last = all(map(self._is_radius_enough, levels, nearest))
            joins = self._join(levels, nearest)
            pending_interconnections = self._interconnection(levels, nearest, is_last, joins)
            if is_last:  # no search was cut off by its radius, so larger scales would add nothing
                yield from self._explore(pending_interconnections, [])
                break
            scale *= 2
        return Shortcuts(self._edges, self._finished)

    def _draw_levels(self, number: int, scale: float) -> list[_Level]:
        survey, levels = self._survey, []
        centres = survey.degrees > 0
        for level, radius in enumerate(self._shape.radii(scale)):
            degree = self._shape.degree(survey.vertices, level)
            chance = 1 / degree if level < self._shape.top_level else 0.0
            draw = draws(survey.keys, self._seed, f"hopset {number} {level}")
            levels.append(_Level(centres, centres & (draw < chance), radius, degree))
            centres = levels[-1].sampled
        return levels

    def _superclustering(self, level: _Level) -> _Exploration:
        threshold = self._thresholds_for(level.radius)
        table = PivotTable.spec(vertices_where(level.sampled), threshold, self._ties_are_exact)
        return _Exploration(table, np.ones_like(level.centres))

    def _join(self, levels: list[_Level], nearest: list[Entries]) -> list[_Exploration]:
        """Tie centres to their nearest sampled ones, or return the explorations that will."""
        reached = [pair for pair in zip(levels, nearest, strict=True) if pair[1].size]
        if not self._ties_are_exact:
            return [self._tie_breaking(level, found) for level, found in reached]
        self._add([found.take(level.centres[found.vertices]) for level, found in reached])
        return []

    @property
    def _ties_are_exact(self) -> bool:
        """Whether one exploration finds the same nearest centres in every order of edges."""
        return self._survey.exact_sums or self._shape.hop_cap is not None

    def _tie_breaking(self, level: _Level, found: Entries) -> _Exploration:
        """Superclustering once more, along shortest paths only.

        Rounding can make a path that was later improved tie with the best one further on, and so
        leave its centre behind in some orders of the edges but not in others.
        """
        threshold = np.zeros(self._survey.vertices)
        threshold[found.vertices] = np.nextafter(found.distances, np.inf)
        table = PivotTable.spec(vertices_where(level.sampled), threshold, break_ties=True)
        return _Exploration(table, level.centres)

    def _is_radius_enough(self, level: _Level, found: Entries) -> bool:
        """Whether a larger radius would supercluster no further centre."""
        if not found.size or level.centres[found.vertices].sum() == level.centres.sum():
            return True
        return bool(found.distances.max() + self._survey.heaviest <= level.radius)

    def _interconnection(
        self, levels: list[_Level], nearest: list[Entries], is_last: bool, joins: list[_Exploration]
    ) -> Iterator[list[_Exploration]]:
        """The explorations, in batches of about `shape.room` entries. `joins` go with the first.

        A vertex is met by about `degree` explorations at most: among more centres that near, one
        would have been sampled and would have superclustered the rest.
        """
        pending, entries = [], 0.0
        for level, found in zip(levels, nearest, strict=True):
            left_over = level.centres.copy()
            left_over[found.vertices] = False
            radius = math.inf if is_last else level.radius / 2
            if len(sources := vertices_where(left_over)) > 1:
                pending.append((sources, self._thresholds_for(radius), left_over))
                entries += self._survey.vertices * min(len(sources), level.degree)
        batches = max(1, math.ceil(entries / (self._shape.room or math.inf)))
        for batch in range(batches):
            yield (joins if batch == 0 else []) + [
                _Exploration(BunchTable.spec(sources[batch::batches].copy(), threshold), wanted)
                for sources, threshold, wanted in pending
                if batch < len(sources)
            ]

    def _explore(
        self, batches: Iterable[list[_Exploration]], alongside: list[_Exploration]
    ) -> Plan[list[Entries]]:
        """Add the batches' edges. `alongside` runs with the first, and its entries are returned."""
        edges: list[Entries] = []
        others: list[Entries] = []
        for batch in batches:
            if (explorations := batch + alongside) and self._finished:
                tables, masks = zip(*explorations, strict=True)
                self._finished, found = yield replace(
                    self._graph, tables=tables, held=self._held, wanted=np.array(masks)
                )
                edges += found[: len(batch)]
                others += found[len(batch) :]
                self._check_memory(edges)
            alongside = []
        self._add(edges)  # only now, so that the batches' sizes change nothing
        return others

    def _check_memory(self, found: Sequence[Entries]) -> None:
        """Call this before the new edges are merged in, as memory peaks during the merge."""
        edges = self._edges.size + sum(entries.size for entries in found)
        if self._shape.most_edges is not None and edges > self._shape.most_edges:
            raise StreamOracleError(
                f"the hopset has outgrown the memory limit at about {edges:,} edges: "
                "raise --memory, or --kappa for a smaller hopset"
            )

    def _add(self, found: Sequence[Entries]) -> None:
        if any(entries.size for entries in found):
            self._edges = self._held = united(self._survey.vertices, self._edges, found)
            if self._graph.held.size:
                self._held = Edges.join([self._graph.held, self._edges])

    def _thresholds_for(self, radius: float) -> NDArray[np.float64]:
        """Thresholds that admit distances up to `radius`, itself included."""
        return np.full(self._survey.vertices, math.nextafter(radius, math.inf))
