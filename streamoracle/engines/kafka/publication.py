"""The published oracle: blocks of consecutive vertices' sketches, and a directory of them.

Labels are sorted, so the directory's first label of each block finds a vertex's block, and a query
reads two blocks whatever the oracle's size. See topics/schemas/publication.json.
"""

from __future__ import annotations

import tempfile
import time
from bisect import bisect_right
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import IO, Any, TypeVar

from streamoracle.compute.threads import map_ahead
from streamoracle.edges.batch import Edges
from streamoracle.edges.bundle import Bundle
from streamoracle.edges.columns import respell
from streamoracle.edges.labels import Labels, sort_key
from streamoracle.engines.kafka.client.connection import Connection
from streamoracle.engines.kafka.client.faults import RecordsGoneError, no_such_topic
from streamoracle.engines.kafka.wire.blobs import Blob
from streamoracle.engines.kafka.wire.pointers import Confirm, PointerTopic
from streamoracle.errors import BrokerError, UnknownVertexError
from streamoracle.oracle.file import OracleFile
from streamoracle.oracle.oracle import Oracle
from streamoracle.oracle.query import Guarantee, answer_two
from streamoracle.oracle.sketches import NARROW, Sketches
from streamoracle.oracle.writer import OracleWriter

Result = TypeVar("Result")

_BLOCK_BYTES = 600_000  # on average, so that most blocks are one record
_IN_FLIGHT = 3


class NotPublishedError(BrokerError):
    """The topic has no oracle yet."""


def publish(connection: Connection, file: OracleFile, confirm: Confirm) -> None:
    """Replace the topic's oracle, unless `confirm` finds that this controller is deposed."""
    store, labels = _store(connection), Labels.from_arrays(file.arrays)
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
    }
    written = store.write(Bundle(directory, {}).to_bytes())
    store.point(rest, {"directory": written, "published": time.time()}, confirm)


class Publication:
    """One version of a topic's oracle. Get one from `read_publication`."""

    def __init__(self, store: PointerTopic, manifest: dict[str, Any]) -> None:
        self._store = store
        self._directory = self._bundle(manifest["directory"]).header
        self.published: float = manifest["published"]

    @property
    def info(self) -> dict[str, Any]:
        return {**self._directory["info"], "bytes": self._directory["bytes"]}

    def bounds(self, source: str, target: str) -> tuple[float, float]:
        firsts = self._directory["first_labels"]
        block = cache(lambda number: self._bundle(self._directory["blocks"][number]))

        def place_of(label: str) -> tuple[int, int]:
            """A block, and a vertex in it. `2.0` may stand for `2`, which sorts elsewhere."""
            for spelling in (label, respell(label)):
                number = max(0, bisect_right(firsts, sort_key(spelling), key=sort_key) - 1)
                with suppress(UnknownVertexError):
                    return number, Labels.from_arrays(block(number).arrays).find(spelling)
            raise UnknownVertexError(label)

        places = place_of(source), place_of(target)
        if places[0] == places[1]:
            return 0.0, 0.0
        first, second = (_sketches(block(number)).section(at, at + 1) for number, at in places)
        return answer_two(first, second, Guarantee.of(self.info))

    def download(self, stream: IO[bytes]) -> None:
        """Write the file that was published, a block at a time."""
        directory, rest = self._directory, self._bundle(self._directory["rest"]).arrays
        stream.truncate(0)
        writer = OracleWriter(stream, Labels.from_arrays(rest), rest["levels"])
        writer.write_sketches(
            lambda: map(_sketches, map_ahead(self._bundle, directory["blocks"], _IN_FLIGHT)),
            directory["narrow"],
        )
        if "route_weights" in rest:
            writer.write_routes(Edges(*(rest[f"route_{name}"] for name in Edges._fields)))
        writer.finish(directory["info"])

    def _bundle(self, blob: list[Any]) -> Bundle:
        return Bundle.from_bytes(self._store.read(blob), f"the oracle in {self._store.topic.name}")


def read_publication(connection: Connection, use: Callable[[Publication], Result]) -> Result:
    """`use` of the current version, and of the next if that one is deleted while being read."""
    store = _store(connection)
    manifest = store.current()
    while manifest is not None:
        try:
            return use(Publication(store, manifest))
        except RecordsGoneError:
            previous, manifest = manifest, store.current()
            if manifest == previous:
                raise
    address = connection.address
    if not connection.partition_count(address.topic):
        raise no_such_topic(address)
    raise NotPublishedError(
        f"no oracle is published for the topic {address.topic}: `streamoracle run {address}` "
        "builds one"
    )


def _store(connection: Connection) -> PointerTopic:
    return PointerTopic(connection, "oracle", "publication")


def _sketches(block: Bundle) -> Sketches:
    return Sketches(*(block.arrays[name] for name in Sketches._fields))


def fetch_oracle(connection: Connection) -> Oracle:
    """The whole of the published oracle, mapped from a temporary file."""
    with tempfile.TemporaryFile() as stream:
        read_publication(connection, lambda publication: publication.download(stream))
        return Oracle(OracleFile(stream, str(connection.address)))
