"""Tens of thousands of edges in one record, laid out as in topics/schemas/packed-edges.md.

A record carries its own labels, so any number of producers can share a topic. Each column uses
the narrowest type that loses nothing, because every shard fetches every record in every pass.
"""

from __future__ import annotations

import struct
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from streamoracle.compute.threads import split
from streamoracle.edges.batch import Distances, LabelColumn, LabelledEdges, narrowest
from streamoracle.errors import InputError
from streamoracle.formats import arrow
from streamoracle.kafka.client.connection import RECORD_BYTES

MAGIC = b"\x89SOE"  # not valid UTF-8, so no JSON or delimited record starts like this
VERSION = 2  # written only for arcs or closed edges, so that earlier readers refuse only those

# magic, version, type of a label, type of a weight; counts of edges, declared, words; text bytes
_HEADER = struct.Struct("<4sHccIIII")
_LABEL_TYPES = "BHIq"
_WEIGHT_TYPES = "BHIfd"
_USUAL_EDGE_BYTES = 6
_NO_LABELS = np.empty(0, np.int64)


class NewerFormatError(InputError):
    """A record that is not damaged, and so must not be skipped as if it were."""


class Packed(NamedTuple):
    """A decoded record. With `words`, its label columns are positions in them."""

    sources: NDArray[np.int64]
    targets: NDArray[np.int64]
    weights: Distances
    declared: NDArray[np.int64]
    words: pa.StringArray | None
    directed: bool

    def labelled(self) -> LabelledEdges:
        def spell(labels: NDArray[np.int64]) -> LabelColumn:
            return labels if self.words is None else arrow.take(self.words, labels)

        declared = spell(self.declared) if len(self.declared) else None
        return LabelledEdges(spell(self.sources), spell(self.targets), self.weights, declared)

    def ends(self, number: Callable[[LabelColumn], NDArray[Any]]) -> tuple[Any, Any]:
        """Sources and targets as numbered by `number`, which sees each text label only once."""
        if self.words is None:
            return number(self.sources), number(self.targets)
        numbers = number(self.words)
        return numbers[self.sources], numbers[self.targets]


def is_packed(value: bytes | None) -> bool:
    return value is not None and value.startswith(MAGIC)


def pack(
    edges: LabelledEdges, pieces: int = 1, most_bytes: int = RECORD_BYTES, directed: bool = False
) -> Iterator[bytes]:
    """Records of up to `most_bytes` that hold `edges`: at least `pieces`, if there are so many."""
    sources, targets, weights, declared = edges[:4]
    if declared is not None:
        for part in _cut(len(declared), 1, most_bytes):
            lone = LabelledEdges(_NO_LABELS, _NO_LABELS, weights[:0], declared[part])
            yield from _fitted(lone, most_bytes, directed)
    for part in _cut(len(weights), pieces, most_bytes):
        some = LabelledEdges(sources[part], targets[part], weights[part])
        yield from _fitted(some, most_bytes, directed)


def refit(value: bytes, most_bytes: int) -> Iterable[bytes]:
    """A packed record, as several if it is too long."""
    if len(value) <= most_bytes:
        return [value]
    packed = unpack(value)
    return pack(packed.labelled(), 1, most_bytes, packed.directed)


def unpack(value: bytes) -> Packed:
    """Decode and check a record, which anyone may have written."""
    if len(value) < _HEADER.size:
        raise InputError("a packed record is cut short")
    magic, version, label_code, weight_code, edges, declared, words, text = _HEADER.unpack_from(
        value
    )
    if magic != MAGIC:
        raise InputError("the record is not packed")
    if version > VERSION:
        raise NewerFormatError(
            f"a packed record has format version {version}: upgrade streamoracle"
        )
    label, weight = _type(label_code, _LABEL_TYPES), _type(weight_code, _WEIGHT_TYPES)
    layout = [(weight, edges), (label, edges), (label, edges), (label, declared)]
    layout += [(np.dtype("<u4"), words), (np.dtype("u1"), text), (np.dtype("u1"), int(version > 1))]
    if len(value) != _HEADER.size + sum(kind.itemsize * count for kind, count in layout):
        raise InputError("a packed record's length does not match its header")
    columns, at = [], _HEADER.size
    for kind, count in layout:
        columns.append(np.frombuffer(value, kind, count, at))
        at += columns[-1].nbytes
    weights = np.add(columns[0], 0.0, dtype=np.float64)  # a writable copy, without -0.0
    if edges and not (weights.min() >= 0 and (version > 1 or weights.max() < np.inf)):
        raise InputError("a packed record has a weight that is negative or not finite")
    labels = [column.astype(np.int64) for column in columns[1:4]]
    dictionary = _words(columns[4], columns[5], labels) if words else None
    return Packed(labels[0], labels[1], weights, labels[2], dictionary, bool(columns[6].any()))


def _cut(count: int, pieces: int, most_bytes: int) -> list[slice]:
    most_edges = most_bytes // _USUAL_EDGE_BYTES
    return split(count, max(pieces, -(-count // most_edges))) if count else []


def _fitted(edges: LabelledEdges, most_bytes: int, directed: bool) -> Iterator[bytes]:
    value = _encode(edges, directed)
    if len(value) <= most_bytes:
        yield value
        return
    sources, targets, weights, declared = edges[:4]
    count = len(weights if declared is None else declared)
    if count == 1:
        raise InputError(f"a label is too long for a Kafka record of {most_bytes:,} bytes")
    for part in split(count, len(value) // most_bytes + 1):
        some = None if declared is None else declared[part]
        piece = LabelledEdges(sources[part], targets[part], weights[part], some)
        yield from _fitted(piece, most_bytes, directed)


def _encode(edges: LabelledEdges, directed: bool) -> bytes:
    declared = _NO_LABELS if edges.declared is None else edges.declared
    labels = arrow.join([edges.sources, edges.targets, declared])
    ends, text = np.empty(0, "<u4"), b""
    if not isinstance(labels, np.ndarray):
        coded = labels.dictionary_encode()
        ends = arrow.offsets_of(coded.dictionary)[1:].astype("<u4")
        labels = arrow.to_numpy(coded.indices, np.int32)
        text = bytes(arrow.bytes_of(coded.dictionary))
    labels, weights = narrowest(labels, _LABEL_TYPES), narrowest(edges.weights, _WEIGHT_TYPES)
    label_code, weight_code = labels.dtype.char.encode(), weights.dtype.char.encode()
    counts = len(weights), len(declared), len(ends), len(text)
    flags = bytes([directed]) if directed or edges.weights.max(initial=0) == np.inf else b""
    header = _HEADER.pack(MAGIC, VERSION if flags else 1, label_code, weight_code, *counts)
    return b"".join([header, weights.tobytes(), labels.tobytes(), ends.tobytes(), text, flags])


def _type(code: bytes, allowed: str) -> np.dtype[Any]:
    if code not in allowed.encode():
        raise InputError(f"a packed record has the unknown column type {code!r}")
    return np.dtype(f"<{code.decode()}")


def _words(
    ends: NDArray[Any], text: NDArray[Any], labels: list[NDArray[np.int64]]
) -> pa.StringArray:
    offsets = np.concatenate([[0], ends]).astype(np.int32)
    try:
        words = pa.StringArray.from_buffers(len(ends), pa.py_buffer(offsets), pa.py_buffer(text))
        words.validate(full=True)
    except pa.ArrowException:
        raise InputError("a packed record's labels are damaged, or not UTF-8") from None
    if any(len(column) and not 0 <= column.min() <= column.max() < len(ends) for column in labels):
        raise InputError("a packed record points to a label that it does not hold")
    return words
