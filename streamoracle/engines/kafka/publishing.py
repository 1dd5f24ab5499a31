"""Publishing an oracle: whole, as a *base*, or as a patch on the version before.

Readers go by the manifest alone, which is written last. See topics/schemas/publication.json.
"""

from __future__ import annotations

import time
from typing import Any

from streamoracle.compute.threads import map_ahead
from streamoracle.edges.bundle import Bundle
from streamoracle.edges.labels import Labels
from streamoracle.engines.kafka.client.connection import Connection
from streamoracle.engines.kafka.client.reading import records_gone
from streamoracle.engines.kafka.publication import oracle_topic, version_of
from streamoracle.engines.kafka.wire.blobs import Blob
from streamoracle.engines.kafka.wire.patches import write_patch
from streamoracle.engines.kafka.wire.pointers import Confirm
from streamoracle.oracle.file import OracleFile
from streamoracle.oracle.patch import Patch
from streamoracle.oracle.sketches import NARROW, Sketches

MOST_PATCHES = 100  # on one base
PATCH_SHARE = 0.5  # of its base's bytes, that patches may come to

_BLOCK_BYTES = 600_000  # on average, so that most blocks are one record
_IN_FLIGHT = 3
_BRIDGING_PATCHES = 8  # from before a new base, so that a reader a little behind need not fetch it


def publish(connection: Connection, file: OracleFile, confirm: Confirm) -> None:
    """Make `file` the base, unless `confirm` finds that this controller is deposed."""
    store, labels = oracle_topic(connection), Labels.from_arrays(file.arrays)
    connection.create(store.topic)
    step = max(1, _BLOCK_BYTES * len(labels) // len(file.buffer))

    def write_block(first: int) -> Blob:
        stop = min(first + step, len(labels))
        arrays = labels.section(first, stop).to_arrays()
        arrays |= file.sketches.section(first, stop)._asdict()
        return store.write(Bundle({}, arrays).to_bytes())

    sections = {name: array for name, array in file.arrays.items() if name not in Sketches._fields}
    rest = store.write(Bundle({}, sections).to_bytes())
    firsts = range(0, len(labels), step)
    directory = {
        "info": file.info,
        "bytes": len(file.buffer),
        "narrow": file.sketches.top.dtype == NARROW,
        "rest": rest,
        "first_labels": [labels[first] for first in firsts],
        "blocks": list(map_ahead(write_block, firsts, _IN_FLIGHT)),
        "block_vertices": step,
    }
    written = store.write(Bundle(directory, {}).to_bytes())

    version, previous = version_of(file.info), store.current() or {}
    bridging = (
        previous["patches"][-_BRIDGING_PATCHES:] if previous.get("current") == version else []
    )
    manifest = {
        "directory": written,
        "base_bytes": len(file.buffer),
        "bridging": bridging,
        "patches": [],
        "current": version,
        "published": time.time(),
    }
    store.point(min([rest.start, *(each["start"] for each in bridging)]), manifest, confirm)


def is_published(connection: Connection, info: dict[str, Any]) -> bool:
    """Whether the oracle with this description is the current version, and takes patches."""
    return (oracle_topic(connection).current() or {}).get("current") == version_of(info)


def publish_patch(
    connection: Connection, patch: Patch, info: dict[str, Any], size: int, confirm: Confirm
) -> bool:
    """Add a version, of about `size` bytes, to the current one. Returns if a new base is due."""
    store = oracle_topic(connection)
    manifest = store.current()
    confirm()  # so the manifest is this controller's own
    if manifest is None:
        raise records_gone(store.topic.name, 0, 0)
    heading, pieces = write_patch(store.write, patch, {"info": info, "bytes": size})
    listed = {
        "after": manifest["current"],
        "heading": heading,
        "start": min(blob.start for blob in (heading, *pieces)),
        "bytes": sum(blob.size for blob in (heading, *pieces)),
    }
    patches = [*manifest["patches"], listed]
    manifest |= {"patches": patches, "current": version_of(info), "published": time.time()}
    store.point(manifest.pop("start"), manifest, confirm)
    too_large = sum(each["bytes"] for each in patches) > PATCH_SHARE * manifest["base_bytes"]
    return too_large or len(patches) >= MOST_PATCHES
