"""Change feeds that are not Debezium's, and Debezium's where they say too little."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamoracle import InputError, OptionError
from tests.formats.records.helpers import edge, encoded, event, good_edges, parse
from tests.formats.records.test_json_lines import lines, with_keys

AB, BC = edge("a", "b", 5), edge("b", "c", 7)
IN_DATA = {"source": "data.source", "target": "data.target"}


def maxwell(kind, row):
    return {"database": "d", "table": "roads", "type": kind, "ts": 1, "commit": True, "data": row}


def cloud_event(kind, row):
    return {"specversion": "1.0", "type": f"maps.road.{kind}.v1", "source": "/maps", "data": row}


def dms(kind, row):
    return {"data": row, "metadata": {"record-type": "data", "operation": kind}}


def keyed(keys, values):
    return with_keys(zip(map(encoded, keys), map(encoded, values), strict=True))


MAXWELL = [maxwell("insert", AB), maxwell("insert", BC), maxwell("delete", AB)]
MAXWELL_KEYS = [{"table": "roads", "pk.source": u, "pk.target": v} for u, v in ("ab", "bc", "ab")]
COCKROACH = [{"after": AB}, {"after": BC}, {"after": None}]
CLOUD = [cloud_event("created", AB), cloud_event("created", BC), cloud_event("deleted", AB)]
DMS = [dms("insert", AB), dms("insert", BC), dms("delete", AB)]


@pytest.mark.parametrize(
    ("content", "options", "name", "rule"),
    [
        (lines(MAXWELL), IN_DATA, "Maxwell", "type=delete"),
        (keyed(MAXWELL_KEYS, MAXWELL), {}, "Maxwell", "type=delete"),
        (keyed([["a", "b"], ["b", "c"], ["a", "b"]], COCKROACH), {}, "Cockroach", "after=null"),
        (
            keyed([[1], [2], [1]], COCKROACH),
            {"source": "after.source", "target": "after.target"},
            "Cockroach",
            "after=null",
        ),
        (lines(CLOUD), IN_DATA, "CloudEvent", "type=maps.road.deleted.v1"),
        (keyed(["a,b", "b,c", "a,b"], CLOUD), {}, "CloudEvent", "type=maps.road.deleted.v1"),
        (lines(DMS), IN_DATA, "unknown kind", "metadata.operation=delete"),
    ],
    ids=["maxwell", "keyed maxwell", "cockroach", "cockroach ids", "cloud", "keyed cloud", "dms"],
)
def test_a_deletion_in_an_unknown_envelope_asks_for_a_rule_that_works(
    read, content, options, name, rule
):
    for more in {}, {"changelog": True}, {"delete_when": "misspelt=delete"}:
        with pytest.raises(InputError, match=f"line 3: .*{name}.* --delete-when {rule},"):
            read(content, **options, **more)
    result = read(content, delete_when=rule, **options)
    assert (result.edges, result.notices) == ([("b", "c", 7)], "")


@pytest.mark.parametrize("changelog", [None, True])
@pytest.mark.parametrize(
    ("records", "options"),
    [
        (MAXWELL, IN_DATA),
        ([event("c", after=AB | {"id": 1}), event("d", before={"id": 1})], {}),
        ([event("c", after=AB), event("u", after=edge("__debezium_unavailable_value", "b"))], {}),
    ],
    ids=["unknown envelope", "deletion without ends", "placeholder"],
)
def test_skipping_a_real_change_is_not_advised(read, records, options, changelog):
    warning = "skipping it would leave the graph wrong"
    with pytest.raises(InputError, match=f"{warning}$"):
        read(lines(records), changelog=changelog, **options)
    assert warning in read(lines(records), on_bad_row="skip", **options).notices


def test_an_update_in_an_unknown_envelope_needs_a_changelog(read):
    assert len(read(lines(MAXWELL[:2]), **IN_DATA).edges) == 2
    content = lines([MAXWELL[0], maxwell("update", edge("a", "b", 9))])
    with pytest.raises(InputError, match=r"'type=update'.*--delete-when FIELD=VALUE"):
        read(content, **IN_DATA)
    assert read(content, changelog=True, **IN_DATA).edges == [("a", "b", 9)]
    assert len(read(content, changelog=False, **IN_DATA).edges) == 2


@pytest.mark.parametrize("weight", [5, None])
@pytest.mark.parametrize(
    ("name", "usual", "deleting"),
    [
        ("op", "c", "d"),
        ("action", "add", "REMOVE"),
        ("action", None, "delete"),
        ("type", "drive", "delete"),
        ("event_type", "road.added", "road.deleted"),
    ],
)
def test_a_plain_row_that_says_delete_draws_a_note(read, name, usual, deleting, weight):
    rows = [edge(u, v, weight, **{name: usual}) for u, v in ("ab", "bc")]
    assert not read(lines(rows)).notices
    content = lines([*rows, rows[0] | {name: deleting}])
    assert f"pass --delete-when {name}={deleting}" in read(content).notices
    assert not read(content, changelog=False).notices
    assert read(content, delete_when=f"{name}={deleting}").edges == [("b", "c", weight or 1)]


@given(st.lists(st.sampled_from([*"edtv1._-é", "delet", "REMOV", "ed", ".v1"]), max_size=4))
def test_rows_that_are_parsed_in_bulk_draw_the_note_that_others_do(pieces):
    rows = [AB | {"op": "add"}, AB | {"op": "".join(pieces)}]
    in_bulk, one_by_one = (parse(values)[0].account.deletion_sign for values in (rows, [rows]))
    assert in_bulk == one_by_one


def test_a_rule_may_name_a_field_of_debeziums_row():
    events = [event("c", after=row | {"gone": False}) for row in (AB, BC)]
    events += [event("u", after=AB | {"gone": True})]
    for rule in "gone=true", "after.gone=true":
        assert good_edges(events, delete_when=rule) == [("b", "c", 7)]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"delete_when": "delete"}, "is FIELD=VALUE"),
        ({"delete_when": "a=b", "changelog": False}, "cannot go together"),
        ({"delete_when": "a=b"}, "for JSON Lines and topics"),
    ],
)
def test_the_rule_is_checked(read, options, cause):
    with pytest.raises(OptionError, match=cause):
        read("a,b,1\n", **options)


def test_without_keys_an_update_that_moves_an_edge_asks_for_its_id(read):
    created = [event("c", after=AB | {"id": 1}), event("c", after=BC | {"id": 2})]
    heavier = event("u", after=edge("a", "b", 6, id=1))
    assert sorted(read(lines([*created, heavier])).edges) == [("a", "b", 6), ("b", "c", 7)]
    content = lines([*created, event("u", after=edge("a", "d", 2, id=1))])
    with pytest.raises(InputError, match=r"1 update matched no edge.*--key id"):
        read(content)
    assert sorted(read(content, key="id").edges) == [("a", "d", 2), ("b", "c", 7)]


@pytest.mark.parametrize("wrap", [lambda row: event("u", after=row), dict], ids=["event", "flat"])
def test_the_placeholder_for_an_unchanged_value_is_no_vertex(wrap):
    rows = [AB, edge("__debezium_unavailable_value", "b", 3)]
    _, edges, causes = parse(map(wrap, rows))
    assert (edges, "is no vertex" in causes[1]) == ([("a", "b", 5)], True)


def test_keys_that_repeat_with_another_weight_draw_a_note(read):
    content = keyed([{"id": 1}, {"id": 2}, {"id": 1}], [AB, BC, edge("a", "b", 9)])
    assert (len((result := read(content)).edges), "--changelog" in result.notices) == (3, True)
    assert not read(content, changelog=False).notices
    assert not read(keyed([{"from": "a"}] * 3, [AB, edge("a", "c", 9), AB])).notices


def test_avros_json_names_the_branch_of_a_union(read):
    row = {"source": {"string": "a"}, "target": "b", "km": {"double": 2.5}}
    assert read(lines([row])).edges == good_edges([row]) == [("a", "b", 2.5)]


def test_lines_in_a_markdown_fence(read):
    assert read(b"```jsonl\n" + lines([AB]) + b"```\n").edges == [("a", "b", 5)]


def test_a_character_that_ends_in_a_backslash_asks_for_the_encoding(read):
    content = '{"source": "a", "target": "b", "name": "\u8868\u53c2\u9053"}\n'.encode("cp932")
    with pytest.raises(InputError, match="--encoding"):
        read(content)
    assert read(content, encoding="cp932").edges == [("a", "b", 1)]
