"""One more pass over a frozen range, by any process, from packed records alone."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any

import numpy as np

from streamoracle.edges.batch import Edges
from streamoracle.edges.names import VertexNames
from streamoracle.engines.kafka.stream.coverage import (
    Spans,
    count_offsets,
    section,
    spans_from_json,
    spans_to_json,
)
from streamoracle.errors import BrokerError, InputError
from streamoracle.kafka.client import topics
from streamoracle.kafka.client.connection import Connection
from streamoracle.kafka.client.reading import read
from streamoracle.kafka.wire.epochs import epoch_of
from streamoracle.kafka.wire.packed import is_packed, unpack

_BATCH_EDGES = 1 << 16


@dataclass
class Replay:
    """Where the surveyed edges are: the edge topic's packed records, and the rest as repacked."""

    edges: int = 0
    unweighted: bool = False
    packed: Spans = field(default_factory=dict)
    repacked: Spans = field(default_factory=dict)
    epoch: int = 0  # of the controller that repacked; a deposed one's records may lie between

    def to_json(self) -> dict[str, Any]:
        spans = {"packed": spans_to_json(self.packed), "repacked": spans_to_json(self.repacked)}
        return {"edges": self.edges, "unweighted": self.unweighted, **spans, "epoch": self.epoch}

    @classmethod
    def from_json(cls, fields: Mapping[str, Any]) -> Replay:
        packed, repacked = (spans_from_json(fields[name]) for name in ("packed", "repacked"))
        return cls(fields["edges"], fields["unweighted"], packed, repacked, fields.get("epoch", 0))

    def part(
        self, connection: Connection, labels: VertexNames, index: int, count: int
    ) -> Iterator[Edges]:
        """The edges of one of `count` even runs of the records. The caller checks their sum."""

        def cut(spans: Spans) -> Spans:
            total = count_offsets(spans)
            return section(spans, slice(total * index // count, total * (index + 1) // count))

        part = replace(self, packed=cut(self.packed), repacked=cut(self.repacked))
        return _gathered(self._edges(part._values(connection), labels))

    def batches(
        self, connection: Connection, labels: VertexNames, unsent: Iterable[bytes] = ()
    ) -> Iterator[Edges]:
        """The edges by vertex number, with those of any repacked records that are `unsent`."""
        count = 0
        for batch in _gathered(self._edges(chain(self._values(connection), unsent), labels)):
            count += batch.size
            yield batch
        self.check_count(connection.address.topic, count)

    def check_count(self, name: str, count: int) -> None:
        """That a pass over the topic `name` has read as many edges as the survey."""
        if count != self.edges:
            raise BrokerError(
                f"the topic {name} has changed under the run: a pass read {count:,} edges and the "
                f"first read {self.edges:,}. Have records been compacted or deleted?"
            )

    def _values(self, connection: Connection) -> Iterator[bytes]:
        name = connection.address.topic
        for records in read(connection, name, self.packed):
            yield from filter(is_packed, (record.value for record in records))
        for records in read(connection, topics.topic("packed", name).name, self.repacked):
            yield from (record.value for record in records if epoch_of(record.key) == self.epoch)

    def _edges(self, values: Iterable[bytes], labels: VertexNames) -> Iterator[Edges]:
        for value in values:
            try:
                packed = unpack(value)
            except InputError:
                continue  # the survey skipped it too, or the count will show otherwise
            weights = np.ones_like(packed.weights) if self.unweighted else packed.weights
            edges = Edges(*packed.ends(labels.find_all), weights)
            yield edges.take(weights < np.inf) if weights.max(initial=0) == np.inf else edges


def _gathered(batches: Iterable[Edges]) -> Iterator[Edges]:
    """Kernels are called once a batch, so many small records become one."""
    waiting: list[Edges] = []
    size = 0
    for batch in batches:
        waiting.append(batch)
        size += batch.size
        if size >= _BATCH_EDGES:
            yield Edges.join(waiting) if len(waiting) > 1 else batch
            waiting, size = [], 0
    if size:
        yield Edges.join(waiting)
