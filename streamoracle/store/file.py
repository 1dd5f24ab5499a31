"""The oracle file, and opening one. docs/oracle-file.md describes it byte by byte.

A fixed preamble points at a JSON index at the very end, which lists the sections between them. So
a file can be written in one go, and one that was cut short is known at once.
"""

from __future__ import annotations

import json
import mmap
import struct
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamoracle.errors import InputError
from streamoracle.store.description import Description
from streamoracle.store.sketches import NARROW, WIDE, Sketches, entry_type

MAGIC = b"\x89SOR\r\n\x1a\n"
VERSION = 4  # the newest. A file is written in the oldest version that has all of its sections
PREAMBLE = struct.Struct("<8sIIQQ")  # magic, version, then the index's CRC-32, offset and length
ALIGNMENT = 64

SECTION_TYPES = {
    "label_numbers": "<i8",
    "label_offsets": "<i8",
    "label_text": "u1",
    "levels": "u1",
    "offsets": "<i8",
    "route_sources": "<u4",
    "route_targets": "<u4",
    "route_weights": "<f8",
}

OTHER_TYPES = "|u1", "<u2", "<u4", "<i8", "<f4", "<f8"  # that the index may give other sections


class Section(NamedTuple):
    offset: int
    size: int  # in bytes
    checksum: int  # CRC-32C


class OracleFile:
    """A mapped file: its description and its sections, whatever they mean."""

    def __init__(self, stream: IO[bytes], name: str, path: Path | None = None) -> None:
        """`path` is where the file lies, or will; None if it has no name."""
        self.name, self.path = name, None if path is None else path.absolute()
        self.buffer, self._is_checked = _map(stream, name), False
        index = self._read_index()
        with reporting_damage(name):
            self.description = Description.from_json(index["info"])
            self._sections = {key: Section(*value) for key, value in index["sections"].items()}
            width = np.dtype(index["distance_type"])
            self.arrays = self._map_sections(width, index.get("types", {}))

    @classmethod
    def open(cls, path: Path) -> OracleFile:
        try:
            with path.open("rb") as stream:
                return cls(stream, str(path), path)
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from error

    @classmethod
    def from_bytes(cls, content: bytes, name: str) -> OracleFile:
        import tempfile

        with tempfile.TemporaryFile() as stream:
            stream.write(content)
            return cls(stream, name)

    @property
    def preamble(self) -> bytes:
        """The first bytes, which identify the file, since their checksum covers all the others."""
        return self.buffer[: PREAMBLE.size]

    @property
    def sketches(self) -> Sketches:
        return Sketches.from_arrays(self.arrays, self.description.vertices)

    @property
    def size(self) -> int:
        return len(self.buffer)

    def check(self) -> None:
        """Read every section and compare its checksum, unless that has been done."""
        from crc32c import crc32c

        if self._is_checked:
            return
        for name, (offset, size, checksum) in self._sections.items():
            if crc32c(memoryview(self.buffer)[offset : offset + size]) != checksum:
                raise InputError(f"{self.name} is damaged: section {name!r} fails its checksum")
        self._is_checked = True

    def release(self) -> None:
        """Stop counting the pages read so far as this process's memory. They stay readable."""
        if hasattr(mmap, "MADV_DONTNEED"):
            self.buffer.madvise(mmap.MADV_DONTNEED)

    def _read_index(self) -> Any:
        _, version, checksum, offset, length = PREAMBLE.unpack_from(self.buffer)
        if not 1 <= version <= VERSION:
            raise InputError(
                f"{self.name} has format version {version}, and this release reads up to "
                f"{VERSION}: upgrade streamoracle"
            )
        if (size := len(self.buffer)) != offset + length:
            state = "truncated" if size < offset + length else "damaged"
            raise InputError(
                f"{self.name} is {state}: it has {size:,} bytes and should have {offset + length:,}"
            )
        text = self.buffer[offset:]
        try:
            if zlib.crc32(text) == checksum:
                return json.loads(text)
        except (RecursionError, ValueError):
            pass
        raise InputError(f"{self.name} is damaged: its index fails its checksum")

    def _map_sections(
        self, width: np.dtype[Any], others: dict[str, str]
    ) -> dict[str, NDArray[Any]]:
        if width not in (NARROW, WIDE):
            raise ValueError(f"distances of type {width}")
        require_sound({"types": all(each in OTHER_TYPES for each in others.values())})
        of_this_width = {"top": width, "entries": entry_type(width)}
        types: dict[str, Any] = others | SECTION_TYPES | of_this_width
        view = memoryview(self.buffer)
        arrays = {}
        for name, (offset, size, _) in self._sections.items():
            if offset % ALIGNMENT or not 0 <= offset <= offset + size <= len(view):
                raise ValueError(f"section {name!r} is out of place")
            if name in types:
                arrays[name] = np.frombuffer(view[offset : offset + size], types[name])
        return arrays


def require_sound(facts: Mapping[str, bool]) -> None:
    """Check facts about a file's shapes, within `reporting_damage`."""
    if wrong := [name for name, holds in facts.items() if not holds]:
        raise ValueError(wrong[0])


@contextmanager
def reporting_damage(name: str) -> Iterator[None]:
    """Report any error in making sense of an oracle's sections as damage to that oracle."""
    try:
        yield
    except (AttributeError, KeyError, OverflowError, TypeError, ValueError) as error:
        raise InputError(f"{name} is damaged: its index is inconsistent ({error})") from error


def _map(stream: IO[bytes], name: str) -> mmap.mmap:
    if not stream.seekable():
        raise InputError(f"{name} is a pipe, and an oracle must be a file that can be mapped")
    stream.seek(0)
    start = stream.read(PREAMBLE.size)
    if not start or not MAGIC.startswith(start[: len(MAGIC)]):
        raise InputError(f"{name} is not an oracle; `streamoracle replay` builds one from edges")
    if len(start) < PREAMBLE.size:
        raise InputError(f"{name} is truncated: it has only {len(start)} bytes")
    return mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ)
