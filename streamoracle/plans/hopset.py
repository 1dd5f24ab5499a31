"""A hopset: extra edges, each as long as a real path, with which few hops come near any distance.

Elkin and Neiman, "Hopsets with Constant Hopbound, and Applications to Approximate Shortest Paths"
(2016). For each scale of distances, doubling, every vertex starts as a cluster's centre. On level i

- *superclustering* samples the centres, and ties each other one to the nearest sampled one within
  δ_i. The sampled ones are the centres of the next level;
- *interconnection* joins the centres that were left over, wherever two are within δ_i / 2.

Which centres a level has depends on chance alone, so all levels of a scale explore in the same
passes: one phase for superclustering and one for interconnection, or several if room is short. Both
hold the edges of the lower scales, which is what keeps their passes few.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamoracle.edges.batch import Edges, Vertices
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

SUPERCLUSTERING, INTERCONNECTION = "hopset clusters", "hopset links"

Mask = NDArray[np.bool_]


class _Level(NamedTuple):
    centres: Mask
    sampled: Mask
    radius: float
    degree: float


class _Exploration(NamedTuple):
    table: TableSpec
    wanted: Mask  # the vertices whose entries become edges


def hopset_plan(survey: Survey, shape: HopsetShape, seed: int, over: Phase) -> Plan[Shortcuts]:
    """A hopset for the graph that `over` describes. An unfinished one is only less helpful."""
    return _Construction(survey, shape, seed, over).run()


class _Construction:
    def __init__(self, survey: Survey, shape: HopsetShape, seed: int, over: Phase) -> None:
        self._survey, self._shape, self._seed = survey, shape, seed
        self._over = replace(over, epsilon=0.0, hops=shape.hop_cap)
        self._edges = Edges.empty()
        self._held = over.held
        self._finished = True

    def run(self) -> Plan[Shortcuts]:
        scale = self._shape.first_scale(self._survey.lightest)
        for number in count():
            is_last = yield from self._add_scale(self._draw_levels(number, scale))
            if is_last or not self._finished:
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

    def _add_scale(self, levels: list[_Level]) -> Plan[bool]:
        """Returns whether this scale serves all larger ones too."""
        ties_are_exact = self._ties_are_exact
        tables = [
            PivotTable.spec(_vertices(level.sampled), self._within(level.radius), ties_are_exact)
            for level in levels[:-1]
        ]
        nearest = [*(yield from self._explore(SUPERCLUSTERING, tables)), Entries.empty()]
        if not self._finished:
            return False
        is_last = all(map(self._is_exhausted, levels, nearest))

        joins, again = [], []
        for level, found in zip(levels, nearest, strict=True):
            if ties_are_exact:
                joins.append(found.take(level.centres[found.vertices]))
            elif found.size:
                again.append(self._tie_breaking(level, found))
        self._add(joins)

        links: list[Entries] = []
        for batch in self._batches(levels, nearest, is_last):
            links += yield from self._gather([*again, *batch])
            again = []
        self._add(links)  # only now, so that the batches' sizes change nothing
        return is_last

    @property
    def _ties_are_exact(self) -> bool:
        """Whether one exploration finds the same nearest centres in every order of edges."""
        survey = self._survey
        exact_sums = survey.whole_weights and survey.heaviest * survey.vertices < 2**52
        return exact_sums or self._shape.hop_cap is not None

    def _tie_breaking(self, level: _Level, found: Entries) -> _Exploration:
        """Superclustering once more, along shortest paths only.

        Rounding can make a path that was later improved tie with the best one further on, and so
        leave its centre behind in some orders of the edges but not in others.
        """
        threshold = np.zeros(self._survey.vertices)
        threshold[found.vertices] = np.nextafter(found.distances, np.inf)
        table = PivotTable.spec(_vertices(level.sampled), threshold, break_ties=True)
        return _Exploration(table, level.centres)

    def _is_exhausted(self, level: _Level, found: Entries) -> bool:
        """Whether a larger radius would supercluster no further centre."""
        if not found.size or level.centres[found.vertices].sum() == level.centres.sum():
            return True
        return bool(found.distances.max() + self._survey.heaviest <= level.radius)

    def _batches(
        self, levels: list[_Level], nearest: list[Entries], is_last: bool
    ) -> Iterator[list[_Exploration]]:
        """The interconnection, in as many batches as the room for entries calls for.

        A vertex is met by about `degree` explorations at most: among more centres that near, one
        would have been sampled and would have superclustered the rest.
        """
        pending, entries = [], 0.0
        for level, found in zip(levels, nearest, strict=True):
            left_over = level.centres.copy()
            left_over[found.vertices] = False
            radius = math.inf if is_last else level.radius / 2
            if len(sources := _vertices(left_over)) > 1:
                pending.append((sources, self._within(radius), left_over))
                entries += self._survey.vertices * min(len(sources), level.degree)
        batches = max(1, math.ceil(entries / (self._shape.room or math.inf)))
        for batch in range(batches):
            yield [
                _Exploration(BunchTable.spec(sources[batch::batches].copy(), threshold), wanted)
                for sources, threshold, wanted in pending
                if batch < len(sources)
            ]

    def _gather(self, explorations: Sequence[_Exploration]) -> Plan[list[Entries]]:
        if not explorations:
            return []
        tables, masks = zip(*explorations, strict=True)
        found = yield from self._explore(INTERCONNECTION, tables, np.logical_or.reduce(masks))
        return [each.take(mask[each.vertices]) for each, mask in zip(found, masks, strict=True)]

    def _explore(
        self, name: str, tables: Sequence[TableSpec], wanted: Mask | None = None
    ) -> Plan[tuple[Entries, ...]]:
        phase = replace(self._over, name=name, tables=tuple(tables), held=self._held, wanted=wanted)
        outcome = yield phase
        self._finished &= outcome.finished
        return outcome.tables

    def _add(self, found: Sequence[Entries]) -> None:
        if any(entries.size for entries in found):
            self._edges = self._held = united(self._survey.vertices, self._edges, found)
            if self._shape.most_edges is not None and self._edges.size > self._shape.most_edges:
                raise StreamOracleError(
                    f"the hopset has outgrown the memory limit at {self._edges.size:,} edges: "
                    "raise --memory, or --kappa for a smaller hopset"
                )
            if self._over.held.size:
                self._held = Edges.join([self._over.held, self._edges])

    def _within(self, radius: float) -> NDArray[np.float64]:
        """Thresholds that admit distances up to `radius`, itself included."""
        return np.full(self._survey.vertices, math.nextafter(radius, math.inf))


def _vertices(chosen: Mask) -> Vertices:
    return np.flatnonzero(chosen).astype(np.uint32)
