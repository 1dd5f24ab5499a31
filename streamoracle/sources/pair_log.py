"""Gathering what an update must know about pairs, while the edges stream past."""

from __future__ import annotations

import math
import tempfile

import numpy as np

from streamoracle.edges.batch import Edges, LabelledEdges, pairs_of
from streamoracle.edges.numbering import label_keys
from streamoracle.edges.pair_notes import Hashes, PairNotes, notes_of, pair_hashes
from streamoracle.edges.survey import Survey
from streamoracle.formats.infer.ways import ONLY
from streamoracle.formats.input_log import select

_MEMORY_BYTES = 1 << 20  # of each list, beyond which it goes to a file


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

    def notes(self, edges: Edges, survey: Survey) -> PairNotes:
        """`edges` are all that were added. Without weights, parallel edges are not noted."""
        pairs, keys = _contents(self._one_way), survey.keys[survey.renumbering]
        ends = (pairs >> np.uint64(32)).astype(np.uint32), pairs.astype(np.uint32)
        parallel, opposed = notes_of(edges, keys, ends, self._directed)
        is_weighted = (survey.lightest, survey.heaviest) != (1, 1)
        closed = np.unique(_contents(self._closed))
        return PairNotes(parallel if is_weighted else parallel[:0], opposed, closed)


def _contents(file: tempfile.SpooledTemporaryFile[bytes]) -> Hashes:
    file.seek(0)
    return np.frombuffer(file.read(), np.uint64)
