"""Writing the next version of an oracle file from the last one and a patch.

It is a copy, at the speed of memory, in which only the blocks that change are looked into. So each
version is a plain file, and one that is open stays valid.
"""

from __future__ import annotations

from typing import IO

from streamoracle.compute.threads import map_ahead
from streamoracle.edges.names import VertexNames
from streamoracle.store.description import Description
from streamoracle.store.extras import Extras
from streamoracle.store.file import OracleFile
from streamoracle.store.patch import Patch
from streamoracle.store.sketches import NARROW, Sketches
from streamoracle.store.writer import OracleWriter

_BLOCK_BYTES = 1 << 21


def write_patched(
    stream: IO[bytes], file: OracleFile, patch: Patch, description: Description
) -> None:
    sketches, labels = file.sketches, VertexNames.from_arrays(file.arrays)
    step = max(1, _BLOCK_BYTES * len(labels) // len(file.buffer))

    def block(first: int) -> Sketches:
        return patch.apply(sketches.section(first, first + step), first, len(labels))

    writer = OracleWriter(stream, patch.apply_to_labels(labels, 0))
    writer.add({"levels": patch.apply_to_levels(file.arrays["levels"])})
    firsts = range(0, len(labels), step)
    writer.write_sketches(lambda: map_ahead(block, firsts, 2), sketches.top.dtype == NARROW)
    writer.add(Extras.from_arrays(file.description, file.arrays).to_arrays())
    writer.finish(description)
