"""`replay` of the events of a topic, as JSON Lines."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import streamoracle
from streamoracle.errors import InputError
from streamoracle.formats.records import spill
from tests.formats.helpers import read_input
from tests.formats.records.helpers import LINKS, ROADS, edge, encoded, event, sample
from tests.formats.records.histories import (
    LOOPS,
    STYLES,
    as_records,
    assert_is_oracle_of,
    compacted,
    histories,
)
from tests.support import invoke, invoke_json


def lines(values):
    return b"".join((encoded(value) or b"null") + b"\n" for value in values)


def with_keys(records):
    return b"".join(
        b'{"key": %s, "value": %s}\n' % (k or b"null", v or b"null") for k, v in records
    )


def as_kcat_prints(records):
    texts = ([part and part.decode() for part in record] for record in records)
    return lines({"topic": "t", "offset": 0, "key": key, "payload": value} for key, value in texts)


@pytest.mark.parametrize("write", [with_keys, as_kcat_prints])
@pytest.mark.parametrize(
    ("name", "options", "table"),
    [
        ("roads-debezium-schema", {}, ROADS),
        ("roads-flattened", {}, ROADS),
        ("roads-connect", {"changelog": True}, ROADS),
        ("links-debezium", {}, LINKS),
    ],
)
def test_the_samples_with_their_keys(read, write, name, options, table):
    result = read(write(sample(name)), **options)
    assert sorted(result.edges) == table
    assert "a changelog by record key" in result.description
    assert not result.notices


@pytest.mark.parametrize(
    ("name", "options", "table"),
    [
        ("roads-debezium-schema", {"key": "id"}, ROADS),
        ("roads-flattened", {"key": "id"}, ROADS),
        ("links-debezium", {}, LINKS),
    ],
)
def test_the_samples_as_a_console_consumer_prints_them(read, name, options, table):
    assert sorted(read(lines(value for _, value in sample(name)), **options).edges) == table


@pytest.mark.parametrize(
    ("values", "options"),
    [
        ([edge("a", "b", properties={"weight": 5}), edge("b", "c", properties={"weight": 7})], {}),
        ([edge("a", "b", p={"t": 5}), edge("b", "c", p={"t": 7})], {"weight": "p.t"}),
        ([{"schema": {}, "payload": edge(*each)} for each in [("a", "b", 5), ("b", "c", 7)]], {}),
        ([[edge("a", "b", 5)], [edge("b", "c", 7)]], {}),
        ([{"edges": [edge("a", "b", 5)]}, {"edges": [edge("b", "c", 7)]}], {}),
        ([{"key": edge("a", "b"), "value": 5}, {"key": edge("b", "c"), "value": 7}], {}),
    ],
)
def test_envelopes_that_are_no_changelog(read, values, options):
    result = read(lines(values), **options)
    assert result.edges == [("a", "b", 5), ("b", "c", 7)]
    assert "not a changelog" in result.description


def test_a_plain_key_and_value_are_two_ends(read):
    assert read('{"key": "a", "value": "b"}').edges == [("a", "b", 1)]


def test_files_make_one_changelog(save):
    base = save("source,target,weight\na,b,5\nb,c,7\na,c,1\nb,a,50\n", "base.csv")
    first = save(lines([event("d", edge("c", "a")), event("c", after=edge("c", "d"))]), "1.jsonl")
    second = save(lines([edge("c", "d", 2)]), "2.jsonl")
    result = read_input([base, first, second], changelog=True)
    assert sorted(result.edges) == [("b", "a", 50), ("b", "c", 7), ("c", "d", 2)]
    assert not result.notices

    unasked = read_input([base, first, second])
    assert unasked.edges[4:] == [("c", "d", 2)]
    assert "base.csv: these edges are outside the changelog" in unasked.notices
    with pytest.raises(InputError, match=r"base\.csv, line 1: no column 'id' for --key"):
        read_input(base, key="id")


def test_two_id_spaces_keep_the_order_of_the_ends(read):
    result = read(lines([edge(1, 2), edge(2, 1), edge(1, 2, 5)]), changelog=True, bipartite=True)
    assert sorted(result.edges) == [("left:1", "right:2", 5), ("left:2", "right:1", 1)]


@pytest.mark.usefixtures("small_blocks")
def test_late_events_ask_for_an_option_that_works(read):
    content = lines([*(edge(0, n) for n in range(1, 201)), event("d", edge(0, 1))])
    with pytest.raises(InputError, match=r"line \d+: Debezium events follow .* --changelog"):
        read(content)
    assert len(read(content, changelog=True).edges) == 199


def test_a_bad_event_is_named_with_its_line_and_an_emptied_graph_as_such(read):
    created, deleted = event("c", after=edge(1, 2)), event("d", edge(1, 2))
    with pytest.raises(InputError, match="line 3: the change event has the unknown op"):
        read(lines([created]) + b"\n" + lines([event("?")]))
    with pytest.raises(InputError, match="all have been deleted"):
        read(lines([created, deleted]))


def test_replay_states_the_meaning_and_starts_again_after_a_deletion(save, tmp_path):
    events = [event("c", after=edge(*each)) for each in ["ab5", "bc7", "ac1"]]
    old, new = tmp_path / "old.oracle", tmp_path / "new.oracle"
    summary = invoke("replay", save(lines(events)), "-o", old, "-k", 1).stdout
    assert "a changelog by the two ends, as Debezium events are" in summary
    later = save(json.dumps(event("d", edge("a", "c"))), "later.jsonl")
    assert invoke_json("replay", save(lines(events)), later, "-o", new, "--from", old)["changelog"]
    assert [invoke("query", each, "a", "c").stdout for each in (old, new)] == ["1\n", "12\n"]


@settings(max_examples=40)
@given(histories, st.sampled_from(STYLES), st.integers(0, 120), st.integers(1, 3))
def test_the_oracle_keeps_its_bound_on_the_final_graph(save, history, style, head, k):
    content = with_keys(compacted(as_records(LOOPS + history, style), head))
    options = {"changelog": True} if style == "tombstones" else {}
    assert_is_oracle_of(streamoracle.build(save(content), k=k, **options), LOOPS + history)


@pytest.mark.parametrize("memory", [600, 1 << 20], ids=["on disk", "in memory"])
@pytest.mark.parametrize("plain", [[], ["x,y,1\ny,z,2\n"]], ids=["alone", "after plain edges"])
def test_edges_that_are_added_or_sent_again_cost_no_build_from_nothing(
    save, tmp_path, monkeypatch, memory, plain
):
    monkeypatch.setattr(spill, "MEMORY_BYTES", memory)
    old, new = tmp_path / "old.oracle", tmp_path / "new.oracle"
    chain = [event("c", after=edge(n, n + 1, 2)) for n in range(30)]
    files = [*map(save, plain), save(lines([*chain, event("d", edge(9, 10))]), "first.jsonl")]
    invoke("replay", *files, "-o", old, "-k", 1)
    added = event("c", after=edge(0, 30, 1))
    for more, rebuilds in ([chain[9], added, chain[3], added], False), ([event("t"), added], True):
        later = save(lines(more), "later.jsonl")
        said = invoke("replay", *files, later, "-o", new, "--from", old).stderr
        assert ("building from nothing" in said) == rebuilds
        assert streamoracle.load(new).distance(0, 30) == 1


@pytest.mark.parametrize(
    ("key", "bad", "options"),
    [
        (b"7", b'"nonsense"', {"changelog": True}),
        (b"7", b'"nonsense"', {"key": "id"}),
        (None, encoded(edge(1, 2, -1, id=7)), {"key": "id"}),
        (None, encoded(edge(2, 1, "far")), {"changelog": True}),
    ],
)
def test_a_bad_record_does_no_harm_once_it_is_replaced(save, key, bad, options):
    good, other = (key, encoded(edge(1, 2, 5, id=7))), (None, encoded(edge(2, 3, 1, id=8)))
    files = [save(with_keys([good, (key, bad), other])), save(with_keys([good]), "later")]
    result = read_input(files, **options)
    assert (sorted(result.edges), result.notices) == ([("1", "2", 5), ("2", "3", 1)], "")
    with pytest.raises(InputError, match="line 2: "):
        read_input(files[0], **options)


BASE = "source,target,minutes\n1,2,2\n2,1,2\n1,3,4\n3,1,4\n3,2,4\n2,3,4\n"


@pytest.mark.parametrize("flags", [[], ["--changelog"]], ids=["from a list", "from a changelog"])
def test_changes_alone_never_replace_the_oracle_that_they_start_from(save, tmp_path, flags):
    base, jam = save(BASE, "base.csv"), save("source,target,minutes\n1,2,20\n", "jam.csv")
    invoke("replay", base, *flags, "-k", 1, "-o", old := tmp_path / "old.oracle")
    content = old.read_bytes()
    for given_flags in [], ["--changelog"]:
        said = invoke("replay", jam, *given_flags, "--from", old, "-o", old, status=1).stderr
        assert ("streamoracle update" in said, "--changelog" in said) == (True, False)
        assert old.read_bytes() == content
    invoke("replay", base, jam, "--changelog", "--from", old, "-o", old)
    assert streamoracle.load(old).distance(1, 2) == 8


@settings(max_examples=30)
@given(histories, st.sampled_from(STYLES), st.integers(0, 80), st.booleans())
def test_a_changelog_continues_any_of_its_beginnings_and_its_end_does_not(
    save, history, style, cut, is_truncated
):
    def build(steps, **options):
        start = [(b"9", encoded(edge(0, 9))), (None, encoded(event("t")))] * is_truncated
        path = save(with_keys(start + as_records(steps, style)))
        return streamoracle.build(path, changelog=True, k=1, **options)

    earlier = build(LOOPS + history[:cut])
    assert_is_oracle_of(build(LOOPS + history, from_oracle=earlier), LOOPS + history)
    with pytest.raises(InputError, match="not the whole changelog"):
        build([(99, (0, 1, 99)), *history[cut:]], from_oracle=earlier)
