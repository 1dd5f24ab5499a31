"""Rows as plain arcs: a two-way row gives both, and a reversed row is turned round."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamoracle.edges.batch import Counts, Distances, LabelledEdges
from streamoracle.formats import arrow
from streamoracle.formats.infer.ways import BACKWARD, BOTH, FORWARD, Ways
from streamoracle.formats.input_log import Faults, InputLog, select

_COMPARED_ROWS = 2000


def as_arcs(
    edges: LabelledEdges, ways: Ways | int, costs: Sequence[Distances] = ()
) -> tuple[LabelledEdges, Counts]:
    """The arcs of the rows, in their order, and the row of each.

    `costs` are the rows' weights forward and back, if they have two. A negative one gives no arc.
    """
    count = len(edges.weights)
    weights = np.stack(costs or [edges.weights] * 2, axis=1)
    is_allowed = (np.reshape(ways, (-1, 1)) & [FORWARD, BACKWARD]) != 0
    rows, is_back = np.nonzero(is_allowed & (weights >= 0))
    ends = arrow.join([edges.sources, edges.targets])
    arcs = edges._replace(
        sources=arrow.take(ends, rows + count * is_back),
        targets=arrow.take(ends, rows + count * (1 - is_back)),
        weights=weights[rows, is_back],
        carried=None if edges.carried is None else edges.carried[rows],
    )
    return arcs, rows


def good_arcs(
    edges: LabelledEdges,
    faults: Faults,
    places: NDArray[Any] | range,
    log: InputLog,
    ways: Ways | None,
    costs: Sequence[Distances],
) -> LabelledEdges:
    """`log.good_edges`, and of a directed input their arcs."""
    good = log.good_edges(edges, faults, places)
    if not log.options.directed or (ways is None and not costs):
        return good
    kept = ~faults.dropped
    if ways is not None and not costs and not log.has_arcs:
        _note_opposite_rows(select(good, np.flatnonzero(ways[kept] == BOTH)[:_COMPARED_ROWS]), log)
    log.has_arcs = True
    return as_arcs(good, BOTH if ways is None else ways[kept], [each[kept] for each in costs])[0]


def _note_opposite_rows(two_way: LabelledEdges, log: InputLog) -> None:
    """A table cut down from OSMnx's lists both ways, but may lack the columns that show it."""
    ends = (arrow.as_text(labels).to_pylist() for labels in two_way[:2])
    weights = dict(zip(zip(*ends, strict=True), two_way.weights.tolist(), strict=True))
    differing = sum(weights.get(pair[::-1], weight) != weight for pair, weight in weights.items())
    if 10 * differing > len(weights):
        log.notice(
            "two-way rows have opposite rows of another weight, and the lesser counts both ways; "
            "if each way has its own row, drop the column of directions"
        )
