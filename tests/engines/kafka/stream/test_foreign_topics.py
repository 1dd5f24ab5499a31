"""Topics that other programs filled."""

import json

import pytest

from streamoracle import InputError
from streamoracle.edges.batch import LabelledEdges
from streamoracle.kafka.wire.packed import pack
from tests.engines.kafka.helpers import Witness, assert_same_oracle
from tests.support import invoke, random_graph

pytestmark = pytest.mark.kafka

EDGE = b'{"source": "a", "target": "b", "weight": 2.5}'
(PACKED,) = pack(LabelledEdges(*random_graph(0, 5, 9)))


def test_every_compression_and_named_fields(topic, worker):
    graph = random_graph(4, 100, 800)
    topic.create(partitions=4)
    for partition, codec in enumerate(["gzip", "snappy", "lz4", "zstd"]):

        async def send(producer, partition=partition):
            for u, v, w in zip(*(column[partition::4].tolist() for column in graph), strict=True):
                value = json.dumps({"here": u, "there": v, "minutes": w, "weight": 0}).encode()
                await producer.send(topic.name(), value, partition=partition)

        topic.as_another_program(send, compression_type=codec)
    assert_same_oracle(topic.run(source="here", target="there", weight="minutes"), graph.build())


def test_a_number_that_is_not_taken_as_the_weight_is_pointed_out(topic, worker):
    topic.append(b'{"source": 1, "target": 2, "link": "fibre", "rtt_ms": 7}')
    assert topic.run(witness := Witness()).distance(1, 2) == 1
    assert witness.heard("to use 'rtt_ms', name it with --weight")
    for options, distance in ({"weight": "rtt_ms"}, 7), ({"unweighted": True}, 1):
        assert topic.run(witness := Witness(), **options).distance(1, 2) == distance
        assert not witness.heard("--weight")


def test_aborted_and_open_transactions_are_unseen(apache_broker, topic, worker):
    topic.create()
    oracles = []

    async def send(producer):
        for value, end in [
            (b"a,b,5", producer.commit_transaction),
            (b"a,b,1", producer.abort_transaction),
            (b"b\tc\t7", producer.commit_transaction),
            (b"a c 1", producer.abort_transaction),
        ]:
            await producer.begin_transaction()
            await producer.send_and_wait(topic.name(), value)
            await end()
        await producer.begin_transaction()
        await producer.send_and_wait(topic.name(), b"a,c,2")
        topic.append(b"a,c,3", b"a,c,4")
        oracles.append(topic.run(witness := Witness(), k=1))
        held = "an open transaction at partition 0, offset 8 holds back 3 offsets"
        assert witness.heard(held)
        said = invoke("info", topic.url).stdout
        assert (held in said, "up to date" in said) == (True, False)
        await producer.abort_transaction()

    topic.as_another_program(send, transactional_id=topic.name())
    assert oracles[0].info["edges"] == 2
    assert oracles[0].distance("a", "c") == 12


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (None, "tombstone"),
        (b'{"source": "a", "target": "b", "weight": -1}', "negative"),
        (PACKED[:-1], "length does not match"),
    ],
    ids=["tombstone", "negative", "cut short"],
)
def test_a_bad_record_fails_with_its_place(topic, value, cause):
    topic.create(partitions=2)
    topic.append(EDGE, EDGE, value, partition=1)
    message = invoke("run", topic.url, "--external-workers", status=1).stderr
    assert f"topic {topic.name()}, partition 1, offset 2: " in message
    assert cause in message


def test_skipped_records_are_counted_and_become_dead_letters(topic, worker):
    topic.append(PACKED, b"{oops", PACKED[:-1], None, EDGE, PACKED)
    oracle = topic.run(witness := Witness(), on_bad_row="skip", edge_cache=0)

    assert oracle.info["skipped_rows"] == 3
    assert oracle.info["edges"] == 2 * len(random_graph(0, 5, 9).weights) + 1
    assert witness.heard(topic.name("rejected"))
    letters = {record.key: record for record in topic.records(topic.name("rejected"))}
    values = {key: record.value for key, record in letters.items()}
    assert values == {b"0:1": b"{oops", b"0:2": PACKED[:-1], b"0:3": b""}
    assert b"tombstone" in dict(letters[b"0:3"].headers)["cause"]


def test_a_newer_record_is_not_skipped_as_bad(topic):
    topic.append(EDGE, PACKED[:4] + b"\x03" + PACKED[5:])
    with pytest.raises(InputError, match=r"offset 1: .* version 3: upgrade"):
        topic.run(on_bad_row="skip")
