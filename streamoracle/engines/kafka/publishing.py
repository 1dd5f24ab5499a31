"""Publishing an oracle: whole, as a *base*, or as a patch on the version before.

Readers go by the manifest alone, which is written last. See topics/schemas/publication.json.
"""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from streamoracle.compute.threads import map_ahead, split
from streamoracle.edges.bundle import NEWEST, Bundle
from streamoracle.edges.names import VertexNames
from streamoracle.engines.kafka.client.connection import Connection
from streamoracle.engines.kafka.client.reading import records_gone
from streamoracle.engines.kafka.publication import oracle_topic
from streamoracle.engines.kafka.wire.blobs import Blob
from streamoracle.engines.kafka.wire.patches import write_patch
from streamoracle.engines.kafka.wire.pointers import Confirm
from streamoracle.oracle.description import Description
from streamoracle.oracle.file import OracleFile
from streamoracle.oracle.patch import Patch
from streamoracle.oracle.sketches import NARROW, Sketches

MOST_PATCHES = 100  # on one base
PATCH_SHARE = 0.5  # of its base's bytes, that patches may come to

_BLOCK_BYTES = 800_000  # roughly, so that most blocks fit in one record
_RUN_BYTES = 4 << 20  # of a finished file, that one thread sends at a time
_IN_FLIGHT = 3
_BRIDGING_PATCHES = 8  # from before a new base, so that a reader a little behind need not fetch it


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

    def finish(self, file: OracleFile, confirm: Confirm) -> None:
        """Make `file` the base, unless `confirm` finds that this controller is deposed."""
        store, blocks = self._store, self._blocks
        if (causes := file.layout.causes()) is not None:  # readers make the rest themselves
            arrays = file.names.to_arrays() | causes
        else:
            arrays = {key: each for key, each in file.arrays.items() if key not in Sketches._fields}
        rest = store.write(Bundle({}, arrays).to_bytes())
        directory = {
            "info": file.description.to_json(),
            "bytes": file.size,
            "narrow": bool(blocks) and file.sketches.top.dtype == NARROW,
            "rest": rest,
            "first_labels": [self._labels[block.first] for block in blocks],
            "first_vertices": [block.first for block in blocks],
            "blocks": [block.blob for block in blocks],
        }
        written = store.write(
            Bundle(directory, {}).to_bytes(NEWEST if file.description.layout else None)
        )

        version, previous = file.description.version, store.current() or {}
        is_rebased = previous.get("current") == version
        bridging = previous["patches"][-_BRIDGING_PATCHES:] if is_rebased else []
        manifest = {
            "directory": written,
            "base_bytes": file.size if blocks else rest.size,
            "bridging": bridging,
            "patches": [],
            "current": version,
            "published": time.time(),
        }
        starts = [*(block.blob.start for block in blocks), *(each["start"] for each in bridging)]
        store.point(min(rest.start, written.start, *starts), manifest, confirm)


def _with_firsts(runs: Iterable[Sketches]) -> Iterator[tuple[int, Sketches]]:
    first = 0
    for run in runs:
        yield first, run
        first += run.vertices


def publish(connection: Connection, file: OracleFile, confirm: Confirm) -> None:
    """Make a finished file the base."""
    base = BaseWriter(connection, file.names)
    if file.layout.causes() is None:
        parts = split(len(file.names), file.size // _RUN_BYTES)
        deque(base.relay(file.sketches.section(part.start, part.stop) for part in parts), maxlen=0)
    base.finish(file, confirm)


def is_published(connection: Connection, description: Description) -> bool:
    """Whether the oracle with this description is the current version, and takes patches."""
    return (oracle_topic(connection).current() or {}).get("current") == description.version


def publish_patch(
    connection: Connection, patch: Patch, description: Description, size: int, confirm: Confirm
) -> dict[str, Any]:
    """Add a version, of about `size` bytes, to the current one. Returns the new manifest."""
    store = oracle_topic(connection)
    manifest = store.current()
    confirm()  # so the manifest is this controller's own
    if manifest is None:
        raise records_gone(store.topic.name, 0, 0)
    heading, pieces = write_patch(
        store.write, patch, {"info": description.to_json(), "bytes": size}
    )
    listed = {
        "after": manifest["current"],
        "heading": heading,
        "start": min(blob.start for blob in (heading, *pieces)),
        "bytes": sum(blob.size for blob in (heading, *pieces)),
    }
    patches = [*manifest["patches"], listed]
    manifest |= {"patches": patches, "current": description.version, "published": time.time()}
    store.point(manifest.pop("start"), manifest, confirm)
    return manifest


def needs_new_base(manifest: dict[str, Any]) -> bool:
    patches = manifest["patches"]
    too_large = sum(each["bytes"] for each in patches) > PATCH_SHARE * manifest["base_bytes"]
    return too_large or len(patches) >= MOST_PATCHES
