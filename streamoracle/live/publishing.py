"""Publishing an oracle whole, as a *base*. `chain` publishes the patches on it.

Readers go by the manifest alone, which is written last. See topics/schemas/publication.json.
"""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from streamoracle.compute.threads import map_ahead, split
from streamoracle.edges.bundle import WITH_KEPT_EDGES, WITH_SEARCH, Bundle
from streamoracle.edges.names import VertexNames
from streamoracle.index.index import Derivable
from streamoracle.index.snapshot import Snapshot
from streamoracle.kafka.client.connection import Connection
from streamoracle.kafka.wire.blobs import Blob
from streamoracle.kafka.wire.pointers import Confirm, oracle_topic
from streamoracle.store.sketches import NARROW, Sketches

_BLOCK_BYTES = 800_000  # roughly, so that most blocks fit in one record
_RUN_BYTES = 4 << 20  # of a finished file, that one thread sends at a time
_IN_FLIGHT = 3


class Base(NamedTuple):
    """A base that has been sent, and the manifest that would publish it."""

    file: Snapshot
    manifest: dict[str, Any]


class _Block(NamedTuple):
    first: int  # vertex
    blob: Blob


class BaseWriter:
    """Call `relay` with any sketches while the oracle is being written, and then `finish`."""

    def __init__(self, connection: Connection, labels: VertexNames) -> None:
        self._store, self._labels = oracle_topic(connection), labels
        self._blocks: list[_Block] = []
        connection.create(self._store.topic)

    def relay(self, runs: Iterable[Sketches]) -> Iterator[Sketches]:
        """Send all vertices' sketches, which come in order, and yield each run once it is sent."""
        for run, blocks in map_ahead(self._write, _with_firsts(runs), _IN_FLIGHT):
            self._blocks += blocks
            yield run

    def _write(self, job: tuple[int, Sketches]) -> tuple[Sketches, list[_Block]]:
        (first, run), blocks = job, []
        for part in split(run.vertices, 1 + sum(array.nbytes for array in run) // _BLOCK_BYTES):
            arrays = self._labels.section(first + part.start, first + part.stop).to_arrays()
            arrays |= run.section(part.start, part.stop)._asdict()
            blob = self._store.write(Bundle({}, arrays).to_bytes())
            blocks.append(_Block(first + part.start, blob))
        return run, blocks

    def finish(self, file: Snapshot, confirm: Confirm) -> None:
        """Make `file` the base, unless `confirm` finds that this controller is deposed."""
        manifest = self.send_rest(file).manifest
        self._store.point(manifest["start"], manifest, confirm)

    def send_rest(self, file: Snapshot) -> Base:
        """Upload all of the oracle but its sketches."""
        store, blocks = self._store, self._blocks
        if isinstance(file.index, Derivable):  # readers make the rest themselves
            arrays = file.source_sections()
        else:
            arrays = {
                key: each for key, each in file.mapped.arrays.items() if key not in Sketches._fields
            }
        rest = store.write(Bundle({}, arrays).to_bytes())
        directory = {
            "info": file.description.to_json(),
            "bytes": file.size,
            "narrow": bool(blocks) and file.mapped.sketches.top.dtype == NARROW,
            "rest": rest,
            "first_labels": [self._labels[block.first] for block in blocks],
            "first_vertices": [block.first for block in blocks],
            "blocks": [block.blob for block in blocks],
        }
        version = WITH_SEARCH if file.description.is_searched else WITH_KEPT_EDGES
        written = store.write(
            Bundle(directory, {}).to_bytes(version if file.description.layout else None)
        )
        manifest = {
            "start": min([rest.start, *(block.blob.start for block in blocks)]),
            "directory": written,
            "base_bytes": file.size if blocks else rest.size,
            "bridging": [],
            "patches": [],
            "current": file.description.version,
            "published": time.time(),
        }
        return Base(file, manifest)


def _with_firsts(runs: Iterable[Sketches]) -> Iterator[tuple[int, Sketches]]:
    first = 0
    for run in runs:
        yield first, run
        first += run.vertices


def send_base(connection: Connection, file: Snapshot) -> Base:
    """Upload an oracle as a new base."""
    base = BaseWriter(connection, file.names)
    if not isinstance(file.index, Derivable):
        parts = split(len(file.names), file.size // _RUN_BYTES)
        deque(
            base.relay(file.mapped.sketches.section(part.start, part.stop) for part in parts),
            maxlen=0,
        )
    return base.send_rest(file)
