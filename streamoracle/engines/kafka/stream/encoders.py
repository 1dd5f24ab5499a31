"""The records that `produce` makes of edges."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator
from itertools import groupby
from math import inf
from operator import itemgetter
from typing import NamedTuple, Protocol

import numpy as np
import pyarrow as pa

from streamoracle.edges.batch import LabelColumn, LabelledEdges
from streamoracle.edges.columns import as_column
from streamoracle.engines.kafka.client.connection import Record
from streamoracle.engines.kafka.wire.packed import pack
from streamoracle.formats.records.changes import EDGE, VERTEX, Changes


class Encoder(Protocol):
    def edges(self, batch: LabelledEdges) -> Iterable[Record]: ...

    def lone_vertices(self) -> Iterable[Record]:
        """After the last batch: the declared vertices that are still to be sent."""


class Packer(NamedTuple):
    partitions: int
    record_bytes: int
    directed: bool

    def edges(self, batch: LabelledEdges) -> Iterable[Record]:
        values = pack(batch, self.partitions, self.record_bytes, self.directed)
        return (Record(None, value) for value in values)

    def lone_vertices(self) -> Iterable[Record]:
        return ()


class JsonEncoder:
    """One record an edge, as in topics/schemas/edge.json. If `keyed`, its key is the two ends."""

    def __init__(self, *, keyed: bool, directed: bool) -> None:
        self._keyed, self._directed = keyed, directed
        self._declared: set[str] = set()
        self._touched: set[str] = set()

    def edges(self, batch: LabelledEdges) -> Iterable[Record]:
        if batch.declared is not None:
            self._declared.update(_texts(batch.declared))
        self._touched.update(_texts(batch.sources), _texts(batch.targets))
        return self._records(batch._replace(declared=None))

    def lone_vertices(self) -> Iterable[Record]:
        none, lone = np.empty(0, np.int64), sorted(self._declared - self._touched)
        return (
            self._records(LabelledEdges(none, none, np.empty(0), as_column(lone))) if lone else ()
        )

    def _records(self, graph: LabelledEdges) -> Iterable[Record]:
        changes, directed = Changes.of_graph(graph), self._directed
        if self._keyed:
            changes = changes._replace(records=np.arange(len(changes.records)))
            return keyed_records(changes.by_ends(bipartite=False, directed=directed), directed)
        return (Record(None, value) for value in _values(changes, directed))


def keyed_records(changes: Changes, directed: bool) -> Iterator[Record]:
    """The rows that one record gave a key stay one record, or each would replace the one before."""
    assert changes.identities is not None
    keys = changes.identities.view(pa.large_binary()).to_pylist()
    rows = zip(keys, changes.records.tolist(), _values(changes, directed), strict=True)
    for (key, _), together in groupby(rows, itemgetter(0, 1)):
        values = [value for *_, value in together if value]
        joined = b", ".join(values)
        yield Record(key, b"[%s]" % joined if len(values) > 1 else joined or None)


def _values(changes: Changes, directed: bool) -> Iterator[bytes | None]:
    sources, targets, weights, _ = changes.edges
    rows = zip(
        changes.kinds.tolist(), _texts(sources), _texts(targets), weights.tolist(), strict=True
    )
    mark = {"directed": True} if directed else {}
    for kind, source, target, weight in rows:
        if kind == EDGE:
            edge = {"source": source, "target": target, "weight": weight if weight < inf else "inf"}
            yield json.dumps(edge | mark).encode()
        else:
            yield json.dumps({"vertex": source}).encode() if kind == VERTEX else None


def _texts(column: LabelColumn) -> list[str]:
    return column.astype(str).tolist() if isinstance(column, np.ndarray) else column.to_pylist()
