"""Working out what a series of changes leaves, in memory and on disk."""

from contextlib import closing

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streamoracle.edges.batch import LabelledEdges
from streamoracle.formats import arrow
from streamoracle.formats.options import ReadOptions
from streamoracle.formats.records import changelog as module
from streamoracle.formats.records import spill
from streamoracle.formats.records.changelog import Changelog, Places
from streamoracle.formats.records.changes import DELETE, Changes
from streamoracle.formats.records.parser import RecordParser
from tests.formats.records.helpers import edge, edges_of, encoded, event
from tests.formats.records.histories import STYLES, as_records, compacted, final_rows, histories


@pytest.fixture
def changelog():
    with closing(Changelog()) as changelog:
        yield changelog


def add(changelog, records, partition=0, timestamp=0):
    keys, values = zip(*records, strict=True)
    parsed = RecordParser(ReadOptions(changelog=True)).parse([*map(encoded, values)], keys)
    assert not parsed.causes
    places = Places(*(np.full(len(parsed.by_record_key), at) for at in (partition, 0, timestamp)))
    changelog.add(parsed.changes, parsed.by_record_key, places)


def as_triples(rows):
    return sorted((str(source), str(target), weight) for source, target, weight in rows)


@settings(max_examples=60)
@given(histories, st.sampled_from(STYLES), st.integers(0, 99), st.integers(3, 40), st.booleans())
def test_any_history_leaves_its_last_rows(monkeypatch, history, style, head, batch, spills):
    monkeypatch.setattr(spill, "MEMORY_BYTES", 600 if spills else 1 << 20)
    records = compacted(as_records(history, style), head)
    with closing(Changelog()) as changelog:
        for start in range(0, len(records), batch):
            add(changelog, records[start : start + batch])
        assert edges_of(changelog) == as_triples(final_rows(history))


@settings(max_examples=30)
@given(histories, st.sampled_from(STYLES), st.integers(0, 99), st.integers(3, 40), st.booleans())
def test_digests_leave_and_say_what_their_changes_would(
    monkeypatch, history, style, head, batch, spills
):
    records = compacted(as_records(history, style), head)
    with closing(Changelog()) as whole, closing(Changelog()) as merged:
        monkeypatch.setattr(spill, "MEMORY_BYTES", 1 << 20)
        if records:
            add(whole, records)
        monkeypatch.setattr(spill, "MEMORY_BYTES", 600 if spills else 1 << 20)
        for start in range(0, len(records), batch):
            with closing(Changelog()) as piece:
                add(piece, records[start : start + batch])
                merged.absorb(piece.digest())
        assert edges_of(merged) == edges_of(whole) == as_triples(final_rows(history))
        assert merged.notices() == whole.notices()


def test_many_changes_come_back_in_small_groups_from_a_file_that_stays_small(
    changelog, monkeypatch
):
    monkeypatch.setattr(spill, "MEMORY_BYTES", 20_000)
    monkeypatch.setattr(module, "_FEWEST_TO_COMPACT", 0)
    random, table, sizes = np.random.default_rng(0), {}, []
    for _ in range(6):
        for _ in range(10):
            ids, sources, targets, weights = random.integers(6000, size=(4, 1000))
            ids[:300] = 7  # one key that changes all the time
            edges = LabelledEdges(sources, targets, weights.astype(float))
            changes = Changes.of_edges(np.arange(1000), edges)
            changes.kinds[weights < 1000] = DELETE
            changelog.add(changes._replace(identities=arrow.as_text(ids)))
            table.update(zip(ids, zip(sources, targets, weights, strict=True), strict=True))
        assert edges_of(changelog) == as_triples(row for row in table.values() if row[2] >= 1000)
        sizes.append(changelog._store._file.seek(0, 2))
    assert max(len(changes.kinds) for changes, _ in changelog.latest()) < 400
    assert max(sizes) < 1.5 * sizes[0]


def test_offsets_decide_within_a_partition_and_timestamps_across_them(changelog):
    add(changelog, [(b"moved", edge(1, 2, 10))], partition=1, timestamp=5)
    add(changelog, [(b"moved", edge(1, 2, 20)), (b"gone", edge(3, 4))], partition=0, timestamp=9)
    add(changelog, [(b"moved", edge(1, 2, 30))], partition=0, timestamp=1)
    add(changelog, [(b"gone", None)], partition=2, timestamp=10)
    assert edges_of(changelog) == [("1", "2", 10)]


def test_a_truncation_clears_what_came_before_it_in_every_partition(changelog):
    add(changelog, [(b"a", edge(1, 2))], partition=1, timestamp=1)
    add(changelog, [(b"b", edge(1, 3))], partition=1, timestamp=3)
    add(changelog, [(b"c", edge(1, 4)), (None, event("t")), (b"d", edge(1, 5))], timestamp=2)
    assert edges_of(changelog) == [("1", "3", 1), ("1", "5", 1)]


def test_an_unkeyed_deletion_that_matches_nothing_is_pointed_out(changelog):
    add(changelog, [(None, edge(1, 2)), (None, edge(1, 3))])
    add(changelog, [(None, event("d", edge(2, 1)))])
    assert (edges_of(changelog), changelog.notices()) == ([("1", "3", 1)], [])
    add(changelog, [(None, event("d", edge(0, 0, id=2)))])  # as PostgreSQL blanks integers
    assert edges_of(changelog) == [("1", "3", 1)]
    assert "1 deletion matched no edge" in changelog.notices()[0]


def test_a_tombstone_that_matches_nothing_is_pointed_out(changelog):
    add(changelog, [(b'["a","b"]', edge("a", "b")), (b'["b","a"]', None)])
    assert edges_of(changelog) == [("a", "b", 1)]
    (notice,) = changelog.notices()
    assert notice.startswith("""1 tombstone matched no edge, such as '["b","a"]'""")


@pytest.mark.parametrize(
    ("first", "second", "partition", "notice"),
    [
        (b'{"a":1,"b":2}', b'{"b": 2, "a": 1}', 0, """two spellings, such as '{"a":1,"b":2}'"""),
        (b'["a","b"]', b'["a", "b"]', 0, """two spellings, such as '["a","b"]'"""),
        (b"7", b"7", 1, "two partitions, such as '7'"),
        (b'["a", "b"]', b'["a", "b"]', 0, None),
        (None, b'["a","b"]', 1, None),
    ],
)
def test_a_key_that_compaction_would_take_for_two(changelog, first, second, partition, notice):
    add(changelog, [(first, edge("a", "b")), (b"other", edge("b", "c"))])
    add(changelog, [(second, None)], partition, timestamp=1)
    assert edges_of(changelog) == [("b", "c", 1)]
    assert [notice in said for said in changelog.notices()] == [True] * bool(notice)


def from_table(table, lsn, operation, row=None):
    return event(operation, after=row) | {"source": {"table": table, "lsn": lsn}}


def test_a_truncation_clears_only_its_own_table(changelog):
    add(changelog, [(None, from_table("towns", 9, "t"))], partition=1, timestamp=9)
    rows = [
        (b"1", from_table("roads", 1, "c", edge(1, 2))),
        (b"2", from_table("ferries", 2, "c", edge(2, 3))),
    ]
    add(changelog, [*rows, (None, from_table("ferries", 3, "t"))])
    assert (edges_of(changelog), changelog.notices()) == ([("1", "2", 1)], [])


def test_at_a_truncations_timestamp_the_databases_order_decides(changelog):
    add(changelog, [(None, from_table("roads", 5, "t"))])
    rows = [(b"%d" % lsn, from_table("roads", lsn, "c", edge(0, lsn))) for lsn in (4, 5, 6)]
    add(changelog, rows, partition=1)
    assert edges_of(changelog) == [("0", "6", 1)]
    assert changelog.notices()[0].startswith("1 row had a truncation's timestamp")
