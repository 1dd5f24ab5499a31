"""Rows of a table as bytes, for transfers and checkpoints, narrowed and compressed."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from typing import Any

import cramjam
import numpy as np
from numpy.typing import NDArray

from streamoracle.compute.jit import kernel
from streamoracle.edges.batch import Vertices
from streamoracle.edges.bundle import Arrays, Bundle
from streamoracle.edges.entries import Rows
from streamoracle.edges.runs import offsets_of
from streamoracle.errors import InputError
from streamoracle.tables.phase import Block

_MAGIC = b"SOT1"  # with the version
_TRANSFER = struct.Struct("<4sIQQ")  # the magic, the bytes of a distance, the entries and the rows


def encode_block(block: Block) -> bytes:
    return Bundle({"table": block.table, "first": block.first}, _arrays([block.rows])).to_bytes()


def decode_block(data: bytes) -> Block:
    header, arrays = Bundle.from_bytes(data, "a block of table rows")
    return Block(header["table"], header["first"], _rows(**arrays))


def encode_tables(tables: Sequence[Rows]) -> bytes:
    """The same vertices' rows in some tables, on their way to the controller.

    The arrays lie end to end. A bundle would copy and checksum them again at both ends.
    """
    size, hubs, distances = _arrays(tables).values()
    header = _TRANSFER.pack(_MAGIC, distances.itemsize, len(distances), len(size))
    return b"".join([header, distances.data, size.data, hubs.data])


def decode_tables(data: bytes, count: int) -> list[Rows]:
    if data.startswith(_MAGIC):
        _, width, entries, vertices = _TRANSFER.unpack_from(data)
        distances = np.frombuffer(data, f"<f{width}", entries, at := _TRANSFER.size)
        size = np.frombuffer(data, "<u4", vertices, at := at + distances.nbytes)
        rows = _rows(size, np.frombuffer(data, np.uint8, offset=at + size.nbytes), distances)
    else:  # from a worker of an earlier release
        rows = decode_block(data).rows
    each = len(rows.size) // count
    return [rows.section(table * each, (table + 1) * each) for table in range(count)]


def _arrays(tables: Sequence[Rows]) -> Arrays:
    """Of one table's rows after another's."""
    size = np.concatenate([rows.size for rows in tables], dtype=np.uint32, casting="unsafe")
    hubs, distances = np.empty(size.sum(), "<u4"), np.empty(size.sum(), np.float32)
    starts = offsets_of(np.array([rows.size.sum() for rows in tables]))
    fits = [
        _gather(rows, hubs[at:], distances[at:]) for rows, at in zip(tables, starts, strict=False)
    ]
    if not all(fits):
        distances = np.concatenate([rows.compact().distances for rows in tables])
    # Neighbouring rows share most of their hubs, and top-level rows all of them.
    compressed = np.asarray(cramjam.lz4.compress_block(hubs.view(np.uint8).data))
    return {"size": size, "hubs": compressed, "distances": distances}


def _rows(size: NDArray[Any], hubs: NDArray[Any], distances: NDArray[Any]) -> Rows:
    hubs = np.asarray(cramjam.lz4.decompress_block(hubs.data)).view("<u4")
    if not size.sum() == len(hubs) == len(distances):
        raise InputError("a block of table rows is damaged: its arrays differ in length")
    return Rows.from_sizes(size.astype(np.int64), hubs, distances.astype(np.float64))


@kernel
def _gather(rows: Rows, hubs: Vertices, distances: NDArray[np.float32]) -> bool:
    """Lay the rows end to end. Returns whether 32 bits hold every distance exactly."""
    slot, losses = np.uint64(0), 0
    for row in range(len(rows.size)):
        start = np.uint64(rows.start[row])
        for at in range(start, start + np.uint64(rows.size[row])):
            hubs[slot], distances[slot] = rows.hubs[at], rows.distances[at]
            losses += distances[slot] != rows.distances[at]
            slot += np.uint64(1)
    return not losses
