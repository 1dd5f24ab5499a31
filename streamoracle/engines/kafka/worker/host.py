"""One shard on a worker: each command as a call on `tables.shard.Shard`, in the shard's thread."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import wait
from contextlib import suppress
from itertools import chain
from typing import Any, TypeVar

from streamoracle.compute.threads import map_ahead
from streamoracle.edges.batch import Edges
from streamoracle.edges.bundle import Bundle
from streamoracle.edges.names import VertexNames
from streamoracle.engines.kafka.stream.coverage import spans_from_json
from streamoracle.engines.kafka.stream.replay import Replay
from streamoracle.engines.kafka.worker.checkpoints import CheckpointMissingError, Checkpoints
from streamoracle.errors import InputError
from streamoracle.kafka.client import topics
from streamoracle.kafka.client.connection import Connection
from streamoracle.kafka.wire.blobs import Blob, read_blob, write_blob
from streamoracle.kafka.wire.blocks import decode_block, encode_block, encode_tables
from streamoracle.kafka.wire.handover import Outbox
from streamoracle.kafka.wire.messages import CLOSE, OPEN, SURVEY, Command
from streamoracle.tables.cache import EdgeCache
from streamoracle.tables.phase import Phase, TableNamed
from streamoracle.tables.shard import Report, Shard

Item = TypeVar("Item")
Result = dict[str, Any]

_LOOK_SECONDS = 0.1
_CHECKPOINT_VERTICES = 1 << 11  # in a part; a part that has not changed is not sent again


class AbandonedError(Exception):
    """The shard is no longer this worker's, or has been opened anew."""


class ShardHost:
    def __init__(
        self,
        connection: Connection,
        index: int,
        count: int,
        checkpoints: Checkpoints,
        threads: int,
        outbox: Outbox | None,
        table_named: TableNamed,
    ) -> None:
        self.edges_read = 0  # in the command that is running
        self._connection, self._checkpoints, self._outbox = connection, checkpoints, outbox
        self._index, self._count, self._threads = index, count, threads
        self._table_named, self._abandoned = table_named, threading.Event()

    def abandon(self) -> None:
        """Make the running command stop at its next batch or block."""
        self._abandoned.set()

    def perform(self, command: Command) -> Result:
        verbs: dict[str, Callable[..., Result]] = {
            SURVEY: self._survey,
            OPEN: self._open,
            "fill": self._fill,
            "begin": self._begin,
            "load": self._load,
            "seed": lambda: self._shard.seed()._asdict(),
            "sweep": self._sweep,
            "blocks": self._blocks,
            "checkpoint": self._checkpoint,
            CLOSE: self._close,
        }
        if command.verb not in verbs:
            raise InputError(f"the command {command.verb!r} is unknown: upgrade this worker")
        self.edges_read = 0
        attached = []
        if command.attachment is not None:
            attached.append(Bundle.from_bytes(self._input(command.attachment), "an attachment"))
        return verbs[command.verb](*attached, **command.arguments)

    def _survey(self, brief: list[Any], pieces: list[dict[str, list[int]]]) -> Result:
        from streamoracle.engines.kafka.stream.pieces import read_piece

        piece = spans_from_json(pieces[self._index])
        found, records = read_piece(
            self._connection, self._input(Blob(*brief)), piece, self._until_abandoned
        )
        return {"findings": found and self._output(found), "records": records}

    def _open(self, labels: Bundle, replay: dict[str, Any], shards: int | None = None) -> Result:
        self._labels = VertexNames.from_arrays(labels.arrays)
        self._replay = Replay.from_json(replay)
        cache = EdgeCache(len(self._labels), 0)
        self._shard = Shard(
            len(self._labels), cache, self._index, shards or self._count, self._threads
        )
        return {}

    def _fill(self, capacity: int, directed: bool) -> Result:
        cache = self._shard.cache = EdgeCache(len(self._labels), capacity, directed)
        read = cache.fill(self._batches(), self._replay.edges)
        return Report(streamed=True, edges=read, cached_edges=cache.peak)._asdict()

    def _begin(self, phase: Bundle, checkpoint: str | None) -> Result:
        self._changed = phase.arrays.get("changed")
        self._shard.open(Phase.from_bundle(phase, self._table_named))
        if checkpoint is not None:
            with suppress(CheckpointMissingError):
                parts = self._until_abandoned(self._checkpoints.load(checkpoint))
                self._restore_cache(Edges(**Bundle.from_bytes(next(parts), "a cache").arrays))
                for part in parts:
                    self._shard.load(decode_block(part))
                return {"restored": True}
            self._shard.open(Phase.from_bundle(phase, self._table_named))
        return {"restored": False}

    def _restore_cache(self, edges: Edges) -> None:
        """Tables that lost the edges which they had found useful would need many more passes."""
        cache = self._shard.cache
        if not cache.complete and 0 < edges.size <= cache.capacity:
            cache.hold(edges, complete=False)

    def _load(self, blocks: list[list[Any]]) -> Result:
        for blob in self._until_abandoned(blocks):
            self._shard.load(decode_block(self._input(Blob(*blob))), self._changed)
        return {}

    def _sweep(self, parts: int | None = None) -> Result:
        self._shard.begin_pass()
        for batch in self._batches(parts) if self._shard.needs_stream else ():
            self._shard.relax(batch)
        return self._shard.end_pass()._asdict()

    def _blocks(self, tables: list[int], blocks: list[list[int]]) -> Result:
        rows = ([self._shard.rows(table, *block) for table in tables] for block in blocks)
        encoded = map_ahead(encode_tables, self._until_abandoned(rows), 2)
        # One at a time: if the blobs' records were interleaved, a reader of one would fetch both.
        return {"blobs": list(map(self._output, encoded))}

    def _checkpoint(self, name: str) -> Result:
        blocks = self._until_abandoned(self._shard.blocks(_CHECKPOINT_VERTICES))
        cache = self._shard.cache
        held = Bundle({}, (Edges.empty() if cache.complete else cache.edges())._asdict())
        parts = chain([held.to_bytes()], map(encode_block, blocks))
        return {"bytes": self._checkpoints.save(name, parts)}

    def _close(self) -> Result:
        del self._shard, self._labels
        self._checkpoints.forget()
        return {}

    def _batches(self, parts: int | None = None) -> Iterator[Edges]:
        """Of the whole stream, or of this shard's among so many `parts`."""
        replay, given = self._replay, (self._connection, self._labels)
        batches = replay.part(*given, self._index, parts) if parts else replay.batches(*given)
        for batch in self._until_abandoned(batches):
            yield batch
            self.edges_read += batch.size

    def _until_abandoned(self, items: Iterable[Item]) -> Iterator[Item]:
        for item in items:
            if self._abandoned.is_set():
                raise AbandonedError
            yield item

    def _output(self, data: bytes) -> Blob | str:
        if self._outbox is None:
            return write_blob(self._connection, self._name("outputs"), self._index, data)
        writing = self._outbox.put(data)
        while wait([writing], _LOOK_SECONDS).not_done:
            if self._abandoned.is_set():
                raise AbandonedError
        return writing.result()

    def _input(self, blob: Blob) -> bytes:
        return read_blob(self._connection, self._name("inputs"), blob)

    def _name(self, role: str) -> str:
        return topics.topic(role, self._connection.address.topic, self._count).name
