"""The versions that one follower publishes: patches, one on another, and now and then a new base.

A base is sent on a thread of its own while the patches go on. Only the follower's own thread writes
manifests, so a base takes effect when that `adopt`s it, with the patches that have come meanwhile.
"""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from streamoracle.index.snapshot import Snapshot
from streamoracle.kafka.client.connection import Connection
from streamoracle.kafka.wire.blobs import Blob
from streamoracle.kafka.wire.pointers import Confirm, oracle_topic
from streamoracle.live.edge_patches import EdgePatch, encode_edges
from streamoracle.live.entry_patches import write_patch
from streamoracle.live.publishing import Base, send_base
from streamoracle.store.description import Description
from streamoracle.store.patch import Patch

Json = dict[str, Any]

MOST_PATCHES = 100  # that a manifest lists
PATCH_SHARE = 0.5  # of its base's bytes, that patches may come to
MOST_STOPS = 16  # in the patches of edges: each costs a new reader an update of the order

_RECENT = 16  # patches that stay listed singly, so that a reader a little behind fetches only those
_MERGED = 32  # older patches of edges that are listed as one


class Chain:
    """Get one from `chain_after`."""

    def __init__(self, connection: Connection, manifest: Json, confirm: Confirm) -> None:
        self._connection, self._store = connection, oracle_topic(connection)
        self._manifest, self._confirm = manifest, confirm
        self._single: list[tuple[EdgePatch, Json]] = []  # the last that are listed, with headers
        self._stops: list[int] = []  # in each patch of edges since the base
        self._sending: Future[Base | None] | None = None
        self._before_base = self._stops_before_base = 0  # patches that the base being sent covers

    @property
    def has_patches(self) -> bool:
        return bool(self._manifest["patches"])

    @property
    def is_sending_base(self) -> bool:
        return self._sending is not None

    @property
    def needs_new_base(self) -> bool:
        patches, most_bytes = self._manifest["patches"], PATCH_SHARE * self._manifest["base_bytes"]
        return (
            len(patches) >= MOST_PATCHES
            or sum(each["bytes"] for each in patches) > most_bytes
            or sum(self._stops) >= MOST_STOPS
        )

    def add_entries(self, patch: Patch, description: Description, size: int) -> None:
        """Publish a version of about `size` bytes."""
        header = {"info": description.to_json(), "bytes": size}
        heading, pieces = write_patch(self._store.write, patch, header)
        self._add(description, heading, *pieces)

    def add_edges(self, patch: EdgePatch, description: Description, size: int) -> None:
        header = {"info": description.to_json(), "bytes": size}
        self._add(description, self._store.write(encode_edges([patch], header)))
        self._single.append((patch, header))
        self._stops.append(len(patch.stops))
        if len(self._single) >= _MERGED + _RECENT:
            self._merge_oldest()

    def send_base(self, make: Callable[[], Snapshot | None]) -> None:
        """Start to make a base for the current version, and to send it if there is one."""

        def send() -> None:
            try:
                file = make()
                sending.set_result(None if file is None else send_base(self._connection, file))
            except Exception as error:
                sending.set_exception(error)

        sending = self._sending = Future()
        self._before_base = len(self._manifest["patches"])
        self._stops_before_base = len(self._stops)
        # A daemon, since a follower that is stopped should not wait for it.
        threading.Thread(target=send, name="base", daemon=True).start()

    def sent_base(self) -> Base | None:
        """Given once, when it has all been sent."""
        if self._sending is None or not self._sending.done():
            return None
        sending, self._sending = self._sending, None
        return sending.result()

    def adopt(self, base: Base) -> None:
        """Put a base under the current version, which stays the same."""
        old, count = self._manifest, self._before_base
        bridging, patches = old["patches"][:count][-_RECENT:], old["patches"][count:]
        self._manifest = base.manifest | {
            "start": min([base.manifest["start"], *(each["start"] for each in bridging + patches)]),
            "bridging": bridging,
            "patches": patches,
            "current": old["current"],
            "published": old["published"],
        }
        del self._single[: max(0, len(self._single) - len(patches))]
        del self._stops[: self._stops_before_base]
        self._point()

    def start_over(self, base: Base) -> None:
        """The next patch goes on a base that no reader's version leads to."""
        self._manifest, self._single, self._stops = base.manifest, [], []

    def _add(self, description: Description, *blobs: Blob) -> None:
        patches = [*self._manifest["patches"], _listed(self._manifest["current"], *blobs)]
        news = {"patches": patches, "current": description.version, "published": time.time()}
        self._manifest = self._manifest | news
        self._point()

    def _merge_oldest(self) -> None:
        """It shows in the next manifest."""
        patches = self._manifest["patches"]
        first, merged = len(patches) - len(self._single), self._single[:_MERGED]
        if self.is_sending_base and first < self._before_base:
            if self._before_base < first + _MERGED:
                return  # that base lies among them
            self._before_base -= _MERGED - 1
        blob = self._store.write(encode_edges([patch for patch, _ in merged], merged[-1][1]))
        patches[first : first + _MERGED] = [_listed(patches[first]["after"], blob)]
        del self._single[:_MERGED]

    def _point(self) -> None:
        self._store.point(self._manifest["start"], self._manifest, self._confirm)


def chain_after(connection: Connection, last: Description, confirm: Confirm) -> Chain | None:
    """None unless the oracle with this description is the current version, and takes patches."""
    manifest = oracle_topic(connection).current() or {}
    return Chain(connection, manifest, confirm) if manifest.get("current") == last.version else None


def is_published(connection: Connection, oracle: Description) -> bool:
    return (oracle_topic(connection).current() or {}).get("current") == oracle.version


def _listed(after: str, *blobs: Blob) -> Json:
    """The first blob is the heading."""
    start, size = min(blob.start for blob in blobs), sum(blob.size for blob in blobs)
    return {"after": after, "heading": blobs[0], "start": start, "bytes": size}
