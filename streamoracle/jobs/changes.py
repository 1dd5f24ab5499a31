"""Holding the rows of an update against the graph that they change.

All that is asked of the old graph is the weights of the rows' own pairs.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from streamoracle.edges.batch import MISSING, Distances, LabelledEdges, Vertices, vertices_where
from streamoracle.edges.columns import as_column
from streamoracle.edges.names import VertexNames
from streamoracle.edges.numbering import label_keys
from streamoracle.edges.pair_notes import (
    Hashes,
    PairNotes,
    are_among,
    including,
    pair_hashes,
    without,
)
from streamoracle.formats import arrow
from streamoracle.formats.arrow import Mask
from streamoracle.formats.display import counted, excerpt
from streamoracle.formats.ids import slip_notice
from streamoracle.formats.infer.ways import BACKWARD, ONLY
from streamoracle.formats.input_log import select
from streamoracle.formats.records.changes import ways_of
from streamoracle.index.index import Updatable
from streamoracle.index.snapshot import Snapshot

_FEW_NAMES, _SAMPLED_NAMES = 10_000, 4


class OldGraph(NamedTuple):
    names: VertexNames
    weights_of: Callable[[Vertices, Vertices], Distances]
    notes: PairNotes
    directed: bool
    has_notes: bool  # a topic gives none, and nor did earlier releases
    is_searched: bool

    @classmethod
    def of(cls, oracle: Snapshot) -> OldGraph | None:
        """None if the oracle has not kept its edges."""
        index, description = oracle.index, oracle.description
        if not (description.updatable and isinstance(index, Updatable)):
            return None
        notes = oracle.extras.pair_notes or PairNotes()
        has_notes = description.reading is not None and description.kafka is None
        return cls(
            oracle.names,
            index.weights_of,
            notes,
            description.directed,
            has_notes,
            description.is_searched,
        )

    def names_like(self, new: arrow.Array) -> VertexNames:
        """The names to compare new ones with. Reading them all would slow a search's update."""
        if not self.is_searched or len(self.names) <= _FEW_NAMES:
            return self.names
        first = arrow.as_text(new[:_SAMPLED_NAMES]).to_pylist()
        similar = [self.names[0], *filter(None, map(self.names.similar, first))]
        return VertexNames.of([as_column(similar)])

    def has_edges(self, rows: LabelledEdges) -> Mask:
        """Whether each row's pair has an edge, open or closed."""
        return Rows(self, rows).exist


class Rows:
    """The rows of an update, each beside what its pair and the opposite pair were."""

    def __init__(self, old: OldGraph, rows: LabelledEdges) -> None:
        self._old, self._rows = old, rows
        self._sources, self._targets = sources, targets = [*map(old.names.find_known, rows[:2])]
        self._is_known = (sources != MISSING) & (targets != MISSING)
        keys = self._keys(sources, rows.sources), self._keys(targets, rows.targets)
        self._pairs = pair_hashes(*keys, old.directed)
        self._backs = pair_hashes(*keys[::-1], old.directed)
        self._before = self._weights(sources, targets, self._is_known)
        self.exist = (self._before < np.inf) | are_among(self._pairs, old.notes.closed)
        self._had_parallels = are_among(self._pairs, old.notes.parallel)
        self._is_one_way = one_way = ways_of(rows) & ONLY > 0
        # The way back matters only to one-way rows and to new arcs, and is infinite for the rest.
        asks_back = self._is_known & (one_way | ~self.exist) & old.directed
        self._back_before = self._weights(targets, sources, asks_back)
        self._lacks_back = one_way.copy()  # it is one-way, and no other row sets the way back
        if one_way.any():
            self._lacks_back[one_way] = ~are_among(self._backs[one_way], np.sort(self._pairs))
        closes_back = self._which_close_the_way_back()
        differs = self.exist & (self._before != self._back_before)
        self._is_in_doubt = closes_back & differs & (not old.has_notes)
        self._closes_back = closes_back & ~self._is_in_doubt

    @classmethod
    def of(cls, old: OldGraph, batches: Sequence[LabelledEdges]) -> Rows:
        sources, targets = (arrow.join([batch[end] for batch in batches]) for end in (0, 1))
        weights = np.concatenate([np.empty(0), *(batch.weights for batch in batches)])
        ways = np.concatenate([np.empty(0, np.uint8), *map(ways_of, batches)])
        return cls(old, LabelledEdges(sources, targets, weights, ways=ways))

    def closures(self) -> list[LabelledEdges]:
        """The ways back that rows have closed, by making their streets one-way."""
        if not self._closes_back.any():
            return []
        sources, targets, weights = select(self._rows, np.flatnonzero(self._closes_back))[:3]
        return [LabelledEdges(targets, sources, np.full(len(weights), np.inf))]

    def next_notes(self) -> PairNotes:
        old, pairs, is_open = self._old.notes, self._pairs, self._rows.weights < np.inf
        closed = np.append(pairs[~is_open & self.exist], self._backs[self._closes_back])
        has_back = ~self._lacks_back | ((self._back_before < np.inf) & ~self._closes_back)
        opposed = self._backs[self._is_one_way & is_open & has_back]
        return PairNotes(
            without(old.parallel, pairs),
            including(old.opposed, opposed),
            including(old.closed, closed),
        )

    def notices(self) -> Iterator[str]:
        weights, before = self._rows.weights, self._before
        if (is_narrowed := self._closes_back & (weights < np.inf)).any():
            yield self._about(is_narrowed, "made a street one-way, and so closed the way back", "")
        if self._is_in_doubt.any():
            yield self._about(
                self._is_in_doubt,
                "left the way back open, which has another weight and may be a street of its own",
                "; a row with the weight inf closes it",
            )
        is_against = ~self.exist & (weights < np.inf) & (self._back_before < np.inf)
        if (is_against := is_against & ~self._closes_back).any():
            yield self._about(
                is_against,
                "opened the other way of a one-way street",
                "; its ends may be the wrong way round. --existing-only refuses such rows",
            )
        if (is_parallel := self._alone_among(self._had_parallels) & (weights != before)).any():
            yield self._about(
                is_parallel,
                "set a pair that had parallel edges, all of which are now replaced",
                "; to keep the others, list them too and pass --no-changelog",
            )
        if (is_freed := (weights == 0) & (before > 0) & (before < np.inf)).any():
            yield self._about(
                is_freed, "made an edge free", "; a weight is no speed, and inf closes an edge"
            )
        yield from self._about_new_vertices()

    def _which_close_the_way_back(self) -> Mask:
        """Not if another row sets it, or if it is a street of its own, like a second carriageway.

        A one-way row against a one-way street turns it round only if it says "the other way".
        """
        is_turned = (ways_of(self._rows) & BACKWARD > 0) | (self._rows.weights == np.inf)
        closes = (self.exist | is_turned) & self._lacks_back & (self._back_before < np.inf)
        closes[closes] = ~are_among(self._backs[closes], self._old.notes.opposed)
        return closes

    def _alone_among(self, chosen: Mask) -> Mask:
        """Those of the chosen rows whose pair no other of them has."""
        rows, alone = np.flatnonzero(chosen), np.zeros_like(chosen)
        _, firsts, counts = np.unique(self._pairs[rows], return_index=True, return_counts=True)
        alone[rows[firsts[counts == 1]]] = True
        return alone

    def _about_new_vertices(self) -> Iterator[str]:
        if self._is_known.all():
            return
        are_new = self._sources == MISSING, self._targets == MISSING
        new = arrow.join([arrow.take(self._rows[at], vertices_where(are_new[at])) for at in (0, 1)])
        if slip := slip_notice(new, self._old.names_like(new)):
            yield slip
        elif are_new[0].all() and are_new[1].all():
            yield (
                f"no row names a known vertex, so all were added, such as {excerpt(new[0])}; the "
                f"oracle's vertices look like {excerpt(self._old.names[0])}. --existing-only "
                "refuses such rows"
            )

    def _about(self, found: Mask, deed: str, advice: str) -> str:
        source, target = (excerpt(ends[int(found.argmax())]) for ends in self._rows[:2])
        return f"{counted(int(found.sum()), 'row')} {deed}, such as {source} to {target}{advice}"

    def _keys(self, vertices: Vertices, labels: arrow.Array) -> Hashes:
        """Of the oracle's own spelling, since `2.0` finds the vertex 2."""
        keys = self._old.names.keys_of(vertices)
        if len(new := np.flatnonzero(vertices == MISSING)):
            keys[new] = label_keys(arrow.take(labels, new))
        return keys

    def _weights(self, sources: Vertices, targets: Vertices, asked: Mask) -> Distances:
        weights = np.full(len(sources), np.inf)
        if len(rows := np.flatnonzero(asked)):
            rows = rows[np.argsort(sources[rows])]  # in order, they are found several times faster
            weights[rows] = self._old.weights_of(sources[rows], targets[rows])
        return weights
