"""An oracle that is held in memory, as after an update, and has not been written yet."""

from __future__ import annotations

import tempfile
from functools import cached_property
from typing import IO, Any

from streamoracle.catalogue import module_of
from streamoracle.edges.batch import Edges
from streamoracle.edges.bundle import Arrays
from streamoracle.edges.names import VertexNames
from streamoracle.errors import InputError
from streamoracle.oracle.description import Description
from streamoracle.oracle.extras import Extras
from streamoracle.oracle.file import OracleFile
from streamoracle.oracle.layout import Layout
from streamoracle.oracle.reach import with_components
from streamoracle.oracle.writer import OracleWriter


class HeldFile(OracleFile):
    """Of a layout with causes. Whoever needs its bytes gets those of a temporary file."""

    def __init__(
        self,
        description: Description,
        names: VertexNames,
        layout: Layout,
        extras: Extras,
        name: str,
    ) -> None:
        self.description, self.names, self.layout = description, names, layout
        self.extras, self.name, self.path = extras, name, None

    @classmethod
    def from_arrays(cls, description: Description, arrays: Arrays, name: str) -> HeldFile:
        """From the sections that `causes_of` gives."""
        try:
            layout = module_of(description.method, "layout").open_layout(description, arrays)
            extras = Extras.from_arrays(description, arrays)
            return cls(description, VertexNames.from_arrays(arrays), layout, extras, name)
        except (KeyError, ValueError) as error:
            raise InputError(
                f"{name} is damaged: its sections are inconsistent ({error})"
            ) from error

    def __getattr__(self, name: str) -> Any:
        if name in ("buffer", "arrays"):
            return getattr(self._written, name)
        raise AttributeError(name)

    def described(self, description: Description) -> HeldFile:
        return HeldFile(description, self.names, self.layout, self.extras, self.name)

    @cached_property
    def size(self) -> int:
        """Without the index, so a little less than the file's."""
        return sum(each.nbytes for each in causes_of(self).values()) + self.layout.effect_bytes()

    def write_to(self, stream: IO[bytes]) -> None:
        writer = OracleWriter(stream, self.names)
        writer.write_layout(self.layout)
        writer.add(self.extras.to_arrays())
        writer.finish(with_components(self.description, self.layout.edges() or Edges.empty()))

    def check(self) -> None:
        """It has no checksums."""

    def release(self) -> None:
        """It has no pages of a file."""

    @cached_property
    def _written(self) -> OracleFile:
        with tempfile.TemporaryFile() as stream:
            self.write_to(stream)
            return OracleFile(stream, self.name)


def causes_of(file: OracleFile) -> Arrays:
    """All the sections that its layout cannot make from others."""
    return file.names.to_arrays() | (file.layout.causes() or {}) | file.extras.to_arrays()


def without_effects(file: OracleFile) -> HeldFile:
    """The same oracle, with a copy of its causes alone until something is asked of it."""
    copies = {name: array.copy() for name, array in causes_of(file).items()}
    return HeldFile.from_arrays(file.description, copies, file.name)
