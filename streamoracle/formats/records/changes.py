"""What a batch of records says, a row for each edge that it sets or deletes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamoracle.edges.batch import Counts, LabelledEdges
from streamoracle.formats import arrow
from streamoracle.formats.arrow import Array
from streamoracle.formats.faults import Faults
from streamoracle.formats.identities import of_ends
from streamoracle.formats.ids import two_sided
from streamoracle.formats.input_log import select

# The kinds of row. A vertex is held as a loop. CLOSED is a road of pgRouting's that cannot be taken
# in either direction. TRUNCATE deletes all that came before it. The order matters: kinds above
# VERTEX add nothing to the graph, and those from DELETE on need no ends.
EDGE, VERTEX, CLOSED, DELETE, TRUNCATE = range(5)

Causes = dict[int, str]  # why each bad record is bad, by its index in the batch
UNSKIPPABLE = "; skipping it would leave the graph wrong"  # ends the cause of a real change

# What a changelog needs of a row's record, with zero for unknown: Debezium's table and place
# in the database's log, whether the row updates an edge that must be there, and the key as written.
# Where it goes by the ends, also a hash of the row's own id, and whether that surely names rows.
ORIGIN = np.dtype(
    {
        "names": ["table", "position", "is_update", "spelling", "row_id", "names_rows"],
        "formats": ["u4", "u8", "?", "u4", "u4", "?"],
    }
)


class Changes(NamedTuple):
    records: Counts  # the index of each row's record in the batch
    kinds: NDArray[np.int8]
    edges: LabelledEdges  # arbitrary for a deletion that does not go by its ends
    identities: Array | None = None  # of the edge that each row is about, in a changelog
    origins: NDArray[Any] | None = None  # an ORIGIN a row, only as the parser gives them

    @classmethod
    def of_edges(cls, records: Counts, edges: LabelledEdges) -> Changes:
        return cls(records, np.full(len(records), EDGE, np.int8), edges)

    @classmethod
    def of_graph(cls, graph: LabelledEdges) -> Changes:
        """A row for each edge and for each declared vertex, as if all came in one record."""
        edges = cls.of_edges(np.zeros(len(graph.weights), np.int64), graph._replace(declared=None))
        if graph.declared is None:
            return edges
        count = len(graph.declared)
        loops = LabelledEdges(graph.declared, graph.declared, np.zeros(count))
        vertices = cls(np.zeros(count, np.int64), np.full(count, VERTEX, np.int8), loops)
        return merge([vertices, edges])

    @classmethod
    def of_deletions(cls, records: Counts, identities: Array | None) -> Changes:
        nothing = np.zeros(len(records), np.int64)
        edges = LabelledEdges(nothing, nothing, np.zeros(len(records)))
        return cls(records, np.full(len(records), DELETE, np.int8), edges, identities)

    def take(self, rows: NDArray[Any]) -> Changes:
        identities = None if self.identities is None else arrow.take(self.identities, rows)
        return Changes(self.records[rows], self.kinds[rows], select(self.edges, rows), identities)

    def by_ends(self, *, bipartite: bool, directed: bool | None) -> Changes:
        """With the two ends as each row's identity."""
        edges = two_sided(self.edges) if bipartite else self.edges
        return self._replace(identities=of_ends(edges.sources, edges.targets, bool(directed)))

    def with_closures(self) -> Changes:
        """With an edge of infinite weight for each row that is closed."""
        is_closed = self.kinds == CLOSED
        edges = self.edges._replace(weights=np.where(is_closed, np.inf, self.edges.weights))
        return self._replace(kinds=np.where(is_closed, np.int8(EDGE), self.kinds), edges=edges)

    def graph(self) -> LabelledEdges:
        """The edges and the vertices among the rows."""
        if (is_edge := self.kinds == EDGE).all():
            return self.edges
        vertices = np.flatnonzero(self.kinds == VERTEX)
        declared = arrow.take(self.edges.sources, vertices) if len(vertices) else None
        return select(self.edges, np.flatnonzero(is_edge))._replace(declared=declared)


def ways_of(edges: LabelledEdges) -> NDArray[np.uint8]:
    """With 0 where a row has not said."""
    return np.zeros(len(edges.weights), np.uint8) if edges.ways is None else edges.ways


def good_rows(changes: Changes, faults: Faults, causes: Causes) -> Changes:
    """Without the records that have a bad row. Those are added to `causes`."""
    if not faults.bad.any():
        return changes
    for row in np.flatnonzero(faults.bad).tolist():
        causes.setdefault(int(changes.records[row]), faults.cause(row))
    return changes.take(np.flatnonzero(~np.isin(changes.records, changes.records[faults.bad])))


def merge(parts: Sequence[Changes]) -> Changes:
    """The rows in the order of their records. Either all parts have identities, or none."""
    parts = [part for part in parts if len(part.records)]
    if not parts:
        return Changes.of_deletions(np.empty(0, np.int64), None)
    if len(parts) == 1:
        return parts[0]
    records, kinds, edges, identities, _ = zip(*parts, strict=True)
    sources, targets, weights, *_ = zip(*edges, strict=True)
    graph = LabelledEdges(arrow.join(sources), arrow.join(targets), np.concatenate(weights))
    if any(each.ways is not None for each in edges):
        graph = graph._replace(ways=np.concatenate(list(map(ways_of, edges))))
    joined = Changes(
        np.concatenate(records),
        np.concatenate(kinds),
        graph,
        None if identities[0] is None else arrow.join(identities),
    )
    return joined.take(np.argsort(joined.records, kind="stable"))
