"""One vertex's sketch as bytes. Any two from the same oracle answer a query by themselves."""

from __future__ import annotations

import struct
import zlib
from typing import NamedTuple

import numpy as np

from streamoracle.errors import InputError, StreamOracleError
from streamoracle.index.index import Index, Sketching
from streamoracle.index.sketch_query import Guarantee, answer_two
from streamoracle.index.snapshot import Snapshot
from streamoracle.store.sketches import NARROW, WIDE, Sketches, entry_type

_MAGIC = b"SOSK"
# magic, version, bytes a distance, rows, oracle, vertex, dense hubs, and the fields of a Guarantee
_HEADERS = {
    1: struct.Struct("<4sBBH8sIIdd"),
    2: struct.Struct("<4sBBH8sIIddd?7x"),
    3: struct.Struct("<4sBBH8sIIddd??6x"),
}
_CHECKSUM = struct.Struct("<I")


class Sketch(NamedTuple):
    oracle: bytes  # tells one oracle from another
    vertex: int
    guarantee: Guarantee
    rows: Sketches  # of this one vertex

    def to_bytes(self) -> bytes:
        top, offsets, entries = self.rows
        # Earlier releases must refuse a directed sketch, and can read any other.
        version = 3 if self.guarantee.directed else 2
        guarantee = self.guarantee if version == 3 else self.guarantee[:-1]
        fields = top.itemsize, len(offsets) - 1, self.oracle, self.vertex, top.size, *guarantee
        arrays = np.diff(offsets).astype("<u4"), top, entries
        header = _HEADERS[version].pack(_MAGIC, version, *fields)
        body = header + b"".join(array.tobytes() for array in arrays)
        return body + _CHECKSUM.pack(zlib.crc32(body))

    @classmethod
    def from_bytes(cls, data: bytes) -> Sketch:
        body = bytes(memoryview(data)[: -_CHECKSUM.size])
        if len(body) <= len(_MAGIC) or not body.startswith(_MAGIC):
            raise InputError("these bytes are not a sketch; Oracle.sketch() makes one")
        if (header := _HEADERS.get(version := body[len(_MAGIC)])) is None:
            raise InputError(f"the sketch has format version {version}: upgrade streamoracle")
        if _CHECKSUM.pack(zlib.crc32(body)) != data[len(body) :]:
            raise InputError("the sketch is damaged: it fails its checksum")
        try:
            _, _, size, levels, oracle, vertex, hubs, *guarantee = header.unpack_from(body)
            width = NARROW if size == NARROW.itemsize else WIDE
            sizes = np.frombuffer(body, "<u4", levels, header.size)
            top = np.frombuffer(body, width, hubs, header.size + sizes.nbytes)
            entries = np.frombuffer(
                body[header.size + sizes.nbytes + top.nbytes :], entry_type(width)
            )
        except (struct.error, ValueError) as error:
            raise InputError(f"the sketch is damaged: {error}") from error
        rows = Sketches(top[None], np.cumsum([0, *sizes.tolist()]), entries)
        return cls(oracle, vertex, Guarantee(*guarantee), rows)


class ExcerptIndex(Index):
    """Answers for a few vertices of a larger oracle, from their sketches alone."""

    def __init__(self, sketches: list[Sketches], guarantee: Guarantee) -> None:
        self._sketches, self.guarantee, self.vertices = sketches, guarantee, len(sketches)

    def answer(self, source: int, target: int, with_lower: bool) -> tuple[float, float]:
        if source == target:
            return 0.0, 0.0
        return answer_two(self._sketches[source], self._sketches[target], self.guarantee)


def sketch_of(oracle: Snapshot, vertex: int) -> bytes:
    if not isinstance(index := oracle.index, Sketching):
        raise StreamOracleError(f"{oracle.name} has no sketches")
    identity = bytes.fromhex(oracle.description.id)
    number = oracle.names.stored_number(vertex)
    return Sketch(identity, number, index.guarantee, index.sketch(vertex)).to_bytes()


def sketch_bounds(first: bytes, second: bytes) -> tuple[float, float]:
    """Bound the distance between two vertices from their sketches alone.

    Args:
        first: What `Oracle.sketch` gave for the source.
        second: What the same oracle gave for the target.

    Returns:
        (lower, upper), as `Oracle.bounds` gives them.

    Raises:
        InputError: A sketch is damaged, or the two come from different oracles.
    """
    one, other = Sketch.from_bytes(first), Sketch.from_bytes(second)
    if one.oracle != other.oracle:
        raise InputError("the two sketches come from different oracles")
    if one.vertex == other.vertex:
        return 0.0, 0.0
    return answer_two(one.rows, other.rows, one.guarantee)


def sketch_distance(first: bytes, second: bytes) -> float:
    """Find the distance between two vertices from their sketches alone.

    Args:
        first: What `Oracle.sketch` gave for the source.
        second: What the same oracle gave for the target.

    Returns:
        The answer of `Oracle.distance`.

    Raises:
        InputError: A sketch is damaged, or the two come from different oracles.
    """
    return sketch_bounds(first, second)[1]
