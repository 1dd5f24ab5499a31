"""One shard's checkpoints, in the changelog-backed Faust table.

A checkpoint is a list of parts. Each part is cut into chunks whose key is their digest, so a
chunk that did not change is not sent again, and a damaged one is noticed. The order of writes:

1. new chunks, each acknowledged by the broker;
2. the manifest, which replaces that of the checkpoint before;
3. tombstones for the chunks that only the checkpoint before needed.

They go to the changelog through our own connection, and Faust recovers the table from there.
Methods are called from a shard's thread, and touch the table only on Faust's loop.
"""

from __future__ import annotations

import asyncio
import hashlib
import json
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import TypeVar

from streamoracle.engines.kafka.worker.spooled_table import SpooledTable
from streamoracle.kafka.client import faults, topics
from streamoracle.kafka.client.connection import Connection, Record
from streamoracle.kafka.wire.blobs import chunks

Result = TypeVar("Result")
Entry = tuple[str, bytes | None]  # a key without its shard, and a value or a tombstone

_MANIFEST = "manifest"


class CheckpointMissingError(LookupError):
    """The table lacks the checkpoint, or a sound copy of some chunk of it."""


class Checkpoints:
    def __init__(self, connection: Connection, table: SpooledTable, shard: int) -> None:
        self._connection, self._table, self._shard = connection, table, shard
        self._changelog: str = table.changelog_topic.get_topic_name()
        self._loop = asyncio.get_running_loop()
        self._durable: set[str] = set()  # sent by this object; the table may hold older ones

    def save(self, name: str, parts: Iterable[bytes]) -> int:
        """Store a checkpoint durably, and return the number of bytes that had to be sent."""
        sizes: dict[str, int] = {}
        index: list[str] = []

        def new_chunks() -> Iterator[Entry]:
            listing: list[list[str]] = []
            for part in parts:
                listing.append([])
                yield from self._unsent(part, listing[-1], sizes)
            yield from self._unsent(json.dumps(listing).encode(), index, sizes)

        self._write(new_chunks())
        self._write([(_MANIFEST, topics.encode("checkpoint", {"name": name, "index": index}))])
        keys = self._on_loop(lambda: _keys_of(self._table, self._shard))
        held = {key.decode().partition("/")[2] for key in keys}
        self._write((key, None) for key in held - {*sizes, _MANIFEST})
        earlier, self._durable = self._durable, set(sizes)
        return sum(size for digest, size in sizes.items() if digest not in earlier)

    def load(self, name: str) -> Iterator[bytes]:
        """The parts of the checkpoint called `name`, or `name/...`."""
        manifest = topics.decode("checkpoint", self._read(_MANIFEST))
        if name not in (manifest["name"], manifest["name"].partition("/")[0]):
            raise CheckpointMissingError
        yield from map(self._get, json.loads(self._get(manifest["index"])))

    def forget(self) -> None:
        """Drop this worker's copy, as the controller is about to empty the changelog."""
        self._durable = set()
        self._loop.call_soon_threadsafe(forget_shard, self._table, self._shard)

    def _unsent(self, part: bytes, digests: list[str], sizes: dict[str, int]) -> Iterator[Entry]:
        """Those that the changelog lacks. All of the part's are added to `digests` and `sizes`."""
        for chunk in chunks(part, self._connection.record_bytes(self._changelog)):
            digests.append(digest := _digest(chunk))
            if digest not in self._durable and digest not in sizes:
                yield digest, chunk
            sizes[digest] = len(chunk)

    def _get(self, digests: list[str]) -> bytes:
        found = [self._read(digest) for digest in digests]
        if list(map(_digest, found)) != digests:
            raise CheckpointMissingError
        return b"".join(found)

    def _read(self, key: str) -> bytes:
        def look_up() -> bytes:
            if self._key(key) not in self._table.data:
                raise CheckpointMissingError
            return self._table.data[self._key(key)]

        return self._on_loop(look_up)

    def _write(self, entries: Iterable[Entry]) -> None:
        def records() -> Iterator[Record]:
            for key, value in entries:
                self._on_loop(partial(self._table.data.apply, self._key(key), value))
                yield Record(self._key(key), value)

        self._connection.append(self._changelog, self._shard, records())

    def _key(self, key: str) -> bytes:
        return f"{self._shard}/{key}".encode()

    def _on_loop(self, act: Callable[[], Result]) -> Result:
        async def call() -> Result:
            return act()

        future = asyncio.run_coroutine_threadsafe(call(), self._loop)
        return future.result(faults.OUTAGE_SECONDS)


def forget_shard(table: SpooledTable, shard: int) -> None:
    """Drop this worker's copy of a shard's checkpoint. The changelog is not touched."""
    for key in _keys_of(table, shard):
        del table.data[key]


def _keys_of(table: SpooledTable, shard: int) -> list[bytes]:
    return [key for key in table.data if key.startswith(f"{shard}/".encode())]


def _digest(chunk: bytes) -> str:
    return hashlib.sha256(chunk).hexdigest()[:32]
