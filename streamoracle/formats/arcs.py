"""Rows as plain arcs: a two-way row gives both, and a reversed row is turned round."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamoracle.edges.batch import Counts, Distances, LabelledEdges
from streamoracle.formats import arrow
from streamoracle.formats.faults import Faults
from streamoracle.formats.infer.ways import BACKWARD, BOTH, FORWARD, ONLY, Ways
from streamoracle.formats.input_log import BOTH_WAYS, InputLog, row_facts, select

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
    is_open = is_allowed & (weights >= 0)
    rows, is_back = np.nonzero(is_open)
    if costs:
        is_one_way = is_open[:, 0] != is_open[:, 1]
        ways = np.where(is_one_way, np.where(is_open[:, 0], FORWARD, BACKWARD) | ONLY, BOTH)
    ends = arrow.join([edges.sources, edges.targets])
    edges = edges._replace(ways=np.broadcast_to(np.asarray(ways, np.uint8), count))
    arcs = LabelledEdges(
        arrow.take(ends, rows + count * is_back),
        arrow.take(ends, rows + count * (1 - is_back)),
        weights[rows, is_back],
        edges.declared,
        *row_facts(edges, rows),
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
    if log.options.sets_pairs or log.options.replaces_rows:
        edges, costs = _with_closures(edges, faults, costs, log.options.is_keyed)
    good = log.good_edges(edges, faults, places)
    if not log.options.directed or (ways is None and not costs):
        return good
    kept = ~faults.dropped
    if ways is not None and not costs and log.is_first("opposite rows"):
        _note_opposite_rows(select(good, np.flatnonzero(ways[kept] == BOTH)[:_COMPARED_ROWS]), log)
    return as_arcs(good, BOTH if ways is None else ways[kept], [each[kept] for each in costs])[0]


def as_declared(
    batches: Iterable[LabelledEdges], is_directed: bool | None, log: InputLog
) -> Iterator[LabelledEdges]:
    """Of an input that may say if it is directed. If it is not, --directed gives both arcs."""
    if is_directed is not None:
        log.note_declaration(is_directed)
    for batch in batches:
        if is_directed is False and log.options.directed and len(batch.weights):
            log.notice(BOTH_WAYS)
            batch = as_arcs(batch, BOTH)[0]
        yield batch


def rows_of(arcs: LabelledEdges) -> Counts:
    """The number of each arc's row. The two arcs of a two-way row are neighbours."""
    if arcs.ways is None:
        return np.arange(len(arcs.weights))
    is_two_way = arcs.ways == BOTH
    return np.cumsum(~is_two_way | (np.cumsum(is_two_way) % 2 == 1)) - 1


def _with_closures(
    edges: LabelledEdges, faults: Faults, costs: Sequence[Distances], is_keyed: bool
) -> tuple[LabelledEdges, Sequence[Distances]]:
    """Among changes, a row that is closed both ways is kept, as an arc of infinite weight.

    Its way back is closed later, like that of any one-way row. In a topic nothing could do that.
    """
    if (closed := faults.closed) is None:
        return edges, costs
    faults.closed = None
    weights, forward, back = (np.where(closed, np.inf, each) for each in (edges.weights, *costs))
    return edges._replace(weights=weights), [forward, back if is_keyed else costs[1]]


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
