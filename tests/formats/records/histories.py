"""Series of inserts, updates and deletes, the graph that each leaves, and how Kafka compacts."""

import numpy as np
from hypothesis import strategies as st

from tests.formats.records.helpers import edge, encoded, event
from tests.support import Graph, assert_keeps_its_guarantee

VERTICES = 12
STYLES = ("tombstones", "debezium", "flattened")

_ROWS = st.tuples(st.integers(0, VERTICES - 1), st.integers(0, VERTICES - 1), st.integers(0, 30))
_CHANGES = st.tuples(st.integers(0, 24), st.one_of(_ROWS, _ROWS, st.none()))

# Each step is a row's id and its new ends and weight, or None to delete it.
histories = st.integers(0, 80).flatmap(lambda size: st.lists(_CHANGES, min_size=size, max_size=80))

# A loop on each vertex, never deleted, keeps the vertices the same without changing a distance.
LOOPS = [(100 + vertex, (vertex, vertex, 1)) for vertex in range(VERTICES)]


def as_records(history, style):
    """The key and the value of each record that a connector would write."""
    table, records = {}, []
    for number, row in history:
        before, after = table.get(number), row and edge(*row, id=number)
        table[number], key = after, encoded({"id": number})
        if style == "debezium":
            value = event("d" if not after else "u" if before else "c", before, after)
            values = [value] if after else [value | {"before": {"id": number}}, None]
        elif style == "flattened":
            values = [(after or {"id": number}) | {"__deleted": "false" if after else "true"}]
        else:
            values = [after]
        records += [(key, encoded(value)) for value in values]
    return records


def compacted(records, head):
    """After the cleaner has been over the first `head` records, and has dropped tombstones."""
    last = {key: place for place, (key, _) in enumerate(records[:head])}
    kept = [(key, value) for at, (key, value) in enumerate(records[:head]) if last[key] == at]
    return [(key, value) for key, value in kept if value is not None] + records[head:]


def final_rows(history):
    return sorted(row for row in dict(history).values() if row is not None)


def assert_is_oracle_of(oracle, history):
    rows = final_rows(history)
    sources, targets, weights = np.array(rows).T
    assert oracle.info["edges"] == len(rows)
    assert oracle.stretch_bound is not None
    assert_keeps_its_guarantee(oracle, Graph(sources, targets, weights.astype(float)).exact())
