"""Where a changelog goes by the two ends, and those do not say all that a row means.

A row that makes a street one-way closes the way back, if that belonged to a two-way row. And two
rows of a database may have the same ends, so that one would replace or delete the other.
Both rules work on a changelog's stored rows, which may be any run of its changes.
"""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from streamoracle.edges.batch import Counts
from streamoracle.edges.hashing import mix
from streamoracle.edges.numbering import label_keys
from streamoracle.formats import arrow
from streamoracle.formats.arrow import Mask, to_numpy
from streamoracle.formats.identities import of_ends
from streamoracle.formats.infer.ways import BOTH, ONLY
from streamoracle.formats.records.changes import CLOSED, DELETE, EDGE
from streamoracle.formats.records.spill import (
    RecordBatch,
    are_greatest,
    filtered,
    greatest,
    with_column,
)

NO_WAY = ONLY  # in the column "way": the row only says that a two-way street has lost this arc


def ways_back(one_way: RecordBatch) -> RecordBatch:
    """A NO_WAY row for the opposite of each of these arcs."""
    names, count = of_ends(one_way["target"], one_way["source"], directed=True), len(one_way)
    changed = {
        "identity": names.view(pa.large_binary()),
        "source": one_way["target"],
        "target": one_way["source"],
        "hash": arrow.from_numpy(mix(label_keys(names)).astype(np.uint32)),
        "kind": arrow.from_numpy(np.full(count, CLOSED, np.int8)),
        "way": arrow.from_numpy(np.full(count, NO_WAY, np.uint8)),
    }
    columns = [changed.get(name, one_way[name]) for name in one_way.schema.names]
    return pa.record_batch(columns, schema=one_way.schema)


def with_ways_closed(rows: RecordBatch, groups: Counts) -> RecordBatch:
    """A NO_WAY row is used up if its group has another row. Otherwise it waits for earlier ones."""
    ways, sequence = to_numpy(rows["way"]), to_numpy(rows["sequence"])
    is_no_way = ways == NO_WAY
    last_arc = greatest(groups, np.where(is_no_way, -1, sequence))
    is_closed = (ways == BOTH) & (greatest(groups, np.where(is_no_way, sequence, -1)) > last_arc)
    kinds = np.where(is_closed & (sequence == last_arc), np.int8(CLOSED), to_numpy(rows["kind"]))
    return filtered(with_column(rows, "kind", kinds), ~is_no_way | (last_arc < 0))


def with_displaced(rows: RecordBatch, groups: Counts) -> RecordBatch:
    """Each row with what its group's changes show about its ids.

    That is the group's first id, the least weight that a row with another id has displaced, and
    whether a deletion has shown that the ids name rows, and not events.
    """
    sequence, kinds, weights, firsts, lasts, displaced, names_rows = (
        to_numpy(rows[name])
        for name in ("sequence", "kind", "weight", "first_id", "last_id", "displaced", "names_rows")
    )
    order = np.lexsort((sequence, groups))
    follows = (np.diff(groups[order]) == 0) & (np.diff(sequence[order]) > 0)
    earlier, later = order[:-1][follows], order[1:][follows]
    first_of_group = greatest(groups, np.where(are_greatest(groups, -sequence), firsts, 0))
    have_ids = (kinds[earlier] == EDGE) & (lasts[earlier] > 0) & (firsts[later] > 0)
    is_known = (lasts[later] == lasts[earlier]) | (lasts[later] == first_of_group[later])
    names_rows[later[have_ids & is_known & (kinds[later] == DELETE)]] = 1
    lost, least = earlier[have_ids & (lasts[earlier] != firsts[later])], np.full(len(rows), np.inf)
    np.minimum.at(least, np.append(groups, groups[lost]), np.append(displaced, weights[lost]))
    rows = with_column(rows, "first_id", first_of_group)
    rows = with_column(rows, "displaced", least[groups])
    return with_column(rows, "names_rows", greatest(groups, names_rows))


def are_in_doubt(rows: RecordBatch) -> Mask:
    """Whether a displaced row, which may still be in the database, would be the lighter edge."""
    weights = np.where(to_numpy(rows["kind"]) == EDGE, to_numpy(rows["weight"]), np.inf)
    return (to_numpy(rows["names_rows"]) > 0) & (to_numpy(rows["displaced"]) < weights)
