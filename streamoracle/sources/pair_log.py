"""Gathering what an update must know about pairs, while the edges stream past."""

from __future__ import annotations

import math
import tempfile
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamoracle.edges.batch import Edges, LabelledEdges, pairs_of
from streamoracle.edges.numbering import label_keys
from streamoracle.edges.pair_notes import Hashes, PairNotes, are_among, pair_hashes
from streamoracle.edges.survey import Survey
from streamoracle.formats.infer.ways import ONLY
from streamoracle.formats.input_log import select

_MEMORY_BYTES = 1 << 20  # of each list, beyond which it goes to a file

Replay = Callable[[], Iterable[Edges]]


class PairLog:
    def __init__(self, directed: bool) -> None:
        self._directed = directed
        self._one_way = tempfile.SpooledTemporaryFile(_MEMORY_BYTES)  # noqa: SIM115
        self._closed = tempfile.SpooledTemporaryFile(_MEMORY_BYTES)  # noqa: SIM115

    def close(self) -> None:
        self._one_way.close()
        self._closed.close()

    def add(self, batch: LabelledEdges, edges: Edges) -> None:
        """`edges` are the batch's open ones, in the numbers that the surveyor gave out."""
        if edges.size < len(batch.weights):
            sources, targets = select(batch, np.flatnonzero(batch.weights == math.inf))[:2]
            hashes = pair_hashes(label_keys(sources), label_keys(targets), self._directed)
            self._closed.write(hashes.tobytes())
        if batch.ways is not None:
            is_one_way = batch.ways[batch.weights < math.inf] & ONLY > 0
            self._one_way.write(pairs_of(edges.take(is_one_way)).tobytes())

    def notes(self, replay: Replay, survey: Survey) -> PairNotes:
        """`replay` gives all edges that were added. Without weights, none count as parallel."""
        one_way, closed = _contents(self._one_way), np.unique(_contents(self._closed))
        is_weighted = (survey.lightest, survey.heaviest) != (1, 1)
        if not (is_weighted or len(one_way)):
            return PairNotes(closed=closed)
        keys = survey.keys[survey.renumbering]

        def hashes(sources: NDArray[Any], targets: NDArray[Any]) -> Hashes:
            return pair_hashes(keys[sources], keys[targets], self._directed)

        ordered = np.concatenate([closed[:0], *(hashes(*edges[:2]) for edges in replay())])
        ordered.sort()
        backs = hashes(one_way.astype(np.uint32), one_way >> np.uint64(32))
        opposed = np.unique(backs[are_among(backs, ordered)])
        if not is_weighted:
            return PairNotes(opposed=opposed, closed=closed)
        # An undirected edge that is listed once each way, with one weight, is a single edge.
        most = 2 if survey.is_symmetric and not self._directed else 1
        parallel = np.unique(ordered[most:][ordered[most:] == ordered[:-most]])
        if len(parallel) and not (self._directed or survey.is_symmetric):
            repeated = Edges.join(
                [edges.take(are_among(hashes(*edges[:2]), parallel)) for edges in replay()]
            )
            parallel = _not_mirrored(repeated, hashes(*repeated[:2]))
        return PairNotes(parallel, opposed, closed)


def _not_mirrored(edges: Edges, pairs: Hashes) -> Hashes:
    """Those of these repeated pairs that are more than one edge, listed both ways."""
    order = np.argsort(pairs)
    sources, _, weights = edges.take(order)
    distinct, firsts, counts = np.unique(pairs[order], return_index=True, return_counts=True)
    are_alike = (sources[firsts] != sources[firsts + 1]) & (weights[firsts] == weights[firsts + 1])
    return distinct[(counts > 2) | ~are_alike]


def _contents(file: tempfile.SpooledTemporaryFile[bytes]) -> Hashes:
    file.seek(0)
    return np.frombuffer(file.read(), np.uint64)
