"""The fingerprints that a changelog's graph has had, which tell if it continues an oracle's."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from streamoracle.edges.batch import Counts
from streamoracle.edges.numbering import label_keys
from streamoracle.edges.survey import Survey, edge_hashes
from streamoracle.formats.ids import two_sided
from streamoracle.formats.options import ReadOptions
from streamoracle.formats.records.changes import EDGE, TRUNCATE, Changes


class History:
    def __init__(self, options: ReadOptions) -> None:
        self._options = options
        self._changes: list[NDArray[np.uint64]] = []  # identity, hash, timestamp, is a truncation

    def add(self, changes: Changes, sequence: Counts, timestamps: Counts) -> None:
        """Rows with one number in `sequence` are one change."""
        edges = two_sided(changes.edges) if self._options.bipartite else changes.edges
        weights = np.where(changes.kinds == EDGE, edges.weights, np.inf)
        ends = label_keys(edges.sources), label_keys(edges.targets)
        hashes = edge_hashes(*ends, weights, bool(self._options.directed))
        facts = label_keys(changes.identities), hashes, timestamps, changes.kinds == TRUNCATE
        firsts = np.flatnonzero(np.diff(sequence, prepend=-1))
        self._changes.append(np.array([fact[firsts] for fact in facts], np.uint64))
        self._changes[-1][1] = np.add.reduceat(hashes, firsts)

    def has_held(self, fingerprint: str, now: Survey) -> bool:
        """Whether it was once that graph, or began with its edges as a plain list."""
        if not self._changes:
            return False
        changes = np.hstack(self._changes)
        changes = changes[:, np.argsort(changes[2], kind="stable")]
        eras = np.split(changes[:2], np.flatnonzero(changes[3]), axis=1)
        held = np.concatenate([_running_sums(*era) for era in eras])
        outside = int(now.fingerprint, 16) - int(held[-1])  # the edges of plain files
        wanted = np.uint64((int(fingerprint, 16) - outside) % 2**64)
        return wanted in held or wanted in np.cumsum(changes[1])


def _running_sums(identities: NDArray[np.uint64], hashes: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """After each change, the sum of every identity's latest hash."""
    order, steps = np.argsort(identities, kind="stable"), hashes.copy()
    is_repeat = identities[order[1:]] == identities[order[:-1]]
    steps[order[1:][is_repeat]] -= hashes[order[:-1][is_repeat]]
    return np.cumsum(steps)
