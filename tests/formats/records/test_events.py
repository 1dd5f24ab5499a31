"""What Debezium and Kafka Connect really wrote, and the meaning of updates and deletions."""

import json
import random

import pytest

from streamoracle.formats.options import ReadOptions
from streamoracle.formats.records.parser import LateChangelogError, RecordParser
from tests.formats.records.helpers import (
    LINKS,
    ROADS,
    edge,
    encoded,
    event,
    good_edges,
    only_cause,
    parse,
    sample,
)


def keys_and_values(name):
    return zip(*sample(name), strict=True)


@pytest.mark.parametrize(
    ("name", "options", "table"),
    [
        ("roads-debezium", {}, ROADS),
        ("roads-debezium-schema", {}, ROADS),
        ("roads-flattened", {}, ROADS),
        ("roads-connect", {"changelog": True}, ROADS),
        ("roads-connect", {"key": "id"}, ROADS),
        ("links-debezium", {}, LINKS),
        ("links-debezium", {"key": "src,dst"}, LINKS),
    ],
)
def test_the_samples_leave_what_the_table_held(name, options, table):
    keys, values = keys_and_values(name)
    assert good_edges(values, keys, **options) == table


@pytest.mark.parametrize("name", ["roads-debezium", "roads-debezium-schema", "roads-flattened"])
def test_without_keys_a_deletion_that_has_only_an_id_asks_for_it(name):
    _, values = keys_and_values(name)
    (cause,) = RecordParser(ReadOptions()).parse(values).causes.values()
    assert "--key id" in cause
    assert good_edges(values, key="id") == ROADS


def test_without_keys_whole_rows_go_by_their_ends():
    assert good_edges([value for _, value in sample("links-debezium")]) == LINKS


@pytest.mark.parametrize(
    ("name", "cause"),
    [("roads-debezium-base64", "decimal.format=NUMERIC"), ("roads-struct", "StringConverter")],
)
def test_the_samples_that_cannot_be_read_are_refused_by_name(name, cause):
    keys, values = keys_and_values(name)
    _, edges, causes = parse(values, keys)
    assert not edges
    assert cause in causes[0]


def test_no_changelog_keeps_every_edge_and_says_so():
    keys, values = keys_and_values("roads-debezium")
    parser, edges, causes = parse(values, keys, changelog=False)
    assert (len(edges), causes, parser.meaning) == (6, {}, "not a changelog")
    assert "ignored 2 of the records" in parser.account.notices()[0]


def test_keys_alone_make_no_changelog():
    values, keys = [edge("a", "b", 1), edge("a", "c", 2)], [b"a", b"a"]
    assert len(good_edges(values, keys)) == 2
    assert good_edges(values, keys, changelog=True) == [("a", "c", 2)]
    assert "pass --changelog" in only_cause(None, b"a")


@pytest.mark.parametrize(
    ("records", "options", "left"),
    [
        ([(None, edge("a", "b", 5)), (None, b"b,a,50")], {}, [("b", "a", 50)]),
        ([(None, edge(1, 2)), (None, edge(2, 1))], {"key": "source,target"}, "12 21"),
        ([(None, edge('a","b', "c")), (None, edge("a", 'b","c'))], {}, 2),
        ([(b"k", [edge(1, 2), edge(1, 3)]), (b"k", [edge(1, 4), edge(1, 5)])], {}, "14 15"),
        ([(b"k", [edge(1, 2)]), (b"k", []), (b"j", edge(1, 3))], {}, "13"),
        ([(None, [edge(1, 2), event("d", edge(1, 2)), edge(1, 3)])], {}, "13"),
        ([(None, edge(1, 2)), (None, event("u", edge(1, 2), edge(1, 3)))], {}, "13"),
        ([(None, edge(1, 2)), (None, edge(1, 3)), (None, edge(1, 2, __op="d"))], {}, "13"),
        ([(b'{"a": 1, "b": 2}', edge(1, 2)), (b'{"b":2,"a":1}', edge(1, 3))], {}, "13"),
        ([(b"x", edge(1, 2, p={"id": 7})), (b"x", edge(1, 3, p={"id": 8}))], {"key": "p.id"}, 2),
        ([(b"7", edge(1, 2, id=7)), (b"8", edge(1, 3, id=8)), (b"7", None)], {"key": "id"}, "13"),
        ([(b"\0" * 7 + b"\1", edge(1, 2)), (b"\0" * 7 + b"\2", edge(1, 3))], {}, "12 13"),
        ([(b"k", edge(1, 2)), (None, {"op": "m", "after": None})], {}, "12"),
    ],
)
def test_what_replaces_what(records, options, left):
    keys, values = zip(*records, strict=True)
    edges = good_edges(values, keys, changelog=True, **options)
    if isinstance(left, str):
        left = [(source, target, 1) for source, target in left.split()]
    assert left in (edges, len(edges))


def test_a_skipped_record_still_replaces_what_its_key_held():
    _, edges, causes = parse([edge(1, 2), edge(1, 2, -1)], [b"k", b"k"], changelog=True)
    assert (edges, list(causes)) == ([], [1])


@pytest.mark.parametrize(
    ("value", "options", "cause"),
    [
        (event("x"), {}, "unknown op 'x'"),
        (event("c"), {}, "for its new row"),
        (None, {"changelog": True}, "tombstone without a key"),
        (edge(1, 2), {"key": "id"}, "no column 'id' for --key"),
        (edge(1, 2, id=None), {"key": "id"}, "key is missing"),
        (b"a,b", {"key": "id"}, "no named field for --key"),
    ],
)
def test_bad_changes(value, options, cause):
    assert cause in only_cause(value, **options)


def test_events_after_plain_edges_are_not_passed_over():
    parser = RecordParser(ReadOptions())
    parser.parse([encoded(edge(1, 2))])
    with pytest.raises(LateChangelogError):
        parser.parse([encoded(event("d", edge(1, 2)))])


ODD_VALUES = [None, True, -1, 1e400, 2**80, "", "d", "AA==", "{", [], [[]], [1, 2], {}, {"op": "c"}]
ODD_VALUES += [{"scale": 10**9, "value": "AQ=="}, {"scale": 1, "value": 7}, "\ud800"]


def damaged(value, chance):
    """With a few of its fields dropped or given odd values, at any depth."""
    if chance.random() < 0.04:
        return chance.choice(ODD_VALUES)
    if isinstance(value, dict):
        return {
            name: damaged(each, chance) for name, each in value.items() if chance.random() > 0.02
        }
    return [damaged(each, chance) for each in value] if isinstance(value, list) else value


@pytest.mark.parametrize("options", [{}, {"key": "id"}, {"changelog": False}, {"weight": "key.id"}])
def test_damaged_events_give_sound_edges_or_a_cause(options):
    chance, names = random.Random(0), ["links-debezium", "roads-connect", "roads-flattened"]
    records = [record for name in names for record in sample(name)] * 40
    keys, values = (
        [part and encoded(damaged(json.loads(part), chance)) for part in parts]
        for parts in zip(*records, strict=True)
    )
    _, edges, causes = parse(values, keys, **{"changelog": True} | options)
    assert causes
    assert all(cause.isprintable() for cause in causes.values())
    assert edges
    assert all(source and target and weight >= 0 for source, target, weight in edges)
