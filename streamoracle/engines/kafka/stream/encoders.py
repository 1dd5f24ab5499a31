"""The records that `produce` makes of edges."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple, Protocol

import numpy as np
import pyarrow as pa

from streamoracle.edges.batch import MISSING, Distances, LabelColumn, LabelledEdges
from streamoracle.edges.numbering import Numbering
from streamoracle.edges.runs import offsets_of
from streamoracle.engines.kafka.stream.bulk import Records
from streamoracle.formats import arrow
from streamoracle.formats.arrow import Array, Mask
from streamoracle.formats.records.changes import EDGE, VERTEX, Changes
from streamoracle.kafka.wire.packed import pack

_ESCAPES = {"\\": "\\\\", '"': '\\"'} | {chr(code): f"\\u{code:04x}" for code in range(32)}
_PLAINLY_WRITTEN_BELOW = 1e10  # Arrow gives larger numbers an exponent


class Encoder(Protocol):
    def edges(self, batch: LabelledEdges) -> Records: ...

    def lone_vertices(self) -> Iterable[Records]:
        """After the last batch: the declared vertices that are still to be sent."""


class Packer(NamedTuple):
    partitions: int
    record_bytes: int
    directed: bool

    def edges(self, batch: LabelledEdges) -> Records:
        values = pack(batch, self.partitions, self.record_bytes, self.directed)
        return Records(None, arrow.from_bytes(list(values)))

    def lone_vertices(self) -> Iterable[Records]:
        return ()


class JsonEncoder:
    """One record an edge, as in topics/schemas/edge.json. If `keyed`, its key is the two ends."""

    def __init__(self, *, keyed: bool, directed: bool) -> None:
        self._keyed, self._directed = keyed, directed
        self._declared: list[LabelColumn] = []
        self._sent = Numbering()

    def edges(self, batch: LabelledEdges) -> Records:
        if batch.declared is not None:
            self._declared.append(batch.declared)
        self._sent.add(batch.sources)
        self._sent.add(batch.targets)
        return self._records(batch._replace(declared=None))

    def lone_vertices(self) -> Iterable[Records]:
        none = np.empty(0, np.int64)
        for labels in self._declared:
            lone = arrow.take(labels, np.flatnonzero(self._sent.find(labels) == MISSING))
            if len(self._sent.add(lone)):
                yield self._records(LabelledEdges(none, none, np.empty(0), lone))

    def _records(self, graph: LabelledEdges) -> Records:
        changes, directed = Changes.of_graph(graph), self._directed
        keys = (
            changes.by_ends(bipartite=False, directed=directed).identities if self._keyed else None
        )
        return Records(keys, _values(changes, directed))


def keyed_records(changes: Changes, directed: bool) -> Records:
    """The rows that one record gave a key stay one record, or each would replace the one before."""
    assert changes.identities is not None
    keys, compute = changes.identities, arrow.compute()
    is_first = np.diff(changes.records, prepend=-1) != 0
    is_first[1:] |= arrow.to_mask(compute.not_equal(keys[1:], keys[:-1]))
    firsts, has_value = np.flatnonzero(is_first), changes.kinds <= VERTEX
    bounds = offsets_of(has_value.astype(np.int64))[np.append(firsts, len(keys))]
    values = arrow.take(_values(changes, directed), np.flatnonzero(has_value))
    lists = pa.LargeListArray.from_arrays(arrow.from_numpy(bounds), values)
    joined, is_array = compute.binary_join(lists, arrow.scalar(", ")), np.diff(bounds) > 1
    values = arrow.concatenate(_where(is_array, "[", ""), joined, _where(is_array, "]", ""))
    return Records(arrow.take(keys, firsts), values)


def _values(changes: Changes, directed: bool) -> Array:
    """Those of rows that are neither edges nor vertices are arbitrary."""
    sources, targets = _escaped(changes.edges.sources), _escaped(changes.edges.targets)
    parts = '{"source": "', sources, '", "target": "', targets, '", "weight": '
    end = ', "directed": true}' if directed else "}"
    edges = arrow.concatenate(*parts, _numbers(changes.edges.weights), end)
    if (is_edge := changes.kinds == EDGE).all():
        return edges
    return _where(is_edge, edges, arrow.concatenate('{"vertex": "', sources, '"}'))


def _escaped(labels: LabelColumn) -> Array:
    texts = arrow.as_text(labels)
    data = bytes(arrow.bytes_of(texts))
    for mark, escape in _ESCAPES.items():
        if mark.encode() in data:
            texts = arrow.compute().replace_substring(texts, mark, escape)
    return texts


def _numbers(weights: Distances) -> Array:
    """Even a whole weight is a float, for consumers that take a field's type from its values."""
    is_whole = (weights == np.floor(weights)) & (weights < _PLAINLY_WRITTEN_BELOW)
    texts = arrow.concatenate(np.asarray(weights, np.float64), _where(is_whole, ".0", ""))
    return _where(weights < np.inf, texts, '"inf"')


def _where(condition: Mask, *choices: Array | str) -> Array:
    columns = (arrow.scalar(each) if isinstance(each, str) else each for each in choices)
    return arrow.compute().if_else(arrow.from_numpy(condition), *columns)
