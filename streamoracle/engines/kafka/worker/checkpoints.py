"""One shard's checkpoints, in the changelog-backed Faust table.

A checkpoint is a list of parts. Each part is cut into chunks whose key is their digest, so a
chunk that did not change is not sent again, and a damaged one is noticed. The order of writes:

1. new chunks, each acknowledged by the broker (`table[key] = value` alone is not durable);
2. the manifest, which replaces that of the checkpoint before;
3. tombstones for the chunks that only the checkpoint before needed.

Methods are called from a shard's thread, and touch the table only on Faust's loop.
"""

from __future__ import annotations

import asyncio
import hashlib
import json
from collections import deque
from collections.abc import Coroutine, Iterable, Iterator
from typing import Any, TypeVar

from streamoracle.engines.kafka.client import faults, topics
from streamoracle.engines.kafka.wire.blobs import chunks
from streamoracle.engines.kafka.worker.spooled_table import SpooledTable

Result = TypeVar("Result")

_MOST_UNACKNOWLEDGED = 8
_MANIFEST = "manifest"


class CheckpointMissingError(LookupError):
    """The table lacks the checkpoint, or a sound copy of some chunk of it."""


class Checkpoints:
    def __init__(self, table: SpooledTable, shard: int) -> None:
        self._table, self._shard = table, shard
        self._loop = asyncio.get_running_loop()
        self._receipts: deque[asyncio.Future[Any]] = deque()
        self._durable: set[str] = set()  # sent by this object; the table may hold older ones

    def save(self, name: str, parts: Iterable[bytes]) -> int:
        """Store a checkpoint durably, and return the number of bytes that had to be sent."""
        sizes: dict[str, int] = {}
        index = self._put(json.dumps([self._put(part, sizes) for part in parts]).encode(), sizes)
        manifest = topics.encode("checkpoint", {"name": name, "index": index})
        self._on_loop(self._commit(manifest, set(sizes)))
        earlier, self._durable = self._durable, set(sizes)
        return sum(size for digest, size in sizes.items() if digest not in earlier)

    def load(self, name: str) -> Iterator[bytes]:
        """The parts of the checkpoint called `name`, or `name/...`."""
        manifest = topics.decode("checkpoint", self._on_loop(self._read(_MANIFEST)))
        if name not in (manifest["name"], manifest["name"].partition("/")[0]):
            raise CheckpointMissingError
        yield from map(self._get, json.loads(self._get(manifest["index"])))

    def forget(self) -> None:
        """Drop this worker's copy, as the controller is about to empty the changelog."""
        self._durable = set()
        self._loop.call_soon_threadsafe(forget_shard, self._table, self._shard)

    def _put(self, part: bytes, sizes: dict[str, int]) -> list[str]:
        digests = []
        for chunk in chunks(part):
            digests.append(digest := _digest(chunk))
            if digest not in self._durable and digest not in sizes:
                self._on_loop(self._write(digest, chunk))
            sizes[digest] = len(chunk)
        return digests

    def _get(self, digests: list[str]) -> bytes:
        found = [self._on_loop(self._read(digest)) for digest in digests]
        if list(map(_digest, found)) != digests:
            raise CheckpointMissingError
        return b"".join(found)

    async def _read(self, key: str) -> bytes:
        if self._key(key) not in self._table.data:
            raise CheckpointMissingError
        return self._table.data[self._key(key)]

    async def _write(self, key: str, value: bytes | None) -> None:
        if value is None:
            self._table.data.discard(self._key(key))
        else:
            self._table.data[self._key(key)] = value
        self._receipts.append(self._table.send_changelog(self._shard, self._key(key), value))
        await self._await_down_to(_MOST_UNACKNOWLEDGED)

    async def _commit(self, manifest: bytes, kept: set[str]) -> None:
        await self._await_down_to(0)
        await self._write(_MANIFEST, manifest)
        await self._await_down_to(0)
        held = {key.decode().partition("/")[2] for key in _keys_of(self._table, self._shard)}
        for key in held - kept - {_MANIFEST}:
            await self._write(key, None)

    async def _await_down_to(self, limit: int) -> None:
        while len(self._receipts) > limit:
            await self._receipts.popleft()

    def _key(self, key: str) -> bytes:
        return f"{self._shard}/{key}".encode()

    def _on_loop(self, coroutine: Coroutine[Any, Any, Result]) -> Result:
        future = asyncio.run_coroutine_threadsafe(coroutine, self._loop)
        return future.result(faults.OUTAGE_SECONDS)


def forget_shard(table: SpooledTable, shard: int) -> None:
    """Drop this worker's copy of a shard's checkpoint. The changelog is not touched."""
    for key in _keys_of(table, shard):
        del table.data[key]


def _keys_of(table: SpooledTable, shard: int) -> list[bytes]:
    return [key for key in table.data if key.startswith(f"{shard}/".encode())]


def _digest(chunk: bytes) -> str:
    return hashlib.sha256(chunk).hexdigest()[:32]
