"""Small change feeds, each with its options and the arcs that it leaves, worked out on paper."""

from typing import NamedTuple

from tests.formats.records.helpers import edge, event

IN_DATA = {"source": "data.source", "target": "data.target"}
MAXWELL = {"delete_when": "type=delete", **IN_DATA}
COCKROACH = {"delete_when": "after=null", "source": "after.source", "target": "after.target"}


class Feed(NamedTuple):
    records: list  # of a key and a value
    options: dict
    edges: list | str  # or the words of a refusal


def unkeyed(*values):
    return [(None, value) for value in values]


def maxwell(kind, row, **old):
    return {"database": "d", "table": "roads", "type": kind, "ts": 1, "data": row, **old}


def cloud_event(data, **more):
    return {"specversion": "1.0", "id": "e1", "source": "/db", "type": "row", "data": data, **more}


AB, BC = edge("a", "b", 1, id=1), edge("b", "c", 5, id=2)
XY, YZ = {"from": "x", "to": "y", "km": 4}, {"from": "y", "to": "z", "km": 6}
P7, P8 = edge("p", "q", 3, road_id=7), edge("p", "q", 8, road_id=8)
MOVED = unkeyed(
    maxwell("insert", AB),
    maxwell("insert", BC),
    maxwell("update", edge("a", "c", 9, id=1), old={"target": "b", "weight": 1}),
)
WRAPPED = [event("c", after=XY), event("c", after=YZ), event("d", XY)]
TWO_ROWS = unkeyed(event("c", after=P7), event("c", after=P8), event("d", P8))
FLAT_ROWS = unkeyed(
    *(edge("p", "q", w, id=n, op=op) for n, w, op in [(7, 3, "add"), (8, 8, "add"), (7, 3, "del")])
)
LOG = {"changelog": True}

FEEDS = {
    "a later speed": Feed(
        unkeyed(edge("a", "b", 51), edge("a", "b", speed_kmh=5)),
        LOG,
        "weighed by 'weight', but this has 'speed_kmh'",
    ),
    "a nested speed": Feed(
        unkeyed(edge("a", "b", 51), edge("a", "b", traffic={"speed": 5})), LOG, "'traffic.speed'"
    ),
    "a speed before the weights": Feed(
        unkeyed(edge("a", "b", speed_kmh=5), edge("b", "c", 51)), LOG, "earlier records have"
    ),
    "a later length": Feed(
        unkeyed(edge("a", "b", travel_time=51), edge("a", "b", travel_time=60, length=520)),
        LOG,
        [("a", "b", 60)],
    ),
    "a later length in an event": Feed(
        unkeyed(
            *(
                event("c", after=edge("a", "b", minutes=m, **x))
                for m, x in [(1, {}), (2, {"km": 9})]
            )
        ),
        {},
        [("a", "b", 2)],
    ),
    "a plain weight under another option": Feed(
        unkeyed(edge("a", "b", travel_time=5, length=70), edge("b", "c", 2)),
        {"weight": "travel_time"},
        [("a", "b", 5), ("b", "c", 2)],
    ),
    "Maxwell's old weight": Feed(
        unkeyed(maxwell("insert", AB), maxwell("update", AB | {"weight": 30}, old={"weight": 1})),
        MAXWELL,
        [("a", "b", 30)],
    ),
    "Maxwell's old weight, with the ends in the key": Feed(
        [("a,b", maxwell("update", {"km": 30}, old={"km": 1}))], LOG, [("a", "b", 30)]
    ),
    "Maxwell's one-way streets": Feed(
        unkeyed(maxwell("insert", AB | {"oneway": "no"}), maxwell("insert", BC | {"oneway": "-1"})),
        MAXWELL | {"directed": True},
        [("a", "b", 1), ("b", "a", 1), ("c", "b", 5)],
    ),
    "a street that turns one-way": Feed(
        unkeyed(AB | {"oneway": "no"}, AB | {"oneway": "yes"}, BC, edge("c", "b", 2, oneway="yes")),
        LOG | {"directed": True},
        [("a", "b", 1), ("b", "c", 5), ("c", "b", 2)],
    ),
    "Maxwell's moved row": Feed(MOVED, MAXWELL, [("a", "c", 9), ("b", "c", 5)]),
    "the same by its id": Feed(MOVED, MAXWELL | {"key": "data.id"}, [("a", "c", 9), ("b", "c", 5)]),
    "a key beside the ends": Feed(
        unkeyed(cloud_event(AB), cloud_event(BC), cloud_event(AB | {"weight": 2})),
        IN_DATA | {"key": "id"},
        [("a", "b", 2), ("b", "c", 5)],
    ),
    "Maxwell's bootstrap": Feed(
        unkeyed(
            maxwell("bootstrap-start", {}),
            maxwell("bootstrap-insert", AB),
            maxwell("bootstrap-complete", {}),
        ),
        MAXWELL,
        [("a", "b", 1)],
    ),
    "CockroachDB's resolved": Feed(
        [([1], {"after": AB}), (None, {"resolved": "15.0"}), ([2], {"after": BC})],
        COCKROACH,
        [("a", "b", 1), ("b", "c", 5)],
    ),
    "Debezium in CloudEvents": Feed(
        list(zip(["x,y", "y,z", "x,y"], map(cloud_event, WRAPPED), strict=True)),
        {},
        [("y", "z", 6)],
    ),
    "Debezium's own CloudEvents": Feed(
        unkeyed(
            *(
                cloud_event(
                    {"schema": {}, "payload": {part: each[part] for part in ("before", "after")}},
                    iodebeziumop=each["op"],
                )
                for each in WRAPPED
            )
        ),
        {},
        [("y", "z", 6)],
    ),
    "two rows for a pair": Feed(TWO_ROWS, {}, "several rows with different ids.*--key"),
    "the same by their ids": Feed(TWO_ROWS, {"key": "road_id"}, [("p", "q", 3)]),
    "two plain rows for a pair": Feed(FLAT_ROWS, {"delete_when": "op=del"}, "--key"),
    "a row for each way": Feed(
        unkeyed(event("c", after=P7), event("c", after=edge("q", "p", 3, road_id=9))),
        {},
        [("q", "p", 3)],
    ),
    "a heavier row beside the first": Feed(TWO_ROWS[:2], {}, "--key"),
    "one row after another": Feed(
        unkeyed(event("c", after=P7), event("d", P7), event("c", after=P8)), {}, [("p", "q", 8)]
    ),
    "ids that number events": Feed(
        unkeyed(
            *(
                edge("p", "q", n, id=n, op=op)
                for n, op in enumerate(["add", "del"] * 2 + ["add"] * 2)
            )
        ),
        {"delete_when": "op=del"},
        [("p", "q", 5)],
    ),
}
