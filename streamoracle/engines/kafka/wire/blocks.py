"""Rows of a table as bytes, for transfers and checkpoints. Bytes cost more than narrowing them."""

from __future__ import annotations

import cramjam
import numpy as np

from streamoracle.edges.batch import narrowest
from streamoracle.edges.bundle import Bundle
from streamoracle.edges.entries import Rows
from streamoracle.errors import InputError
from streamoracle.tables.phase import Block


def encode_block(block: Block) -> bytes:
    """The rows must be compact."""
    table, first, (_, size, hubs, distances) = block
    arrays = {
        "size": size.astype(np.uint32),
        # Neighbouring rows share most of their hubs, and top-level rows all of them.
        "hubs": np.asarray(cramjam.lz4.compress_block(hubs.astype("<u4").tobytes())),
        "distances": narrowest(distances),
    }
    return Bundle({"table": table, "first": first}, arrays).to_bytes()


def decode_block(data: bytes) -> Block:
    header, arrays = Bundle.from_bytes(data, "a block of table rows")
    hubs = np.array(cramjam.lz4.decompress_block(arrays["hubs"].data)).view("<u4")
    size, distances = arrays["size"].astype(np.int64), arrays["distances"].astype(np.float64)
    if not size.sum() == len(hubs) == len(distances):
        raise InputError("a block of table rows is damaged: its arrays differ in length")
    return Block(header["table"], header["first"], Rows.from_sizes(size, hubs, distances))
