"""A changelog with each key's edges in memory, which tells what later changes have replaced."""

from __future__ import annotations

import numpy as np

from streamoracle.edges.batch import LabelledEdges
from streamoracle.formats.arrow import to_numpy
from streamoracle.formats.records.changelog import Changelog, last_in_each_partition
from streamoracle.formats.records.indexed import IndexedStore


class HeldChangelog:
    """It takes the rows out of `changelog`, which goes on taking in changes and judging them."""

    def __init__(self, changelog: Changelog) -> None:
        self._changelog, self._truncations = changelog, dict(changelog.truncations)
        self._rows = IndexedStore("hash", last_in_each_partition)
        self._rows.add(*changelog.drain())

    def replaced(self) -> tuple[list[LabelledEdges], list[LabelledEdges]] | None:
        """The earlier and the present edges of the keys changed since. None after a truncation."""
        if self._changelog.truncations != self._truncations:
            return None
        before, after = [], []
        for rows in self._changelog.drain():
            hashes = np.unique(to_numpy(rows["hash"]))
            before.append(self._rows.having(hashes))
            self._rows.add(rows)
            after.append(self._rows.having(hashes))
        gone, new = (
            [changes.graph() for changes, _ in self._changelog.latest(filter(None, groups))]
            for groups in (before, after)
        )
        return gone, new
