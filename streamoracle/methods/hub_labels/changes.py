"""Rows of changes in vertex numbers, and what they make of a network and of its description."""

from __future__ import annotations

import hashlib
import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamoracle.controller.ledger import Step
from streamoracle.edges.batch import (
    MISSING,
    Distances,
    Edges,
    LabelColumn,
    LabelledEdges,
    Vertices,
    lower_end_first,
    pairs_of,
)
from streamoracle.edges.names import VertexNames
from streamoracle.edges.survey import edge_hashes
from streamoracle.methods.hub_labels.network import Network
from streamoracle.store.description import Description


class Distinct(NamedTuple):
    """The count and the fingerprint of a graph's edges, with each pair once."""

    edges: int
    fingerprint: int


class Changes(NamedTuple):
    names: VertexNames  # with the new vertices
    rows: Edges  # the last for each pair, in the new numbers
    before: Distances  # the weight that each row's pair had; infinite if none
    counts: dict[str, int]  # for the description


class Changed(NamedTuple):
    changes: Changes
    network: Network
    numbers: Vertices | None  # that the old vertices now have; None if there are no new ones
    added: Edges  # the rows that are new pairs


def unknown_names(names: VertexNames, batches: list[LabelledEdges]) -> list[LabelColumn]:
    columns = (
        each for batch in batches for each in (*batch[:2], batch.declared) if each is not None
    )
    unknown = (each.take(np.flatnonzero(names.find_known(each) == MISSING)) for each in columns)
    return list(filter(len, unknown))


def numbered_rows(
    names: VertexNames, batches: list[LabelledEdges], directed: bool
) -> tuple[Edges, int]:
    """Keep the last row of each pair. Also counts the earlier rows with another weight."""
    rows = [Edges(names.find_all(u), names.find_all(v), w + 0.0) for u, v, w, *_ in batches]
    return _last_of_each_pair(Edges.join(rows), directed)


def count_changes(
    rows: Edges, before: Distances, is_known: NDArray[np.bool_], overridden: int, new_vertices: int
) -> dict[str, int]:
    is_open, differs = rows.weights < np.inf, rows.weights != before
    kinds = {
        "reweighted": differs & is_known & is_open,
        "closed": differs & ~is_open,
        "added": ~is_known & is_open,
        "not_there": ~is_known & ~is_open,
    }
    counts = {name: int(np.count_nonzero(each)) for name, each in kinds.items()}
    return counts | {"overridden": overridden, "new_vertices": new_vertices}


def apply_changes(names: VertexNames, network: Network, batches: list[LabelledEdges]) -> Changed:
    vertices, numbers = len(names), None
    if unknown := unknown_names(names, batches):
        names, numbers = names.including(unknown)
        sources, targets, weights = network.edges
        network = Network(
            len(names), Edges(numbers[sources], numbers[targets], weights), network.directed
        )
    rows, overridden = numbered_rows(names, batches, network.directed)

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
    counts = count_changes(rows, before, is_known, overridden, len(names) - vertices)
    return Changed(Changes(names, rows, before, counts), network, numbers, added)


def distinct_after(old: Distinct, changes: Changes, directed: bool) -> Distinct:
    names, rows, before, _ = changes
    keys = names.keys_of(rows.sources), names.keys_of(rows.targets)
    new, gone = (int(edge_hashes(*keys, each, directed).sum()) for each in (rows.weights, before))
    edges = int(np.count_nonzero(rows.weights < np.inf) - np.count_nonzero(before < np.inf))
    return Distinct(old.edges + edges, (old.fingerprint + new - gone) % 2**64)


def describe_graph(old: Description, changes: Changes, distinct: Distinct) -> Description:
    """From here on the edges are the distinct open ones, whatever the stream had repeated."""
    names, rows, before, counts = changes
    weights = rows.weights[is_open := rows.weights < np.inf]
    are_whole = (weights == np.floor(weights)) & (weights * len(names) < 2**52)
    is_as_connected = not counts["new_vertices"] and (is_open == (before < np.inf)).all()
    return replace(
        old,
        vertices=len(names),
        edges=distinct.edges,
        fingerprint=f"{distinct.fingerprint:016x}",
        whole_distances=old.whole_distances and bool(are_whole.all()),
        decimals=None,
        outside_largest_component=old.outside_largest_component if is_as_connected else None,
        labelled_edges=distinct.edges,
        cached_edges=distinct.edges,
        updates=old.updates + 1,
        changes=counts,
        passes=0,
        kafka=None,
    )


def finish(new: Description, changes: Changes, order: str, started: float) -> Description:
    """Give an updated oracle its id and its ledger. `order` tells one graph's indexes apart."""
    content = f"{new.fingerprint} {changes.names.key_sum} {order} {new.slack}{new.extras_id or ''}"
    seconds = time.perf_counter() - started
    updates = int(np.count_nonzero(changes.rows.weights != changes.before))
    step = Step(None, "update", changes.rows.size, updates, new.entries, new.edges, seconds)
    return replace(
        new,
        id=hashlib.sha256(content.encode()).hexdigest()[:16],
        seconds=round(seconds, 3),
        ledger=[step._asdict()],
    )


def _last_of_each_pair(rows: Edges, directed: bool) -> tuple[Edges, int]:
    """The result is in the order of a network's edges."""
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
