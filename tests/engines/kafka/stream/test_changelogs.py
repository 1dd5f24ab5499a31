"""Updates and deletions: under compaction, from `produce`, and for `--from` and `--follow`."""

import itertools
import math
from contextlib import suppress

import numpy as np
import pytest
from aiokafka import AIOKafkaProducer
from aiokafka.consumer.fetcher import PartitionRecords
from hypothesis import given, settings
from hypothesis import strategies as st

import streamoracle
from streamoracle import InputError
from streamoracle.engines.kafka.stream.intake import Intake
from streamoracle.engines.kafka.stream.parsing import BadRecordError
from streamoracle.kafka.client.connection import Span
from streamoracle.kafka.client.reading import Cursor, read
from tests.engines.kafka.helpers import Witness, assert_same_oracle, wait_until
from tests.engines.kafka.stream.clients import COMPACTED, EAGERLY_COMPACTED
from tests.engines.kafka.stream.surveys import surveyed, surveyor_of
from tests.formats.records.helpers import edge, encoded, event
from tests.formats.records.histories import (
    LOOPS,
    STYLES,
    as_records,
    assert_is_oracle_of,
    histories,
)
from tests.support import invoke, invoke_json, random_graph

pytestmark = pytest.mark.kafka

REBUILT = "changed or deleted: building from nothing"
TRIANGLE = [(b"1", edge("a", "b", 5)), (b"2", edge("b", "c", 7)), (b"3", edge("a", "c", 1))]


def compact(topic, client, filler):
    """Wait until the broker's cleaner has been over every record so far, in one partition.

    It spares the newest segment, so `filler` is sent, which should change nothing, to start others.
    """
    stop = topic.connection.spans(client.name)[0].stop

    def is_clean():
        client.send([filler])
        fetches = read(topic.connection, client.name, {0: Span(0, stop)})
        keys = [record.key for records in fetches for record in records]
        return len(keys) == len(set(keys)) and filler[0] not in keys

    wait_until(is_clean)


@pytest.fixture
def cleaned(topic, client):
    """A topic whose cleaner is prompt. Call it with a record to `compact` by."""
    client.hasten_the_cleaner()
    client.create(EAGERLY_COMPACTED)
    return lambda filler: (client.send([filler]), compact(topic, client, filler))


@pytest.mark.filterwarnings("ignore:Do not use the `random`")  # the worker's threads do
@pytest.mark.parametrize("is_compacted", [False, True], ids=["whole", "compacted"])
def test_after_any_history_the_oracle_keeps_its_bound(topic, client, worker, request, is_compacted):
    """The examples follow each other on one topic, each starting from the oracle before."""
    clean = request.getfixturevalue("cleaned") if is_compacted else client.create(partitions=3)
    so_far, oracles = list(LOOPS), [None]
    client.send(loops := as_records(LOOPS, "debezium"))

    @settings(max_examples=6)
    @given(histories, st.sampled_from(STYLES))
    def check(history, style):
        client.send(as_records(history, style))
        so_far.extend(history)
        if clean:
            clean(loops[0])
        oracles.append(topic.run(k=2, from_oracle=oracles[-1], changelog=None if clean else True))
        assert_is_oracle_of(oracles[-1], so_far)

    check()
    assert len({oracle.info["fingerprint"] for oracle in oracles[1:]}) > 2


def test_compaction_between_passes_changes_nothing(topic, client, worker, cleaned):
    graph = random_graph(3, 60, 200, span=4)
    rows = zip(*(column.tolist() for column in graph), strict=True)
    records = [(b"%d" % number, edge(*row)) for number, row in enumerate(rows)]
    client.send(records)

    def replace_all(_):
        client.send([(key, edge(0, 1, 0)) for key, _ in records])
        cleaned((b"0", edge(0, 1, 0)))

    oracle = topic.run(Witness({1: replace_all}), edge_cache=0)
    assert_same_oracle(oracle, graph.build())


@pytest.mark.parametrize("has_earlier", [False, True], ids=["fresh", "from an earlier oracle"])
def test_a_record_compacted_away_during_the_survey_is_found_beyond_the_range(
    topic, client, worker, cleaned, monkeypatch, has_earlier
):
    client.send(TRIANGLE[:2])
    earlier = topic.run(k=1) if has_earlier else None
    extend, calls = Intake.extend, itertools.count()

    def after_the_range_is_frozen(intake, spans):
        if not next(calls):
            cleaned((b"1", edge("a", "b", 50)))
        return extend(intake, spans)

    monkeypatch.setattr(Intake, "extend", after_the_range_is_frozen)
    assert topic.run(k=1, from_oracle=earlier).distance("a", "c") == 57


def test_resuming_starts_again_only_if_compaction_has_changed_the_range(
    topic, client, worker, cleaned
):
    def interrupt():
        def stop(_):
            raise KeyboardInterrupt

        with pytest.raises(KeyboardInterrupt):
            topic.run(Witness({1: stop}), k=1, edge_cache=0)

    client.send(TRIANGLE[:2])
    interrupt()
    client.send(TRIANGLE[2:])
    assert topic.run(witness := Witness(), k=1, edge_cache=0, resume=True).distance("a", "c") == 12
    assert witness.heard("resuming")
    interrupt()
    cleaned((b"3", edge("a", "c", 2)))
    assert topic.run(witness := Witness(), k=1, edge_cache=0, resume=True).distance("a", "c") == 2
    assert witness.heard("compaction has changed")


def test_a_follower_rebuilds_only_where_it_must(topic, client, worker):
    client.create(COMPACTED, partitions=2)
    steps = [
        (TRIANGLE[2], 1, False),
        (TRIANGLE[0], 1, False),  # sent again, unchanged
        ((b"3", edge("a", "c", 9)), 9, True),
        ((b"3", None), 12, True),
        ((b"1", edge("a", "b", 50)), 57, True),
        ((b"4", edge("c", "a", 20)), 20, False),
    ]
    client.send(TRIANGLE[:2])
    with topic.follow(witness := Witness(), k=1) as versions:
        assert (first := next(versions)).distance("a", "c") == 12
        for record, distance, rebuilds in steps:
            witness.messages.clear()
            client.send([record])
            assert next(versions).distance("a", "c") == distance
            assert witness.heard(REBUILT) == rebuilds
            assert streamoracle.load(topic.url).distance("a", "c") == distance
        assert first.distance("a", "c") == 12
        assert len(topic.records(topic.name("packed"))) <= 2  # earlier versions' edges are gone

        client.send([(key, None) for key in (b"1", b"2", b"4")])
        while next(versions).info["edges"]:
            pass
        assert streamoracle.load(topic.url).distance("a", "c") == math.inf
        client.send(TRIANGLE[2:])
        assert next(versions).distance("a", "c") == 1


def test_edges_that_are_added_or_sent_again_cost_no_build_from_nothing(topic, client, worker):
    client.create(COMPACTED)
    client.send(TRIANGLE[:2])
    earlier = topic.run(k=1)
    client.send([TRIANGLE[2], TRIANGLE[0], TRIANGLE[2], TRIANGLE[1]])
    assert topic.run(witness := Witness(), from_oracle=earlier).distance("a", "c") == 1
    assert not witness.heard(REBUILT)


def test_from_takes_a_topic_only_if_it_continues_the_oracles_stream(topic, client, worker):
    rows = [tuple(value.values()) for _, value in TRIANGLE]
    earlier, jam = streamoracle.build(rows, k=1), (b"3", edge("a", "c", 20))
    client.create(COMPACTED, partitions=2)
    client.send([TRIANGLE[2]], partition=0, timestamp=1)
    client.send([jam], partition=0, timestamp=3)
    with pytest.raises(InputError, match=r"not the whole changelog.*streamoracle update"):
        topic.run(from_oracle=earlier)
    client.send(TRIANGLE[:2], partition=1, timestamp=2)
    earlier = topic.run(from_oracle=earlier)
    assert earlier.distance("a", "c") == 12

    client.alter({"cleanup.policy": "compact,delete", "retention.ms": "-1"})
    topic.connection.truncate(topic.name(), {1: 1})
    with pytest.raises(InputError, match="not the whole changelog"):
        topic.run(from_oracle=earlier)


def test_the_kind_of_a_stream_is_settled_by_its_first_oracle(topic, client, worker):
    topic.produce(map(np.array, ([1, 2, 1], [2, 3, 3], [5.0, 7, 1])))
    plain, stray = topic.run(k=1), "offset 1: a Debezium event, in a stream that has been read as"
    with surveyor_of(topic) as following:
        following.survey_all(None)
        client.send([(None, event("d", edge(3, 1)))])
        with pytest.raises(BadRecordError, match=stray):
            following.survey_more(lambda: None)
    with pytest.raises(BadRecordError, match=stray):
        topic.run(from_oracle=plain)
    assert topic.run(from_oracle=plain, skip_record=["0:1"]).distance(1, 3) == 1
    assert topic.run(from_oracle=plain, changelog=True).distance(1, 3) == 12
    assert surveyed(topic) == [("1", "2", 5), ("2", "3", 7)]


def test_a_changelog_is_not_taken_for_plain_edges_after_its_first_oracle(topic, client, worker):
    client.create()
    client.send(TRIANGLE)
    earlier = topic.run(k=1, changelog=True)
    client.send([(b"3", edge("a", "c", 20))])
    with pytest.raises(InputError, match=r"read edges-\w+ as a changelog: pass --changelog"):
        topic.run(from_oracle=earlier)
    assert len(surveyed(topic, witness := Witness())) == 4
    assert witness.heard("a key repeats")


@pytest.mark.parametrize("partition", [0, 1], ids=["read first", "read last"])
def test_a_stray_event_takes_no_edge_from_a_topic_keyed_by_source(topic, client, partition):
    client.create(partitions=2)
    client.send([(b"a", edge("a", end)) for end in "bcd"], partition=1 - partition)
    client.send([(b"x", event("c", after=edge("x", "y")))], partition=partition)
    with pytest.raises(InputError, match="Debezium events are mixed with plain records"):
        surveyed(topic)
    assert len(surveyed(topic, witness := Witness(), skip_record=[f"{partition}:0"])) == 3
    assert not witness.heard("--changelog")


def test_keys_that_stray_are_pointed_out(topic, client):
    client.create(COMPACTED, partitions=2)
    client.send([*TRIANGLE, (b'{"id":4}', edge("c", "d"))], partition=0, timestamp=1)
    client.send([(b'{"id": 4}', None), (b"9", None)], partition=0, timestamp=2)
    client.send([(b"3", None)], partition=1, timestamp=2)
    assert surveyed(topic, witness := Witness()) == [("a", "b", 5), ("b", "c", 7)]
    for words in "two partitions, such as '3'", "two spellings", "no edge, such as '9'":
        assert witness.heard(words)


def test_another_tables_truncation_and_an_unknown_envelope(topic, client):
    client.create(COMPACTED, partitions=2)
    truncation = event("t") | {"source": {"table": "towns"}}
    client.send([(b"all", truncation)], partition=0, timestamp=9)
    client.send([(key, event("c", after=row)) for key, row in TRIANGLE], partition=1, timestamp=1)
    assert len(surveyed(topic)) == 3
    client.send([(b"3", {"after": None})], partition=1)
    with pytest.raises(BadRecordError, match="--delete-when after=null"):
        surveyed(topic)
    assert len(surveyed(topic, delete_when="after=null")) == 2


def test_a_follower_that_missed_a_tombstone_reads_the_topic_again(topic, client, worker, cleaned):
    client.alter({"delete.retention.ms": "1"})
    client.send(TRIANGLE)
    with topic.follow(k=1) as versions:
        assert next(versions).distance("a", "c") == 1
        client.send([(b"3", None)])

        def is_gone():
            cleaned(TRIANGLE[0])
            return all(record.key != b"3" for record in topic.records(topic.name()))

        wait_until(is_gone)
        assert next(versions).distance("a", "c") == 12


def test_produce_fills_a_compacted_topic_that_answers_as_replay_does(topic, worker, tmp_path):
    graph = random_graph(5, 80, 300)
    base, changes = graph.write(tmp_path / "base.csv"), tmp_path / "changes.jsonl"
    rows = [edge(v, u, w + 9) for u, v, w in zip(*(c[:60].tolist() for c in graph), strict=True)]
    events = [event("d", row) for row in rows[:30]] + [event("u", None, row) for row in rows[30:]]
    changes.write_bytes(b"\n".join(map(encoded, events)))
    (more := tmp_path / "more.csv").write_text("source,target,weight\n0,1,3\n1,0,4\n")

    invoke("produce", base, topic.url, "--changelog", "--partitions", 3)
    assert topic.connection.settings(topic.name())["cleanup.policy"] == "compact"
    assert "tombstones" in invoke("produce", changes, topic.url).stderr
    assert invoke_json("produce", more, topic.url)["edges"] == 1
    assert_same_oracle(topic.run(), streamoracle.build([base, changes, more], changelog=True))
    assert "needs a key" in invoke("produce", more, topic.url, "--no-changelog", status=2).stderr


def test_produce_keeps_the_key_and_says_how_to_read_a_topic_that_is_not_compacted(
    topic, worker, tmp_path
):
    rows = [edge("a", "b", 1, id=1), edge("a", "b", 5, id=2), {"id": 1, "__deleted": "true"}]
    topic.create()
    for number, part in enumerate([rows[:2], rows[2:]]):
        (path := tmp_path / f"{number}.jsonl").write_bytes(b"\n".join(map(encoded, part)))
        assert "with --changelog" in invoke("produce", path, topic.url, "--key", "id").stderr
    for options in {"changelog": True}, {"key": "id"}:
        assert topic.run(**options).distance("a", "b") == 5


def test_a_topic_whose_edges_are_all_deleted_says_so(topic, client):
    client.create(COMPACTED)
    client.send([TRIANGLE[0], (b"1", None)])
    with pytest.raises(InputError, match="all have been deleted"):
        topic.run()


def test_a_control_batch_that_the_cleaner_has_emptied_is_passed_over(
    topic, client, cleaned, monkeypatch
):
    """The cleaner keeps the batch that has a producer's last epoch, even without its marker."""
    client.alter({"delete.retention.ms": "1"})

    async def send(producer):
        await producer.begin_transaction()
        await producer.send_and_wait(topic.name(), encoded(edge("a", "b", 1)), b"1")
        settings = {"bootstrap_servers": topic.address.servers, "transactional_id": topic.name()}
        async with AIOKafkaProducer(**settings):
            pass  # which aborts that transaction, under a new epoch

    def trips_aiokafka():
        cleaned(TRIANGLE[0])
        with monkeypatch.context() as patch, suppress(streamoracle.BrokerError):
            patch.setattr(Cursor, "_unpacker", PartitionRecords)
            return not topic.records(topic.name())
        return True

    topic.as_another_program(send, transactional_id=topic.name())
    wait_until(trips_aiokafka)
    assert surveyed(topic) == [("a", "b", 5)]
