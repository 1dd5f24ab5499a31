"""Hub labels of a stream: label some of its edges, and let a pass say which others are needed.

A pass that finds no violator is the certificate. Every edge then has a detour in the held graph of
at most `stretch` times its weight, so every path has, and the labels are exact for that graph.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import count
from typing import NamedTuple

from streamoracle.edges.batch import Edges, sum_error
from streamoracle.edges.survey import Survey
from streamoracle.errors import StreamOracleError
from streamoracle.methods.hub_labels.choice import Choice
from streamoracle.methods.hub_labels.held_edges import HeldEdgeTable
from streamoracle.methods.hub_labels.needed_edges import KeptEdgeTable, ViolatorTable
from streamoracle.methods.hub_labels.network import Network
from streamoracle.methods.hub_labels.pruned.table import PrunedTable
from streamoracle.methods.hub_labels.tree.table import TreeTable
from streamoracle.plans.shortcuts import united
from streamoracle.tables.links import in_order
from streamoracle.tables.phase import Phase, Plan

EDGE_BYTES = 200  # at the peak: as an edge, as arcs, in the contraction and in earlier outcomes

PHASE = "labels"
_VIOLATORS = 16  # that a vertex may add in one pass, at first


class Room(NamedTuple):
    """The memory for edges and labels together, and what to say if either outgrows it."""

    size: int  # bytes
    for_labels: str
    for_edges: str
    search: Choice | None = None  # what to do if the edges outgrow it, unless that is an error


class Labelled(NamedTuple):
    """Pruned labels stay with the engine. Tree labels are quickly made from these."""

    network: Network
    choice: Choice
    finished: bool = True  # False if the budget of passes ran out first


Choose = Callable[[Network, int], Choice]  # given so many bytes


def cached_label_plan(survey: Survey, room: Room, choose: Choose) -> Plan[Labelled]:
    """For a graph that the engine's cache holds whole."""
    held = (HeldEdgeTable.spec(survey.vertices),)
    _, (edges,), _ = yield Phase("edges", (), collect="selections", selections=held)
    network = Network(survey.vertices, Edges(*edges), survey.directed)
    choice = choose(network, left := room.size - survey.edges * EDGE_BYTES)
    if choice.layout == "pruned":
        pruned = PrunedTable.spec(survey.vertices, left, room.for_labels)
        yield Phase(PHASE, (pruned,), collect="nothing")
    return Labelled(network, choice)


def streamed_label_plan(
    survey: Survey, stretch: float, room: Room, choose: Choose
) -> Plan[Labelled]:
    """For the edges that matter."""
    vertices, held, violators = survey.vertices, Edges.empty(), _VIOLATORS
    rounding = 0.0 if survey.exact_sums else sum_error(vertices)
    for number in count(1):
        reserved = (held.size + min(vertices * violators, survey.edges) // 2) * EDGE_BYTES
        if (left := room.size - reserved) < 0:
            if room.search is None:
                raise StreamOracleError(room.for_edges)
            return Labelled(Network(vertices, held, survey.directed), room.search)
        network = Network(vertices, held, survey.directed)
        choice = choose(network, left // 2)  # the engine and the writer each make tree labels
        if choice.layout == "search":  # which needs all edges, and not just those held
            return Labelled(network, choice._replace(graph=None))
        pruned = PrunedTable.spec(vertices, left, room.for_labels)
        finished, found, _ = yield Phase(
            PHASE,
            (TreeTable.spec(choice.tree) if choice.tree else pruned,),
            held=held,
            stream=False,
            collect="selections",
            selections=(
                KeptEdgeTable.spec(vertices, rounding),
                ViolatorTable.spec(vertices, violators, stretch, rounding),
            ),
        )
        needed = in_order(united(vertices, Edges.empty(), found, survey.directed))
        if not finished or not (added := _count_new(needed, network)):
            break
        # Where nearly every edge matters, as without weights, a fixed number takes many passes.
        if number > 1 and added > vertices * violators // 2:
            violators *= 2
        held = needed
    return Labelled(network, choice, finished)


def _count_new(edges: Edges, held: Network) -> int:
    """How many of `edges` are not held, or are lighter than the held edge between their ends."""
    places, is_held = held.locate(edges)
    return edges.size - int((edges.weights[is_held] >= held.edges.weights[places[is_held]]).sum())
