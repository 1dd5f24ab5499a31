"""A Faust table whose values wait in a temporary file.

Faust's memory store would hold a second copy of every shard, and its RocksDB store would add a
native dependency and a folder that outlives the worker. The changelog is the durable copy, so
an unnamed file, which goes with the process, is enough.
"""

from __future__ import annotations

import os
import tempfile
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import Any

import faust
from faust.stores.base import Store

from streamoracle.kafka.client.connection import RECORD_BYTES


class SpoolStore(Store):  # type: ignore[misc]
    """Byte keys to values of at most `RECORD_BYTES`, each in one slot of a sparse file."""

    def __post_init__(self) -> None:
        self._file = tempfile.TemporaryFile(prefix="streamoracle-")  # noqa: SIM115
        self._places: dict[bytes, tuple[int, int]] = {}  # slot and length
        self._free: list[int] = []
        self.recovered = 0  # records of the changelog

    def __getitem__(self, key: bytes) -> bytes:
        slot, length = self._places[key]
        return os.pread(self._file.fileno(), length, slot * RECORD_BYTES)

    def __setitem__(self, key: bytes, value: bytes) -> None:
        self.discard(key)
        slot = self._free.pop() if self._free else len(self._places)
        os.pwrite(self._file.fileno(), value[:RECORD_BYTES], slot * RECORD_BYTES)
        self._places[key] = slot, min(len(value), RECORD_BYTES)

    def __delitem__(self, key: bytes) -> None:
        self._free.append(self._places.pop(key)[0])
        if not self._places:
            self.reset_state()

    def __contains__(self, key: object) -> bool:
        return key in self._places

    def __iter__(self) -> Iterator[bytes]:
        return iter(self._places)

    def __len__(self) -> int:
        return len(self._places)

    def discard(self, key: bytes) -> None:
        if key in self._places:
            del self[key]

    def apply(self, key: bytes, value: bytes | None) -> None:
        if value is None:
            self.discard(key)
        else:
            self[key] = value

    def apply_changelog_batch(
        self, batch: Iterable[Any], to_key: Callable[..., Any], to_value: Callable[..., Any]
    ) -> None:
        for event in batch:
            self.apply(event.message.key, event.message.value)
            self.recovered += 1

    def persisted_offset(self, tp: object) -> None:
        """None, so that recovery reads the changelog from its start."""

    def reset_state(self) -> None:
        self._places.clear()
        self._free.clear()
        self._file.truncate(0)

    async def on_stop(self) -> None:
        self._file.close()

    async def backup_partition(self, *_: object, **__: object) -> None:
        raise NotImplementedError("the changelog is the only backup")

    def restore_backup(self, *_: object, **__: object) -> None:
        raise NotImplementedError("the changelog is the only backup")


class SpooledTable(faust.Table):  # type: ignore[misc]
    @cached_property
    def data(self) -> SpoolStore:
        return SpoolStore("spool://", self.app, self, loop=self.loop)
