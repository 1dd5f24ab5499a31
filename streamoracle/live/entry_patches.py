"""A patch as blobs: its changes in pieces, by vertex, and a heading that lists them."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import cramjam
import numpy as np

from streamoracle.compute.threads import map_ahead
from streamoracle.edges.batch import narrowest
from streamoracle.edges.bundle import Arrays, Bundle
from streamoracle.edges.names import VertexNames
from streamoracle.kafka.wire.blobs import Blob
from streamoracle.store.patch import Changes, Patch

_PIECE_CHANGES = 1 << 16
_IN_FLIGHT = 3
_PACKED = {"vertices": "<u4", "rows": "u1", "hubs": "<u4"}  # which repeat a great deal


def write_patch(
    write: Callable[[bytes], Blob], patch: Patch, header: dict[str, Any]
) -> tuple[Blob, list[Blob]]:
    """Returns the heading, and the pieces that lie before it."""
    changes = patch.changes
    cuts = pairwise([*range(0, len(changes.vertices), _PIECE_CHANGES), len(changes.vertices)])
    pieces = [changes.take(slice(*cut)) for cut in cuts]
    blobs = list(map_ahead(lambda piece: write(_encode(piece)), pieces, _IN_FLIGHT))
    listed = [
        [int(piece.vertices[0]), int(piece.vertices[-1]), blob]
        for piece, blob in zip(pieces, blobs, strict=True)
    ]
    arrays: Arrays = {"vertices": patch.vertices, "levels": patch.levels, "columns": patch.columns}
    heading = Bundle({**header, "pieces": listed}, arrays | patch.labels.to_arrays())
    return write(heading.to_bytes()), blobs


def read_patch(
    read: Callable[[list[Any]], Bundle], heading: Bundle, run: tuple[int, int] | None = None
) -> Patch:
    """With a `run` of earlier vertices, only the changes that `Patch.apply` needs for it."""
    header, arrays = heading
    new = arrays["vertices"], arrays["levels"], arrays["columns"]
    patch = Patch(VertexNames.from_arrays(arrays), *new, Changes.join([]))
    start, stop = (0, 2**31) if run is None else patch.span(*run)
    blobs = [blob for first, last, blob in header["pieces"] if first < stop and last >= start]
    pieces = map_ahead(lambda blob: _decode(read(blob)), blobs, _IN_FLIGHT if len(blobs) > 1 else 1)
    return patch._replace(changes=Changes.join(list(pieces)).of_vertices(start, stop))


def _encode(changes: Changes) -> bytes:
    columns = {name: getattr(changes, name).astype(kind) for name, kind in _PACKED.items()}
    arrays = {
        name: np.asarray(cramjam.lz4.compress_block(each.tobytes()))
        for name, each in columns.items()
    }
    return Bundle({}, arrays | {"distances": narrowest(changes.distances)}).to_bytes()


def _decode(piece: Bundle) -> Changes:
    columns = {
        name: np.array(cramjam.lz4.decompress_block(piece.arrays[name].data)).view(kind)
        for name, kind in _PACKED.items()
    }
    return Changes(**columns, distances=piece.arrays["distances"].astype(np.float64))
