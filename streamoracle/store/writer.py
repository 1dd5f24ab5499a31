"""Writing an oracle file block by block, so that the whole is never in memory."""

from __future__ import annotations

import json
import mmap
import zlib
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import IO, Any, BinaryIO

import numpy as np
from crc32c import crc32c
from numpy.typing import NDArray

from streamoracle.edges.batch import Edges
from streamoracle.edges.bundle import Arrays
from streamoracle.edges.names import VertexNames
from streamoracle.errors import OptionError
from streamoracle.files import replacing
from streamoracle.paths import FilePath, format_suffix
from streamoracle.store.description import Description
from streamoracle.store.file import ALIGNMENT, MAGIC, PREAMBLE, SECTION_TYPES, VERSION, Section
from streamoracle.store.sketches import NARROW, WIDE, Sketches, entry_type


class OracleWriter:
    """Write the sections, then call `finish`."""

    def __init__(self, stream: IO[bytes], names: VertexNames) -> None:
        self._stream, self._vertices = stream, len(names)
        self._width: np.dtype[Any] = WIDE
        self._sections: dict[str, Section] = {}
        self._types: dict[str, str] = {}
        self._end = PREAMBLE.size
        self.add(names.to_arrays())

    def write_sketches(self, blocks: Callable[[], Iterable[Sketches]], whole: bool) -> None:
        """`blocks` gives all vertices' sketches in order, and may be asked twice.

        If `whole` they are first written narrow, and written again should one turn out wide.
        """
        start = self._end
        if not (whole and self._write_blocks(blocks(), NARROW)):
            self._end = start
            self._stream.truncate(start)
            self._write_blocks((block.widened() for block in blocks()), WIDE)

    def sketches(self) -> Sketches:
        """What `write_sketches` wrote, mapped."""
        self._stream.flush()
        self._stream.truncate(self._end)
        view = memoryview(mmap.mmap(self._stream.fileno(), 0, access=mmap.ACCESS_READ))

        def mapped(name: str, kind: Any) -> NDArray[Any]:
            offset, size, _ = self._sections[name]
            return np.frombuffer(view[offset : offset + size], kind)

        top = mapped("top", self._width)
        top = top.reshape(self._vertices, len(top) // self._vertices)
        return Sketches(top, mapped("offsets", "<i8"), mapped("entries", entry_type(self._width)))

    def write_routes(self, routes: Edges) -> None:
        self.add({f"route_{name}": array for name, array in routes._asdict().items()})

    def finish(self, description: Description) -> None:
        info = description.to_json()
        index = {"distance_type": self._width.str, "sections": self._sections, "info": info}
        if self._types:
            index["types"] = self._types
        text = json.dumps(index, allow_nan=False).encode()
        self._stream.seek(self._end)
        self._stream.write(text)
        self._stream.seek(0)
        version = VERSION if description.is_searched else 3 if self._types else 2
        self._stream.write(PREAMBLE.pack(MAGIC, version, zlib.crc32(text), self._end, len(text)))
        self._stream.flush()

    def _write_blocks(self, blocks: Iterable[Sketches], width: np.dtype[Any]) -> bool:
        self._width, stored = width, 0
        for number, block in enumerate(blocks):
            if block.top.dtype != width:
                return False
            if number == 0:
                self._reserve("top", self._vertices * block.top[0].nbytes)
                self._reserve("offsets", (self._vertices * block.rows_per_vertex + 1) * 8)
                self._reserve("entries", 0)  # last, because its size is not known yet
                self._append("offsets", np.zeros(1, np.int64))
            self._append("top", block.top)
            self._append("offsets", block.offsets[1:] + stored)
            self._append("entries", block.entries)
            stored += len(block.entries)
        self._end += self._sections["entries"].size
        return True

    def add(self, arrays: Arrays) -> None:
        for name, array in arrays.items():
            self._reserve(name, array.nbytes)
            self._append(name, array)
            if name not in SECTION_TYPES:
                self._types[name] = array.dtype.str

    def _reserve(self, name: str, size: int) -> None:
        offset = -(-self._end // ALIGNMENT) * ALIGNMENT
        self._sections[name], self._end = Section(offset, 0, 0), offset + size

    def _append(self, name: str, array: NDArray[Any]) -> None:
        offset, size, checksum = self._sections[name]
        data = np.ascontiguousarray(array).reshape(-1).view(np.uint8).data
        self._stream.seek(offset + size)
        self._stream.write(data)
        self._sections[name] = Section(offset, size + len(data), crc32c(data, checksum))


class CountingWriter(OracleWriter):
    """Also counts what it writes, for a description that is not known beforehand."""

    entries = near_edges = 0
    heaviest_near_edge: float | None = None

    def _write_blocks(self, blocks: Iterable[Sketches], width: np.dtype[Any]) -> bool:
        self.entries = self.near_edges = 0
        return super()._write_blocks(map(self._count, blocks), width)

    def _count(self, block: Sketches) -> Sketches:
        weights = block.near_edges().weights
        self.entries += block.count_entries() - len(weights)
        self.near_edges += len(weights)
        if len(weights):
            self.heaviest_near_edge = max(self.heaviest_near_edge or 0.0, float(weights.max()))
        return block


_TABLE_SUFFIXES = (".parquet", ".pq", ".geojson")


def replacing_oracle(path: FilePath) -> AbstractContextManager[BinaryIO]:
    """As `replacing`. A damaged oracle is known by how it begins, or by the index at its end."""
    if Path(path).is_file():
        with Path(path).open("rb") as old:
            start = old.read(4)
            old.seek(max(0, Path(path).stat().st_size - (1 << 20)))
            if not MAGIC.startswith(start) and b'{"distance_type": "<' not in old.read():
                raise OptionError(f"{path} is not an oracle: remove it, or name another output")
    if format_suffix(path) in _TABLE_SUFFIXES:
        raise OptionError(f"{path} names a table, but an oracle has its own format: use .oracle")
    return replacing(path)
