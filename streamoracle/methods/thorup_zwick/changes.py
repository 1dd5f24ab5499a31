"""From new edges to a patch: bunches level by level from the top, and then near edges.

The searches start at the new edges and read the stored sketches only where they arrive, so their
cost follows the change. The result is that of building with the same levels.
"""

from __future__ import annotations

from copy import deepcopy
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamoracle.edges.batch import MISSING, Distances, Edges, Vertices, vertices_where
from streamoracle.edges.entries import Entries
from streamoracle.edges.graph import Graph
from streamoracle.edges.names import VertexNames
from streamoracle.edges.runs import offsets_of, places_in
from streamoracle.edges.survey import Survey
from streamoracle.index.snapshot import Snapshot
from streamoracle.methods.thorup_zwick.levels import Levels
from streamoracle.methods.thorup_zwick.stored import Stored
from streamoracle.plans.near_edges import choose_near_edges
from streamoracle.store.packing import nearest_hubs
from streamoracle.store.patch import DENSE, Changes, Patch
from streamoracle.store.sketches import HUB_BITS, NEAR_EDGE
from streamoracle.tables.repair import repair


class Growth(NamedTuple):
    """The next version's graph."""

    survey: Survey
    levels: Levels
    numbers: Vertices  # the new number of each of the last version's vertices
    edges: Edges  # the new ones


class Update(NamedTuple):
    patch: Patch
    entries: int  # the change in their number, as for near edges
    near_edges: int


class LiveGraph:
    """The graph of the latest version, and each vertex's thresholds. `update` advances both."""

    def __init__(self, file: Snapshot) -> None:
        self._k, self._seed = file.description.k or 1, file.description.seed
        self._has_near_edges = file.description.near_edges is not None
        top_hubs = vertices_where(file.mapped.arrays["levels"] == self._k - 1)
        self._thresholds = nearest_hubs(file.mapped.sketches, top_hubs)[
            1
        ]  # of the levels below the top
        self.graph: Graph | None = None

    def update(
        self, file: Snapshot, growth: Growth, all_edges: Edges | None, threads: int
    ) -> Update:
        """`file` is the latest version. The first call needs `all_edges`, the new ones too."""
        survey, levels, numbers, edges = growth
        stored = Stored.of(file.mapped.sketches, levels, numbers)
        if all_edges is None:
            assert self.graph is not None
            sources, targets, weights = self.graph.to_edges()
            all_edges = Edges.join([Edges(numbers[sources], numbers[targets], weights), edges])
        self.graph = graph = Graph.from_edges(survey.vertices, all_edges)
        before = np.full((self._k, survey.vertices), np.inf)
        before[:-1, numbers] = self._thresholds
        thresholds, improved = self._improve(stored, graph, edges, before, threads)
        self._thresholds = thresholds[:-1]

        lowered = vertices_where(np.any(thresholds < before, axis=0))
        dropped = _above_thresholds(stored, thresholds, lowered)
        removed, near = dropped, Entries.empty()
        new = vertices_where(stored.old == MISSING)
        if self._has_near_edges:
            ends = np.concatenate([edges.sources, edges.targets])
            # A degree decides who keeps an edge, and a dropped entry may have replaced one.
            affected = np.unique(
                np.concatenate([new, ends, graph.arcs_from(ends).targets, dropped.vertices])
            )
            removed = Entries.join([dropped, stored.near_edges(affected)])
            chosen = choose_near_edges(survey, self._k, self._seed, graph, affected)
            near = _without_redundant(stored, thresholds, chosen)

        top_hubs = vertices_where(levels >= stored.rows)
        changes = [
            removed._replace(distances=np.full(removed.size, np.inf)),
            near._replace(hubs=near.hubs | np.uint32(NEAR_EDGE)),
            improved,
        ]
        found, entries, near_edges = _differences(stored, Entries.join(changes), top_hubs)
        columns = vertices_where(stored.old[top_hubs] == MISSING)
        patch = Patch(_labels_of(survey.labels, new), new, levels[new], columns, found)
        return Update(patch, entries, near_edges)

    def _improve(
        self, stored: Stored, graph: Graph, edges: Edges, before: Distances, threads: int
    ) -> tuple[Distances, Entries]:
        """The new thresholds, and the entries that are new or shorter."""
        tails, heads = (np.concatenate(ends) for ends in (edges[:2], edges[1::-1]))
        weights, bunches = np.tile(edges.weights, 2), stored.bunches(tails)
        thresholds, improved = before.copy(), []
        for level in reversed(range(self._k)):
            arcs, hubs, distances = bunches[level]
            own = vertices_where((stored.old == MISSING) & (stored.levels == level))
            offers = [
                Entries(heads[arcs], hubs, distances + weights[arcs]),
                Entries(own, own, np.zeros(len(own))),
            ]
            found = _search(stored, graph, Entries.join(offers), thresholds[level], threads)
            improved.append(found)
            if level:
                below = thresholds[level - 1]
                np.minimum(below, thresholds[level], out=below)
                np.minimum.at(below, found.vertices, found.distances)
        return thresholds, Entries.join(improved)


def _search(
    stored: Stored, graph: Graph, offers: Entries, threshold: Distances, threads: int
) -> Entries:
    """The entries of one level that are new or shorter. `offers` are lengths of real paths."""
    before, is_near = stored.look_up(offers.vertices, offers.hubs)
    limit = np.minimum(np.where(is_near, np.inf, before), threshold[offers.vertices])
    steps = repair(lambda: stored, offers.take(offers.distances < limit), graph, threshold, threads)
    return Entries.join([deepcopy(new) for _, new in steps])


def _above_thresholds(stored: Stored, thresholds: Distances, vertices: Vertices) -> Entries:
    """The stored entries of some vertices that their thresholds no longer admit."""
    parts = []
    for threshold, entries in zip(thresholds[:-1], stored.bunches(vertices), strict=False):
        entries = entries._replace(vertices=vertices[entries.vertices])
        parts.append(entries.take(entries.distances >= threshold[entries.vertices]))
    return Entries.join(parts)


def _without_redundant(stored: Stored, thresholds: Distances, near: Entries) -> Entries:
    """The near edges that no remaining entry makes redundant, as in `near_edges`."""
    distances, is_near = stored.look_up(near.vertices, near.hubs)
    levels = stored.levels[near.hubs]
    stays = ~is_near & (distances < thresholds[levels, near.vertices])
    return near.take(~stays & (levels < stored.rows))


def _differences(stored: Stored, wanted: Entries, top_hubs: Vertices) -> tuple[Changes, int, int]:
    """Each entry's last value in `wanted`, unless it is stored, and an `Update`'s two counts."""
    levels = stored.levels[wanted.hubs & np.uint32(HUB_BITS)]
    rows = np.where(levels < stored.rows, stored.rows - 1 - levels.astype(np.int64), DENSE)
    vertices, hubs, distances = wanted
    changes = Changes(vertices, rows.astype(np.uint8), hubs, distances).latest()
    before, was_near = stored.look_up(changes.vertices, changes.hubs & np.uint32(HUB_BITS))
    is_near = changes.hubs >= NEAR_EDGE
    near_edges = _count(is_near) - _count(was_near)
    entries = _count(changes.distances < np.inf) - _count(before < np.inf) - near_edges

    changes = changes.take((changes.distances != before) | (is_near != was_near))
    is_dense = changes.rows == DENSE
    changes.hubs[is_dense] = np.searchsorted(top_hubs, changes.hubs[is_dense])
    return changes, entries, near_edges


def _labels_of(labels: VertexNames, vertices: Vertices) -> VertexNames:
    numbers, offsets, text = labels.to_arrays().values()
    is_number = vertices < len(numbers)
    places = vertices[~is_number].astype(np.int64) - len(numbers)
    lengths = offsets[places + 1] - offsets[places]
    return VertexNames(
        numbers[vertices[is_number]], offsets_of(lengths), text[places_in(offsets[places], lengths)]
    )


def _count(chosen: NDArray[np.bool_]) -> int:
    return int(np.count_nonzero(chosen))
