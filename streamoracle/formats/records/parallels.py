"""Parallel edges in tables that are read as a changelog by the two ends.

There the last row of a pair would replace the others. So rows that have an id are kept aside too,
and a pair with several ids is then set again, to the last row of each id.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from streamoracle.edges.batch import LabelledEdges
from streamoracle.edges.hashing import mix
from streamoracle.edges.numbering import label_keys
from streamoracle.formats import arrow
from streamoracle.formats.arrow import to_numpy
from streamoracle.formats.records.changes import EDGE, Changes, ways_of
from streamoracle.formats.records.spill import (
    RecordBatch,
    SpillingStore,
    are_greatest,
    filtered,
    numbers_of,
)


class Parallels:
    def __init__(self) -> None:
        self._store, self._rows = SpillingStore(_last_of_each_id), 0

    def close(self) -> None:
        self._store.close()

    def add(self, rows: Changes) -> None:
        """Their identities are the ids. The arcs of one row have one number in `records`."""
        if not len(rows.records):
            return
        sources, targets, weights = rows.edges[:3]
        pairs = mix(label_keys(sources)) + mix(label_keys(targets))  # the same for both ways
        numbers = {
            "hash": mix(pairs).astype(np.uint32),
            "pair": pairs,
            "id": mix(pairs + label_keys(rows.identities)),
            "row": self._rows + rows.records,
            "weight": np.where(rows.kinds == EDGE, weights, np.inf),
            "way": ways_of(rows.edges),
        }
        columns = {name: arrow.from_numpy(column) for name, column in numbers.items()}
        columns |= {"source": arrow.as_text(sources), "target": arrow.as_text(targets)}
        self._store.add(pa.record_batch(list(columns.values()), list(columns)))
        self._rows += int(rows.records[-1]) + 1

    def shared(self) -> Iterator[LabelledEdges]:
        """The edges of the pairs that have several ids. All of one pair are in one batch."""
        for rows in self._store.groups():
            pairs = numbers_of(rows, "pair")
            has_several = np.bincount(pairs, ~are_greatest(pairs, to_numpy(rows["row"]))) > 0
            if len(rows := filtered(rows, has_several[pairs])):
                weights, ways = to_numpy(rows["weight"]), to_numpy(rows["way"])
                yield LabelledEdges(rows["source"], rows["target"], weights, ways=ways)


def _last_of_each_id(rows: RecordBatch) -> RecordBatch:
    return filtered(rows, are_greatest(numbers_of(rows, "id"), to_numpy(rows["row"])))
