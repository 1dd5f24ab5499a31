"""Workers that divide the survey find what one process finds, and say the same about it."""

import base64
import random
import signal

import numpy as np
import pytest

import streamoracle
from streamoracle.api.requests import make_request
from streamoracle.edges.batch import LabelledEdges
from streamoracle.edges.columns import as_column
from streamoracle.engines.kafka.control import division
from streamoracle.engines.kafka.control.dispatch import Dispatcher
from streamoracle.engines.kafka.stream.coverage import section
from streamoracle.engines.kafka.stream.parsing import BadRecordError
from streamoracle.kafka.client.connection import Record, Span
from streamoracle.kafka.wire.packed import pack
from streamoracle.request.request import Workers
from streamoracle.sources import kafka
from streamoracle.sources.topic import TopicSource
from tests.engines.kafka.helpers import EXTERNAL, Witness, wait_until
from tests.engines.kafka.stream.surveys import replayed
from tests.formats.records.helpers import avro_record, edge, encoded, event

pytestmark = pytest.mark.kafka

RECORDS = 300


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    for name, offsets in ("_LEAST_OFFSETS", 50), ("_SAMPLE_OFFSETS", 5), ("_PIECE_OFFSETS", 40):
        monkeypatch.setattr(division, name, offsets)


def roads():
    chance = random.Random(0)
    return [[f"v{chance.randrange(40)}" for _ in "uv"] + [1 + n % 9] for n in range(RECORDS)]


def id_of(rows):
    return streamoracle.build([tuple(row) for row in rows]).info["id"]


def plain(writers):
    """With one record for each notice, far into the topic."""
    rows = roads()
    rows[100][2], rows[250] = 1, [*rows[20][:2], 77]
    records = [(b"%d" % number, edge(*row)) for number, row in enumerate(rows)]
    records[100], records[250] = (None, edge(*rows[100][:2])), (b"20", records[250][1])
    records[200] = None, "{},{},{}".format(*rows[200]).encode()
    return records, {}, rows


def packed(writers):
    def record(source, target, weight):
        ends = (as_column([end]) for end in (source, target))
        return next(pack(LabelledEdges(*ends, np.array([weight], float))))

    return [(None, record(*row)) for row in roads()], {}, roads()


def debezium(writers):
    """Each partition has its own keys, and one of them a truncation of another table."""
    records, present = [], {}
    for number, row in enumerate(roads()):
        key = b'{"id":%d}' % (number // 100 * 100 + number % 37)
        if number == 270:
            records.append((None, event("t") | {"source": {"table": "paths"}}))
        elif number % 7 == 3:
            records.append((key, event("d", before={})))
            present.pop(key, None)
        else:
            records.append((key, event("c", after=edge(*row))))
            present[key] = row
    return records, {}, present.values()


def avro(writers):
    """A second schema turns up half way."""
    fields = {"source": "string", "target": "string", "weight": "double"}
    old = writers.avro(avro_record("Edge", **fields))
    new = writers.avro(avro_record("Edge", **fields, lanes="int"))
    rows = roads()
    values = [old(edge(*row)) for row in rows[:150]]
    values += [new(edge(*row, lanes=2)) for row in rows[150:]]
    return [(None, value) for value in values], {"schema_registry": writers.url}, rows


def changelog(writers):
    """A bad record is corrected in a later piece."""
    records = [(b"%d" % (n // 100 * 100 + n % 45), edge(*row)) for n, row in enumerate(roads())]
    records[110] = records[110][0], b"{"
    rows = [each.values() for each in dict(records).values()]
    return records, {"changelog": True}, rows


def fill(topic, records):
    """Three partitions, as uneven as the keys above allow."""
    topic.connection.delete([topic.name()])
    topic.create(partitions=3)
    for partition, part in (0, records[:100]), (2, records[100:]):
        written = [Record(key, encoded(value)) for key, value in part]
        topic.connection.append(topic.name(), partition, written)


def survey(topic, workers=None, **options):
    """What was found and said, and the records that each worker read."""
    request = make_request({"shards": 1} | options, witness := Witness(), None)
    request = request._replace(workers=EXTERNAL._replace(processes=workers))
    with kafka.open_topic(topic.url, request, TopicSource, start_workers=bool(workers)) as source:
        details, edges = source.details(), replayed(topic, source._surveyor)
    said = witness.messages, details["inputs"], details["skipped_rows"], source.direction_sign
    return (edges, said), details["kafka"]["worker_records"]


@pytest.mark.slow
def test_any_number_of_workers_builds_the_same_oracle(
    apache_broker, topic, spawn, registry, writers, monkeypatch
):
    said = {}
    cases = {kind: kind(writers) for kind in (plain, packed, debezium, avro, changelog)}
    workers = [spawn("worker", topic.url, "--threads", 1) for _ in range(5)]
    for count in 5, 2, 1:
        for kind, (records, options, rows) in cases.items():
            fill(topic, records)
            if kind not in said:
                (_, (said[kind], *_)), _ = survey(topic, **options)
            info = topic.run(
                witness := Witness(), EXTERNAL._replace(processes=count), **options
            ).info
            # Workers join while the first run of each count goes on, and may take a shard over.
            messages = [each for each in witness.messages if not each.startswith("shard ")]
            assert (info["id"], messages) == (id_of(rows), said[kind]), kind
            assert kind is packed or info["kafka"]["controller_records"] < RECORDS / 2
            if kind is plain:
                wait_until(lambda: all("holding" in worker.output for worker in workers))
        assert len(info["kafka"]["worker_records"]) == count
    assert len(said[plain]) >= 4


def test_bad_records_are_named_and_set_aside_as_by_one_process(topic, worker):
    records = [(None, edge(*row)) for row in roads()]
    records[130], records[260] = (None, b"{"), (b"key", edge("a", "b", -1))
    fill(topic, records)
    for skipped, place in ([], "partition 2, offset 30"), (["2:30"], "partition 2, offset 160"):
        with pytest.raises(BadRecordError, match=place) as alone:
            survey(topic, skip_record=skipped)
        with pytest.raises(BadRecordError) as divided:
            survey(topic, 3, skip_record=skipped)
        assert str(divided.value) == str(alone.value)

    def letters(workers):
        before = len(topic.records(topic.name("rejected")))
        found, shares = survey(topic, workers, on_bad_row="skip")
        new = topic.records(topic.name("rejected"))[before:]
        return found, [(each.key, each.value, each.headers) for each in new], sum(shares)

    *alone, _ = letters(None)
    assert letters(3) == (*alone, RECORDS - 5)
    assert [key for key, *_ in alone[1]] == [b"2:30", b"2:160"]


def test_late_events_and_a_truncation_reach_across_pieces(topic, worker):
    rows = roads()
    records = [(b"%d" % n, edge(*row)) for n, row in enumerate(rows[:100])]
    records += [(b"%d" % n, event("c", after=edge(*row))) for n, row in enumerate(rows[100:], 100)]
    records[250] = None, event("t")
    fill(topic, records)
    found, _ = survey(topic, 2)
    assert found == survey(topic)[0]
    assert found[0] == sorted(map(tuple, rows[251:]))


def test_workers_get_schemas_and_no_secret(topic, worker, registry, writers, tmp_path, monkeypatch):
    def attach(dispatcher, data):
        sent.append(data)
        return real_attach(dispatcher, data)

    sent, real_attach = [], Dispatcher.attach
    records, options, rows = avro(writers)
    fill(topic, records)
    login = base64.b64encode(b"ann:hunter2")
    registry.authorization = f"Basic {login.decode()}"
    (config := tmp_path / "client.properties").write_text("basic.auth.user.info=ann:hunter2\n")
    monkeypatch.setattr(Dispatcher, "attach", attach)
    (edges, _), shares = survey(topic, 2, kafka_config=config, **options)
    assert edges == sorted(map(tuple, rows))
    assert sum(shares) > RECORDS / 2
    everything = b"".join(
        [*sent, *(each.value for each in topic.records(topic.name("commands", 2)))]
    )
    assert b"lanes" in everything
    assert b"hunter2" not in everything
    assert login not in everything


@pytest.mark.slow
def test_a_frozen_workers_pieces_go_to_another_and_count_once(
    apache_broker, topic, worker, spawn, monkeypatch
):
    def freeze_and_post(dispatcher, slots, order):
        wait_until(lambda: "holding shards" in victim.output)
        victim.send_signal(signal.SIGSTOP)
        real_post(dispatcher, slots, order)

    fill(topic, [(None, edge(*row)) for row in roads()])
    victim, real_post = spawn("worker", topic.url), Dispatcher.post
    monkeypatch.setattr(Dispatcher, "post", freeze_and_post)
    try:
        (edges, _), shares = survey(topic, 2)
    finally:
        victim.kill()
    assert edges == sorted(map(tuple, roads()))
    assert sum(shares) == RECORDS - 5


@pytest.mark.parametrize(
    ("offsets", "options", "expected"),
    [
        (1000, {}, (1, 1, 1, 1, 8)),
        (1_300_000, {}, (1, 3, 1, 3, 8)),
        (10**9, {}, (1, 8, 1, 8, 8)),
        (10**9, {"memory": "2G"}, (1, 2, 1, 2, 8)),
        (1000, {"shards": 16}, (16, 16, 16, 8, 1)),
        (1000, {"processes": 5, "shards": 2}, (2, 5, 5, 5, 4)),
        (10**9, {"external": True}, (4, 4, 4, 0, 0)),
        (1000, {"external": True, "processes": 6, "shards": 1}, (1, 6, 6, 0, 0)),
    ],
)
def test_shards_slots_workers_and_threads(offsets, options, expected):
    given = {"shards": options.pop("shards", None), "memory": options.pop("memory", "64G")}
    request = make_request({"threads": 8} | given, Witness(), None)
    config = kafka._worker_config(
        request._replace(workers=Workers(**options)), {0: Span(0, offsets)}
    )
    assert config[:5] == expected


def test_a_section_runs_on_through_the_partitions():
    spans = {0: Span(5, 8), 1: Span(9, 9), 2: Span(0, 10)}
    assert section(spans, slice(2, 6)) == {0: Span(7, 8), 2: Span(0, 3)}
    assert section(spans, slice(3, 99)) == {2: Span(0, 10)}
