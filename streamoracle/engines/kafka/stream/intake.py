"""The first pass over a topic: the only time that its records are judged and parsed.

Packed records are later replayed from where they are. Any others, which are far slower to read,
are repacked: into a scratch file at first, and into a work topic once workers need them. So are
the edges that a changelog leaves. The edge topic is never written to.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import IO

import numpy as np

from streamoracle.edges.batch import LabelledEdges
from streamoracle.engines.kafka.stream.coverage import Spans
from streamoracle.engines.kafka.stream.parsing import Batch, TopicParser, open_edges
from streamoracle.engines.kafka.stream.replay import Replay
from streamoracle.formats.ids import two_sided
from streamoracle.formats.options import ReadOptions
from streamoracle.formats.records.changelog import Changelog, Places
from streamoracle.formats.records.changes import Changes
from streamoracle.formats.records.parser import Parsed, RecordParser
from streamoracle.kafka.client import topics
from streamoracle.kafka.client.connection import Connection, Record, Span
from streamoracle.kafka.wire.epochs import key_of
from streamoracle.kafka.wire.packed import pack, refit, unpack

Taken = Iterator[tuple[LabelledEdges | None, int]]  # each batch's edges and their count
Reader = Callable[["Intake", Spans], Taken]


class Intake:
    """`reader` stands in for `read`, and may have others do some of it."""

    def __init__(
        self,
        connection: Connection,
        options: ReadOptions,
        scratch: IO[bytes],
        parser: RecordParser | None = None,
        reader: Reader | None = None,
    ) -> None:
        self.covered: Spans = {}
        self.replay = Replay(unweighted=options.unweighted)
        self.parser = parser or RecordParser(options)
        self.records = TopicParser(connection, options, self.parser)
        self.changelog = Changelog()
        self._connection, self.options = connection, options
        self._scratch, self._reader = scratch, reader or Intake.read
        self._unsent_sizes: list[int] = []

    def extend(self, spans: Mapping[int, Span]) -> Taken:
        """Take in the records in `spans` that lie beyond what is covered already.

        The edges of a changelog are only counted, and wait for `resolve`.
        """
        unread = {}
        for partition, span in spans.items():
            start, stop = self.covered.get(partition, (0, 0))
            if start >= stop:
                start = stop = span.start
            unread[partition] = Span(stop, span.stop)
            # Covered before it is read, so that a deletion during the survey counts as a loss.
            self.covered[partition] = Span(start, span.stop)
        self.records.has_gaps = False
        yield from self._reader(self, unread)

    def read(self, spans: Spans) -> Taken:
        for batch, content in self.records.parse(spans):
            if self.parser.is_changelog:
                yield None, self._add_changes(batch, content)
            else:
                edges = self._kept(batch, content)
                yield edges, len(edges.weights)

    def resolve(self, earlier: Spans) -> Iterator[LabelledEdges]:
        """A changelog's present edges, in place of any before. Those in `earlier` come first."""
        self.records.uncorrected.check()
        self.forget_edges()
        stops = np.array([earlier.get(n, Span(0, 0)).stop for n in range(len(self.covered))])
        return map(self._repacked, self.changelog.graph(stops))

    def forget_edges(self) -> None:
        """No replay will need those taken in so far."""
        self.replay = Replay(unweighted=self.options.unweighted)
        self._forget_unsent()

    def keep_packed(self, value: bytes) -> LabelledEdges:
        """Take over a record that another intake has repacked, and return its edges."""
        edges = unpack(value).labelled()
        self._keep([value], edges)
        return edges

    def unsent(self) -> Iterator[bytes]:
        """The repacked records that are not in the work topic yet."""
        self._scratch.seek(0)
        return map(self._scratch.read, self._unsent_sizes)

    def share(self, epoch: int) -> Replay:
        """Send the unsent records, so that any process can replay all that is covered."""
        if self._unsent_sizes:
            name = topics.topic("packed", self._connection.address.topic).name
            key, room = key_of(epoch), self._connection.record_bytes(name)
            records = (Record(key, part) for value in self.unsent() for part in refit(value, room))
            self.replay.epoch = epoch
            _widen(self.replay.repacked, 0, self._connection.append(name, 0, records))
            self._forget_unsent()
        return self.replay

    def _forget_unsent(self) -> None:
        self._scratch.truncate(0)
        self._unsent_sizes = []

    def _kept(self, batch: Batch, content: LabelledEdges | Parsed) -> LabelledEdges:
        """The batch's edges, once `replay` knows where later passes will find them."""
        if isinstance(content, Parsed):
            return self._repacked(content.changes.graph())
        if self.options.bipartite or self.options.skip_record:  # a replay would do neither
            return self._repacked(content)
        (offset,) = batch.records.offsets
        _widen(self.replay.packed, batch.partition, Span(offset, offset + 1))
        self.replay.edges += open_edges(content.weights)
        return content

    def _repacked(self, edges: LabelledEdges) -> LabelledEdges:
        edges = two_sided(edges) if self.options.bipartite else edges
        self._keep(pack(edges), edges)
        return edges

    def _keep(self, values: Iterable[bytes], edges: LabelledEdges) -> None:
        self._scratch.seek(0, os.SEEK_END)
        self._unsent_sizes += map(self._scratch.write, values)
        self.replay.edges += open_edges(edges.weights)

    def _add_changes(self, batch: Batch, content: LabelledEdges | Parsed) -> int:
        if isinstance(content, Parsed):
            changes, _, by_record_key = content
        else:
            changes, by_record_key = self.parser.by_ends(Changes.of_graph(content)), None
        places = Places(*(column[changes.records] for column in batch.places()))
        self.changelog.add(changes, by_record_key, places)
        return len(changes.records)


def _widen(spans: Spans, partition: int, more: Span) -> None:
    spans[partition] = Span(spans.get(partition, more).start, more.stop)
