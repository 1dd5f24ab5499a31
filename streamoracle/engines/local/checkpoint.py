"""The checkpoint file of a local build: the controller's progress, then the tables in blocks.

It is a series of bundles, each after its length, replaced atomically as a whole. Blocks hold all
shards' entries together, so a build may resume with other shards, threads or cache.
"""

from __future__ import annotations

import struct
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path

from streamoracle.controller.progress import Progress
from streamoracle.edges.bundle import Bundle
from streamoracle.edges.entries import Rows
from streamoracle.engines.checkpoint_schedule import CheckpointSchedule
from streamoracle.errors import InputError
from streamoracle.files import replacing
from streamoracle.tables.phase import Block

_MAGIC = b"\x89SOC\r\n\x1a\n"
_LENGTH = struct.Struct("<Q")  # 0 ends the file


class CheckpointFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.schedule = CheckpointSchedule(seconds_per_entry=30e-9)

    def save(self, progress: Progress, blocks: Iterable[Block]) -> None:
        tables = (Bundle({"table": t, "first": first}, rows._asdict()) for t, first, rows in blocks)
        with self.schedule.saving(), replacing(self.path) as stream:
            stream.write(_MAGIC)
            for bundle in chain([progress.to_bundle()], tables):
                data = bundle.to_bytes()
                stream.write(_LENGTH.pack(len(data)))
                stream.write(data)
            stream.write(_LENGTH.pack(0))

    def progress(self) -> Progress:
        return Progress.from_bundle(next(self._bundles()))

    def blocks(self) -> Iterator[Block]:
        for header, arrays in islice(self._bundles(), 1, None):
            yield Block(header["table"], header["first"], Rows(**arrays))

    def _bundles(self) -> Iterator[Bundle]:
        name, size = f"the checkpoint {self.path}", self.path.stat().st_size
        with self.path.open("rb") as stream:
            if stream.read(len(_MAGIC)) != _MAGIC:
                raise InputError(f"{name} is not one of ours. Drop --resume to start again")
            while True:
                field = stream.read(_LENGTH.size)
                length = _LENGTH.unpack(field)[0] if len(field) == _LENGTH.size else size
                if stream.tell() + length > size:
                    raise InputError(f"{name} is truncated. Drop --resume to start again")
                if not length:
                    return
                yield Bundle.from_bytes(stream.read(length), name)
