"""From the rows of pruned labels to stored sketches."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from streamoracle.compute.threads import map_ahead
from streamoracle.controller.engine import Fetch
from streamoracle.edges.runs import runs_of
from streamoracle.methods.hub_labels.network import Network
from streamoracle.store.packing import pack_labels
from streamoracle.store.sketches import Sketches

_SAMPLED_RUNS, _RUN_VERTICES = 8, 64
_MOST_DENSE = 512
_DENSE_SHARE = 0.4  # a dense column is smaller above 50% fill, and faster a little below that

ReadBlocks = Callable[[Sequence[range]], Iterator[Fetch]]


def sketch_blocks(
    read: ReadBlocks, network: Network, step: int, whole: bool, threads: int
) -> Iterator[Sketches]:
    """All vertices' sketches in order, `step` at a time. They are narrow if `whole` and short."""
    dense, sides = _dense_hubs(read, network.vertices), network.sides

    def packed(fetch: Fetch) -> Sketches:
        top, offsets, entries = pack_labels(fetch()[0], dense, whole)
        return Sketches(top.reshape(len(top) // sides, dense * sides), offsets, entries)

    return map_ahead(packed, read(runs_of(network.vertices, step)), min(threads, 4))


def _dense_hubs(read: ReadBlocks, vertices: int) -> int:
    """How many of the first hubs are in enough labels to be stored as columns."""
    blocks = runs_of(vertices, max(vertices // _SAMPLED_RUNS, _RUN_VERTICES))
    runs = [fetch()[0].compact() for fetch in read([block[:_RUN_VERTICES] for block in blocks])]
    hubs = np.concatenate([run.hubs[run.hubs < _MOST_DENSE] for run in runs])
    shares = np.bincount(hubs) / sum(len(run.size) for run in runs)
    return int(np.argmax(np.cumsum([0, *(shares - _DENSE_SHARE)])))
