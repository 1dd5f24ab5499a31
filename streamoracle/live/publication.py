"""Reading the published oracle: a base, in blocks of consecutive vertices, and patches on it.

Labels are sorted, so the directory's first label of each block finds a vertex's block. A query
reads two blocks, and of each patch what bears on them, whatever the oracle's size. A base without
blocks has only an index's source sections, from which each reader makes the rest. The patches on
such a base are of edges.
"""

from __future__ import annotations

import tempfile
from bisect import bisect_right
from collections.abc import Callable, Iterable
from functools import cached_property
from itertools import dropwhile
from typing import IO, Any, TypeVar

from streamoracle.compute.threads import available_threads, in_parallel, map_ahead
from streamoracle.edges.bundle import Bundle
from streamoracle.edges.columns import respell
from streamoracle.edges.names import VertexNames, sort_key
from streamoracle.errors import BrokerError
from streamoracle.index.portable import ExcerptIndex
from streamoracle.index.sketch_query import Guarantee
from streamoracle.index.snapshot import Snapshot
from streamoracle.kafka.client.connection import Connection
from streamoracle.kafka.client.faults import RecordsGoneError, no_such_topic
from streamoracle.kafka.wire.pointers import PointerTopic, oracle_topic
from streamoracle.live.edge_patches import is_of_edges, updates_in
from streamoracle.live.entry_patches import read_patch
from streamoracle.methods.registry import method_named, open_file, open_index
from streamoracle.store.description import Description
from streamoracle.store.extras import Extras
from streamoracle.store.file import OracleFile
from streamoracle.store.patch import Patch, compose
from streamoracle.store.patching import write_patched
from streamoracle.store.sketches import Sketches
from streamoracle.store.writer import OracleWriter

Result = TypeVar("Result")

_IN_FLIGHT = 3


class NotPublishedError(BrokerError):
    """The topic has no oracle yet."""


class Publication:
    """One version of a topic's oracle, fetched as it is needed. Get one from `read_publication`."""

    def __init__(self, store: PointerTopic, manifest: dict[str, Any]) -> None:
        self._store, self._manifest = store, manifest
        self._patches: list[dict[str, Any]] = manifest.get("patches", [])
        self._blocks: dict[int, tuple[VertexNames, Sketches]] = {}
        self.published: float = manifest["published"]

    @property
    def info(self) -> dict[str, Any]:
        return self.description.info(self._latest["bytes"])

    @cached_property
    def description(self) -> Description:
        return Description.from_json(self._latest["info"])

    @property
    def block_count(self) -> int:
        return len(self._directory["blocks"])

    def excerpt(self, labels: Iterable[str], name: str) -> Snapshot:
        """Make an oracle of only these vertices, from their blocks. Unknown ones are left out."""
        firsts, sketches = self._directory["first_labels"], {}
        for label in labels:
            for spelling in (label, respell(label)):  # `2.0` may stand for `2`, in another block
                number = max(0, bisect_right(firsts, sort_key(spelling), key=sort_key) - 1)
                names, block = self._block(number)
                if spelling in names:
                    at = names.find(spelling)
                    sketches[names[at]] = block.section(at, at + 1)
                    break
        names = VertexNames.of_few(sketches)
        index = ExcerptIndex([sketches[each] for each in names], Guarantee.of(self.description))
        return Snapshot(self.description, names, index, Extras(), name)

    def fetch(self, name: str, earlier: Snapshot | None = None) -> Snapshot:
        """This version, in memory or a temporary file. An `earlier` one is patched if it can be."""
        version = None if earlier is None else earlier.description.version
        if earlier and version == self._version:
            return earlier
        chain = [*self._manifest.get("bridging", []), *self._patches]
        unseen = list(dropwhile(lambda patch: patch["after"] != version, chain))
        headings = self._read_headings(unseen) if unseen else []
        if earlier and headings and is_of_edges(headings[0]):
            return _updated(earlier, headings, name)
        if not (headings or self.block_count):
            base = Description.from_json(self._directory["info"])
            sections = self._bundle(self._directory["rest"]).arrays
            return _updated(
                Snapshot.of_sections(base, sections, name, open_index), self._headings, name
            )
        with tempfile.TemporaryFile() as stream:
            if earlier and headings:
                description = Description.from_json(headings[-1].header["info"])
                write_patched(stream, earlier.mapped, self._composed(headings), description)
            else:
                self._download(stream)
            return open_file(OracleFile(stream, name))

    def _download(self, stream: IO[bytes]) -> None:
        directory, rest = self._directory, self._bundle(self._directory["rest"]).arrays
        patch, labels = self._composed(self._headings), VertexNames.from_arrays(rest)

        def block(number: int) -> Sketches:
            return self._patched(number, lambda _: patch)[1]

        writer = OracleWriter(stream, patch.apply_to_labels(labels, 0))
        writer.add({"levels": patch.apply_to_levels(rest["levels"])})
        writer.write_sketches(
            lambda: map_ahead(block, range(self.block_count), _IN_FLIGHT), directory["narrow"]
        )
        writer.add(
            {name: rest[name] for name in rest if name not in (*labels.to_arrays(), "levels")}
        )
        writer.finish(self.description)

    def _block(self, number: int) -> tuple[VertexNames, Sketches]:
        if number not in self._blocks:
            self._blocks[number] = self._patched(number, self._patch_for)
        return self._blocks[number]

    def _patched(
        self, number: int, patch_for: Callable[[tuple[int, int]], Patch]
    ) -> tuple[VertexNames, Sketches]:
        arrays = self._bundle(self._directory["blocks"][number]).arrays
        labels = VertexNames.from_arrays(arrays)
        sketches = Sketches(*(arrays[name] for name in Sketches._fields))
        if not self._directory["narrow"]:  # the block may be narrow all the same
            sketches = sketches.widened()
        if not self._patches:
            return labels, sketches
        start = self._directory["first_vertices"][number]
        vertices = Description.from_json(self._directory["info"]).vertices
        patch = patch_for((start, start + len(labels)))
        return patch.apply_to_labels(labels, start), patch.apply(sketches, start, vertices)

    def _patch_for(self, run: tuple[int, int]) -> Patch:
        """All that a run of the base's vertices needs of the patches."""
        patches = []
        for heading in self._headings:
            patches.append(read_patch(self._bundle, heading, run))
            run = patches[-1].span(*run)
        return compose(patches)

    def _composed(self, headings: list[Bundle]) -> Patch:
        return compose(
            in_parallel(lambda each: read_patch(self._bundle, each), headings, _IN_FLIGHT)
        )

    @property
    def _version(self) -> str:
        """A manifest of format 1 does not name it."""
        return self._manifest.get("current") or self.description.version

    @cached_property
    def _directory(self) -> dict[str, Any]:
        return self._bundle(self._manifest["directory"]).header

    @cached_property
    def _headings(self) -> list[Bundle]:
        return self._read_headings(self._patches)

    @cached_property
    def _latest(self) -> dict[str, Any]:
        """Has the version's `info` and `bytes`."""
        if not self._patches:
            return self._directory
        return self._bundle(self._patches[-1]["heading"]).header

    def _read_headings(self, patches: list[dict[str, Any]]) -> list[Bundle]:
        return in_parallel(self._bundle, [each["heading"] for each in patches], 2 * _IN_FLIGHT)

    def _bundle(self, blob: list[Any]) -> Bundle:
        return Bundle.from_bytes(self._store.read(blob), f"the oracle in {self._store.topic.name}")


def _updated(file: Snapshot, patches: list[Bundle], name: str) -> Snapshot:
    """Apply some patches of edges."""
    if not patches:
        return file
    last, updates = patches[-1].header, [*updates_in(patches)]
    description = Description.from_json(last["info"])
    if len(updates) > 1:  # each would make all the labels again
        file = file.without_derived(open_index)
    update = method_named(description.method).update
    assert update is not None
    for rows in updates:
        file = update(file, rows, available_threads())
    return Snapshot(description, file.names, file.index, file.extras, name, None, last["bytes"])


def read_publication(connection: Connection, use: Callable[[Publication], Result]) -> Result:
    """`use` of the current version, and of the next if that one is deleted while being read."""
    store = oracle_topic(connection)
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


def fetch_oracle(connection: Connection, earlier: Snapshot | None = None) -> Snapshot:
    """See `Publication.fetch`."""
    name = str(connection.address)
    return read_publication(connection, lambda publication: publication.fetch(name, earlier))
