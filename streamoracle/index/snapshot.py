"""One version of an oracle: its names, its index and its extras, in a file or only in memory."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import IO, TYPE_CHECKING, Any

from streamoracle.edges.batch import Edges
from streamoracle.edges.names import VertexNames
from streamoracle.errors import OptionError
from streamoracle.index.index import Derivable, Index
from streamoracle.index.map import Map, map_of
from streamoracle.index.routing import Routing
from streamoracle.store.description import Description, with_components
from streamoracle.store.extras import Extras
from streamoracle.store.file import OracleFile, reporting_damage, require_sound

if TYPE_CHECKING:
    from streamoracle.edges.bundle import Arrays
    from streamoracle.index.carrier import Carrier
    from streamoracle.index.search.graph import SearchGraph
    from streamoracle.store.writer import OracleWriter

OpenIndex = Callable[[Description, "Arrays"], Index]


@dataclass(frozen=True, eq=False)
class Snapshot:
    """It never changes, so threads may share it. Without a `file`, its index is `Derivable`."""

    description: Description
    names: VertexNames
    index: Index
    extras: Extras
    name: str  # for messages
    file: OracleFile | None = None
    known_size: int | None = None  # in bytes, where working it out would take too long

    @classmethod
    def of_file(cls, file: OracleFile, open_index: OpenIndex) -> Snapshot:
        opened = cls.of_sections(file.description, file.arrays, file.name, open_index)
        return replace(opened, file=file, known_size=file.size)

    @classmethod
    def of_sections(
        cls, description: Description, arrays: Arrays, name: str, open_index: OpenIndex
    ) -> Snapshot:
        with reporting_damage(name):
            names, vertices = VertexNames.from_arrays(arrays), description.vertices
            facts = {
                "vertices": isinstance(vertices, int) and vertices > 0,
                "labels": len(arrays["label_offsets"]) > 0 and len(names) == vertices,
                "guarantee": 1 <= description.slack < math.inf,
            }
            require_sound(facts)
            index = open_index(description, arrays)
            return cls(description, names, index, Extras.from_arrays(description, arrays), name)

    @property
    def info(self) -> dict[str, Any]:
        return self.description.info(self.size)

    @cached_property
    def size(self) -> int:
        """The bytes of its file. For one that has not been written, a little fewer."""
        if self.known_size is not None:
            return self.known_size
        extras = sum(each.nbytes for each in self.extras.to_arrays().values())
        return self.names.stored_bytes + self._derivable.stored_bytes() + extras

    @property
    def exact_graph(self) -> SearchGraph | None:
        """Its edges, if it has kept them and their distances are its answers."""
        is_exact = self.description.has_exact_labels and self.description.paths
        return self.index.graph if is_exact and isinstance(self.index, Routing) else None

    @cached_property
    def mapped(self) -> OracleFile:
        """Its file, or else a temporary one that is written now."""
        if self.file is not None:
            return self.file
        import tempfile

        with tempfile.TemporaryFile() as stream:
            self.write_to(stream)
            return OracleFile(stream, self.name)

    @property
    def map(self) -> Map:
        if self.extras.coordinates is None:
            raise OptionError(f"{self.name} has no coordinates: build it with --coordinates FILE")
        return map_of(self.extras.coordinates, self.names)

    @cached_property
    def carrier(self) -> Carrier:
        from streamoracle.index.carrier import carrier_of

        assert self.extras.carried is not None
        return carrier_of(self.index, self.names, self.extras.carried)

    def check(self) -> None:
        """Compare the checksums of its file, if it has one."""
        if self.file is not None:
            self.file.check()

    def write_to(self, stream: IO[bytes]) -> None:
        from streamoracle.store.writer import OracleWriter

        if self.file is not None:
            stream.write(self.file.buffer)
            return
        writer = OracleWriter(stream, self.names)
        write_derivable(writer, self._derivable)
        writer.add(self.extras.to_arrays())
        writer.finish(with_components(self.description, self.index.edges() or Edges.empty()))

    def with_extras(self, extras: Extras) -> Snapshot:
        """Prepare this version for a method's `update`, whose result then has these extras."""
        if extras == self.extras:
            return self
        description = extras.described(replace(self.description, extras_id=None))
        return replace(self, description=description, extras=extras)

    def source_sections(self) -> Arrays:
        """All the sections that its index cannot make from others."""
        return self.names.to_arrays() | self._derivable.source_sections() | self.extras.to_arrays()

    def without_derived(self, open_index: OpenIndex) -> Snapshot:
        """Copy the source sections into an oracle that derives the rest only if it is asked."""
        copies = {name: array.copy() for name, array in self.source_sections().items()}
        return Snapshot.of_sections(self.description, copies, self.name, open_index)

    @property
    def _derivable(self) -> Derivable:
        assert isinstance(self.index, Derivable)
        return self.index


def write_derivable(writer: OracleWriter, index: Derivable) -> None:
    """Write all of an index's sections, holding only one derived section at a time."""
    writer.add(index.source_sections())
    for name, array in index.derived_sections():
        writer.add({name: array})
