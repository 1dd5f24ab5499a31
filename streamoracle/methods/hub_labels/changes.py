"""What some rows of changes make of a network."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamoracle.edges.batch import (
    MISSING,
    Distances,
    Edges,
    LabelledEdges,
    Vertices,
    lower_end_first,
    pairs_of,
)
from streamoracle.edges.names import VertexNames
from streamoracle.methods.hub_labels.network import Network


class Changed(NamedTuple):
    names: VertexNames
    network: Network
    numbers: Vertices | None  # that the old vertices now have; None if there are no new ones
    rows: Edges  # the last for each pair, in the new numbers
    before: Distances  # the weight that each row's pair had; infinite if none
    added: Edges  # the rows that are new pairs
    counts: dict[str, int]  # for the description


def apply_changes(
    names: VertexNames, network: Network, changes: Iterable[LabelledEdges]
) -> Changed:
    batches, numbers = list(changes), None
    vertices = len(names)
    columns = [
        each for batch in batches for each in (*batch[:2], batch.declared) if each is not None
    ]
    if unknown := [each for each in columns if MISSING in names.find_known(each)]:
        names, numbers = names.including(
            _take(each, names.find_known(each) == MISSING) for each in unknown
        )
        sources, targets, weights = network.edges
        network = Network(
            len(names), Edges(numbers[sources], numbers[targets], weights), network.directed
        )
    rows = Edges.join(
        [Edges(names.find_all(u), names.find_all(v), w + 0.0) for u, v, w, *_ in batches]
    )
    rows, overridden = _last_of_each_pair(rows, network.directed)

    places, is_known = network.locate(rows)
    before, weights = np.full(rows.size, np.inf), network.edges.weights.copy()
    before[is_known], weights[places[is_known]] = weights[places[is_known]], rows.weights[is_known]
    network, is_new = network.with_weights(weights), ~is_known & (rows.weights < np.inf)
    added = rows.take(is_new)
    if added.size:
        edges = (
            np.insert(old, places[is_new], new)  # type: ignore[call-overload]
            for old, new in zip(network.edges, added, strict=True)
        )
        network = Network(network.vertices, Edges(*edges), network.directed)
    is_open, differs = rows.weights < np.inf, rows.weights != before
    counts = {
        "reweighted": differs & is_known & is_open,
        "closed": differs & ~is_open,
        "added": is_new,
        "not_there": ~is_known & ~is_open,
    }
    totals = {name: int(np.count_nonzero(each)) for name, each in counts.items()}
    totals |= {"overridden": overridden, "new_vertices": len(names) - vertices}
    return Changed(names, network, numbers, rows, before, added, totals)


def _take(column: Any, chosen: NDArray[np.bool_]) -> Any:
    return column.take(np.flatnonzero(chosen))


def _last_of_each_pair(rows: Edges, directed: bool) -> tuple[Edges, int]:
    """In the order of a network's edges. Also counts the earlier rows with another weight."""
    if not directed:
        rows = lower_end_first(rows)
    order = np.argsort(pairs := pairs_of(rows))
    firsts = np.flatnonzero(np.diff(pairs[order].view(np.int64), prepend=-1))
    overridden = 0
    if len(firsts) < rows.size:
        lasts = np.maximum.reduceat(order, firsts)
        counting = rows.weights[lasts].repeat(np.diff(firsts, append=rows.size))
        overridden, order = int(np.count_nonzero(rows.weights[order] != counting)), lasts
    rows = rows.take(order)
    return rows.take(rows.sources != rows.targets), overridden
