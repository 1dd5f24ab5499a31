"""The steps of Elkin and Neiman's hopset, which `plans.hopset` puts in order.

For one scale of distances every vertex starts as a cluster's centre. On level i

- *superclustering* samples the centres, and ties each other one to the nearest sampled one within
  δ_i. The sampled ones are the centres of the next level;
- *interconnection* joins the centres that were left over, wherever two are within δ_i / 2.

Which centres a level has depends on chance alone, so all levels explore in the same passes.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamoracle.compute.allocator import release_free_memory
from streamoracle.edges.batch import Distances, Edges, vertices_where
from streamoracle.edges.entries import Entries
from streamoracle.edges.hashing import draws
from streamoracle.edges.survey import Survey
from streamoracle.errors import StreamOracleError
from streamoracle.plans.hopset_shape import HopsetShape
from streamoracle.plans.shortcuts import united
from streamoracle.tables.bunches import BunchTable
from streamoracle.tables.phase import Phase, Plan
from streamoracle.tables.pivots import PivotTable
from streamoracle.tables.table import TableSpec

Mask = NDArray[np.bool_]


class Level(NamedTuple):
    centres: Mask
    sampled: Mask
    radius: float
    degree: float
    is_top: bool  # it samples nothing, so it only interconnects
    nearest: Entries = Entries.empty()  # each vertex's nearest sampled centre, once it is found

    @property
    def left_over(self) -> Mask:
        left_over = self.centres.copy()
        left_over[self.nearest.vertices] = False
        return left_over

    @property
    def is_covered(self) -> bool:
        """Whether no centre is left that a sampled one could take."""
        return not (self.nearest.size and self.left_over.any())

    @property
    def ties(self) -> Entries:
        """The edges that superclustering adds."""
        return self.nearest.take(self.centres[self.nearest.vertices])

    def is_radius_enough(self, heaviest: float) -> bool:
        """Whether a larger radius would supercluster no further centre."""
        return self.is_covered or bool(self.nearest.distances.max() + heaviest <= self.radius)

    def thresholds(self, radius: float) -> Distances:
        """Thresholds that admit distances up to `radius`, itself included."""
        return np.full(len(self.centres), math.nextafter(radius, math.inf))


class Exploration(NamedTuple):
    table: TableSpec
    wanted: Mask  # the vertices whose entries are collected


class Explored(NamedTuple):
    edges: list[Entries]  # found by the batches
    levels: list[Level]  # with their `nearest`
    cut_short: bool  # the last hop that the cap allowed still reached new vertices


class Construction:
    """A hopset that is being built for the graph that `graph` describes."""

    def __init__(self, survey: Survey, shape: HopsetShape, seed: int, graph: Phase) -> None:
        self.survey, self.shape, self._seed = survey, shape, seed
        self.edges, self.finished = Edges.empty(), True
        self._graph = replace(graph, name="hopset", epsilon=0.0)
        self._held = graph.held

    def draw_levels(self, number: int, scale: float) -> list[Level]:
        survey, levels = self.survey, []
        centres = survey.degrees > 0
        for level, radius in enumerate(self.shape.radii(scale)):
            degree, is_top = (
                self.shape.degree(survey.vertices, level),
                level == self.shape.top_level,
            )
            draw = draws(survey.keys, self._seed, f"hopset {number} {level}")
            sampled = centres & (draw < (0.0 if is_top else 1 / degree))
            levels.append(Level(centres, sampled, radius, degree, is_top))
            centres = sampled
        return levels

    @property
    def ties_are_exact(self) -> bool:
        """Whether one exploration finds the same nearest centres in every order of edges."""
        return self.survey.exact_sums or self.shape.hop_cap is not None

    def interconnection(
        self, levels: Sequence[Level], thresholds: Sequence[Distances]
    ) -> Iterator[list[Exploration]]:
        """The explorations from the centres left over, in batches of about `shape.room` entries.

        A vertex is met by about `degree` explorations at most: among more centres that near, one
        would have been sampled and would have superclustered the rest.
        """
        pending, entries = [], 0.0
        for level, threshold in zip(levels, thresholds, strict=True):
            if len(sources := vertices_where(left_over := level.left_over)) > 1:
                pending.append((sources, threshold, left_over))
                entries += self.survey.vertices * min(len(sources), level.degree)
        batches = max(1, math.ceil(entries / (self.shape.room or math.inf)))
        for batch in range(batches):
            yield [
                Exploration(BunchTable.spec(sources[batch::batches].copy(), threshold), wanted)
                for sources, threshold, wanted in pending
                if batch < len(sources)
            ]

    def explore(
        self, batches: Iterable[list[Exploration]], levels: Sequence[Level], hops: int | None
    ) -> Plan[Explored]:
        """A phase for each batch. The superclustering of `levels` shares the first one."""
        alongside = [self._superclustering(level) for level in levels if not level.is_top]
        edges: list[Entries] = []
        nearest: list[Entries] = []
        cut_short = False
        for batch in batches:
            if (explorations := batch + alongside) and self.finished:
                tables, masks = zip(*explorations, strict=True)
                outcome = yield replace(
                    self._graph, tables=tables, held=self._held, wanted=np.array(masks), hops=hops
                )
                self.finished = outcome.finished
                cut_short |= outcome.ending == "spreading"
                edges += outcome.tables[: len(batch)]
                nearest += outcome.tables[len(batch) :]
                self._check_memory(edges)
            alongside = []
        found = iter(nearest)
        explored = [each if each.is_top else each._replace(nearest=next(found)) for each in levels]
        return Explored(edges, explored, cut_short)

    def add(self, found: Sequence[Entries]) -> None:
        """From now on explorations run over these edges too."""
        if any(entries.size for entries in found):
            release_free_memory()  # memory peaks during the merge
            self.edges = self._held = united(self.survey.vertices, self.edges, found)
            if self._graph.held.size:
                self._held = Edges.join([self._graph.held, self.edges])

    def _superclustering(self, level: Level) -> Exploration:
        sources, threshold = vertices_where(level.sampled), level.thresholds(level.radius)
        table = PivotTable.spec(sources, threshold, self.ties_are_exact)
        return Exploration(table, np.ones_like(level.centres))

    def _check_memory(self, found: Sequence[Entries]) -> None:
        """Call this before the new edges are merged in, as memory peaks during the merge."""
        edges = self.edges.size + sum(entries.size for entries in found)
        if self.shape.most_edges is not None and edges > self.shape.most_edges:
            raise StreamOracleError(
                f"the hopset has outgrown the memory limit at about {edges:,} edges: "
                "raise --memory, or --kappa for a smaller hopset"
            )
