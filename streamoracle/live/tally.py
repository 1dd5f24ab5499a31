"""A graph's edges, parallel ones too, so that one that goes can uncover the next lightest."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from streamoracle.edges.batch import Counts, Distances, Edges, LabelledEdges
from streamoracle.edges.numbering import Numbering
from streamoracle.edges.survey import edge_fingerprint
from streamoracle.formats import arrow
from streamoracle.formats.input_log import select
from streamoracle.formats.records.indexed import IndexedStore
from streamoracle.formats.records.spill import RecordBatch


class Difference(NamedTuple):
    """From one graph to the next."""

    rows: LabelledEdges  # each changed pair's weight, inf if it has none; and new vertices' edges
    opened: int  # pairs that had no weight before
    vertices: int  # that any graph so far has had
    edges: int  # and the fingerprint, as a survey of the next graph would find them
    fingerprint: str


class EdgeTally:
    def __init__(self, directed: bool) -> None:
        self._directed, self._numbering = directed, Numbering()
        self._counts = IndexedStore("pair", _net_counts)
        self._edges = self._fingerprint = 0

    def change(self, gone: Sequence[LabelledEdges], new: Sequence[LabelledEdges]) -> Difference:
        """Take out some edges that are there, and put in others."""
        known, rows = len(self._numbering), joined_rows([*gone, *new])
        number = self._numbering.add
        edges = Edges(number(rows.sources), number(rows.targets), rows.weights)
        signs = np.where(np.arange(edges.size) < sum(len(each.weights) for each in gone), -1, 1)
        signs[edges.weights == np.inf] = 0
        self._edges += int(signs.sum())
        for sign in (-1, 1):
            some, keys = edges.take(signs == sign), self._numbering.keys
            self._fingerprint += sign * edge_fingerprint(some, keys, self._directed)
        self._fingerprint %= 2**64

        highest = np.maximum(edges.sources, edges.targets)
        ends = edges[:2] if self._directed else (np.minimum(*edges[:2]), highest)
        pairs = ends[0].astype(np.int64) << 32 | ends[1]
        touched, firsts = np.unique(pairs, return_index=True)
        before = self._lightest(touched)
        self._counts.add(_as_batch(pairs, edges.weights, signs))
        after = self._lightest(touched)
        matters = (before != after) | (highest[firsts] >= known)
        return Difference(
            select(rows, firsts[matters])._replace(weights=after[matters]),
            int(np.count_nonzero((before == np.inf) & (after < np.inf))),
            len(self._numbering),
            self._edges,
            f"{self._fingerprint:016x}",
        )

    def _lightest(self, pairs: Counts) -> Distances:
        lightest = np.full(len(pairs), np.inf)
        if (rows := self._counts.having(pairs)) is not None:
            held, weights, _ = _columns(rows)
            np.minimum.at(lightest, np.searchsorted(pairs, held), weights)
        return lightest


def joined_rows(batches: Sequence[LabelledEdges]) -> LabelledEdges:
    """End to end. A declared vertex becomes a closed loop."""
    lone = [each.declared for each in batches if each.declared is not None]
    sources, targets = (arrow.join([*(each[end] for each in batches), *lone]) for end in (0, 1))
    weights = [*(each.weights for each in batches), np.full(sum(map(len, lone)), np.inf)]
    return LabelledEdges(sources, targets, np.concatenate(weights) + 0.0)


def _net_counts(rows: RecordBatch) -> RecordBatch:
    """One row for each pair and weight, unless its count comes to nothing."""
    pairs, weights, counts = _columns(rows)
    order = np.lexsort((weights, pairs))
    pairs, weights = pairs[order], weights[order]
    differs = (pairs[1:] != pairs[:-1]) | (weights[1:] != weights[:-1])
    firsts = np.flatnonzero(np.append(True, differs))
    counts = np.add.reduceat(counts[order], firsts)
    kept = firsts[counts != 0]
    return _as_batch(pairs[kept], weights[kept], counts[counts != 0])


def _as_batch(pairs: Counts, weights: Distances, counts: Counts) -> RecordBatch:
    columns = map(arrow.from_numpy, (pairs, weights, counts))
    return pa.record_batch(list(columns), ["pair", "weight", "count"])


def _columns(rows: RecordBatch) -> tuple[Counts, Distances, Counts]:
    pairs, weights, counts = map(arrow.to_numpy, rows.columns)
    return pairs, weights, counts
