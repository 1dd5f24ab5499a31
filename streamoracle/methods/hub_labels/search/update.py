"""The next version in the search layout, at the cost of the rows that change it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from streamoracle.edges.batch import LabelledEdges
from streamoracle.edges.extended_names import ExtendedNames
from streamoracle.edges.names import VertexNames
from streamoracle.index.search.graph import SearchGraph
from streamoracle.index.sketch_query import Guarantee
from streamoracle.index.snapshot import Snapshot
from streamoracle.methods.hub_labels.changes import (
    Changes,
    Distinct,
    count_changes,
    describe_graph,
    distinct_after,
    finish,
    numbered_rows,
    unknown_names,
)
from streamoracle.methods.hub_labels.search.index import SearchIndex
from streamoracle.store.description import Description


def update_search(
    last: Snapshot, index: SearchIndex, batches: list[LabelledEdges], threads: int, started: float
) -> Snapshot:
    graph, names = index.graph, last.names
    if unknown := unknown_names(names, batches):
        names = ExtendedNames.of_both(names, unknown)
    rows, overridden = numbered_rows(names, batches, graph.directed)
    before = graph.weights_of(rows.sources, rows.targets)
    counts = count_changes(rows, before, before < np.inf, overridden, len(names) - len(last.names))
    changes = Changes(names, rows, before, counts)
    distinct = distinct_after(index.distinct, changes, graph.directed)

    rows = rows.take(rows.weights != before)
    if graph.has_room_for(max(rows.size, 1), len(names)):
        graph = graph.changed(rows, len(names))
    else:
        names, numbers = names.in_order()
        graph = graph.merged(rows, numbers, threads)
    description = describe_graph(last.description, changes, distinct)
    return searching(last, names, graph, description, changes, started)


def searching(
    last: Snapshot,
    names: VertexNames,
    graph: SearchGraph,
    description: Description,
    changes: Changes,
    started: float,
) -> Snapshot:
    """Make the version after `last`, in the search layout."""
    distinct = Distinct(description.edges, int(description.fingerprint, 16))
    description = replace(description, entries=2 * description.edges, fresh_entries=None)
    index = SearchIndex(names, lambda: graph, Guarantee.of(description), distinct)
    return Snapshot(
        finish(description, changes, "search", started), names, index, last.extras, last.name
    )
