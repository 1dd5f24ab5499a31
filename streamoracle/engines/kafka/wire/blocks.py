"""Rows of a table as bytes, for transfers and checkpoints, narrowed and compressed."""

from __future__ import annotations

from collections.abc import Sequence

import cramjam
import numpy as np
from numpy.typing import NDArray

from streamoracle.compute.jit import kernel
from streamoracle.edges.batch import Vertices
from streamoracle.edges.bundle import Bundle
from streamoracle.edges.entries import Rows
from streamoracle.edges.runs import offsets_of
from streamoracle.errors import InputError
from streamoracle.tables.phase import Block


def encode_block(block: Block) -> bytes:
    return encode_tables([block.rows], block.table, block.first)


def encode_tables(tables: Sequence[Rows], table: int = 0, first: int = 0) -> bytes:
    """The same vertices' rows in some tables, as one block: one table's after another's."""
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
    arrays = {"size": size, "hubs": compressed, "distances": distances}
    return Bundle({"table": table, "first": first}, arrays).to_bytes()


def decode_tables(data: bytes, count: int) -> list[Rows]:
    rows = decode_block(data).rows
    each = len(rows.size) // count
    return [rows.section(table * each, (table + 1) * each) for table in range(count)]


def decode_block(data: bytes) -> Block:
    header, arrays = Bundle.from_bytes(data, "a block of table rows")
    hubs = np.asarray(cramjam.lz4.decompress_block(arrays["hubs"].data)).view("<u4")
    size, distances = arrays["size"].astype(np.int64), arrays["distances"].astype(np.float64)
    if not size.sum() == len(hubs) == len(distances):
        raise InputError("a block of table rows is damaged: its arrays differ in length")
    return Block(header["table"], header["first"], Rows.from_sizes(size, hubs, distances))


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
