"""Hub labels of a stream: label some of its edges, and let a pass say which others are needed.

A pass that finds no violator is the certificate. Every edge then has a detour in the held graph of
at most `stretch` times its weight, so every path has, and the labels are exact for that graph.
"""

from __future__ import annotations

from itertools import count
from typing import NamedTuple

import numpy as np

from streamoracle.edges.batch import Edges, sum_error
from streamoracle.edges.survey import Survey
from streamoracle.errors import StreamOracleError
from streamoracle.methods.hub_labels.needed_edges import NeededEdgeTable
from streamoracle.methods.hub_labels.table import HubLabelTable
from streamoracle.plans.shortcuts import Shortcuts, united
from streamoracle.tables.phase import Phase, Plan

EDGE_BYTES = 200  # at the peak: as an edge, as arcs, in the contraction and in earlier outcomes

_PHASE = "labels"
_VIOLATORS = 16  # that a vertex may add in one pass, at first


class Room(NamedTuple):
    """The memory for edges and labels together, and what to say if either outgrows it."""

    size: int  # bytes
    for_labels: str
    for_edges: str


def cached_label_plan(survey: Survey, room: Room) -> Plan[None]:
    """Leave the engine with the labels of a graph that its cache holds whole."""
    table = HubLabelTable.spec(
        survey.vertices, room.size - survey.edges * EDGE_BYTES, room.for_labels
    )
    yield Phase(_PHASE, (table,), collect="nothing")


def streamed_label_plan(survey: Survey, stretch: float, room: Room) -> Plan[Shortcuts]:
    """Leave the engine with the labels of the edges that matter, and return those."""
    vertices, held, violators = survey.vertices, Edges.empty(), _VIOLATORS
    rounding = 0.0 if survey.exact_sums else sum_error(vertices)
    for number in count(1):
        reserved = (held.size + min(vertices * violators, survey.edges) // 2) * EDGE_BYTES
        if reserved > room.size:
            raise StreamOracleError(room.for_edges)
        finished, found = yield Phase(
            _PHASE,
            (HubLabelTable.spec(vertices, room.size - reserved, room.for_labels),),
            held=held,
            stream=False,
            collect="selections",
            selections=(NeededEdgeTable.spec(vertices, violators, stretch, rounding),),
        )
        needed = united(vertices, Edges.empty(), found)
        if not finished or not (added := _count_new(needed, held)):
            break
        # Where nearly every edge matters, as without weights, a fixed number takes many passes.
        if number > 1 and added > vertices * violators // 2:
            violators *= 2
        held = needed
    return Shortcuts(held, finished)


def _count_new(edges: Edges, held: Edges) -> int:
    """How many of `edges` are not held, or are lighter than the held edge between their ends."""
    if not held.size:
        return edges.size
    pairs, held_pairs = (
        each.sources.astype(np.int64) << 32 | each.targets for each in (edges, held)
    )
    order = np.argsort(held_pairs)
    twin = order[np.searchsorted(held_pairs[order], pairs).clip(max=held.size - 1)]
    return int(np.count_nonzero((held_pairs[twin] != pairs) | (edges.weights < held.weights[twin])))
