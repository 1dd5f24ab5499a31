"""The topics that Connect, Debezium and Schema Registry clients fill. a–b is 5 and b–c is 7."""

import numpy as np
import pytest
from confluent_kafka.schema_registry import header_schema_id_serializer

import streamoracle
from streamoracle import BrokerError, InputError
from streamoracle.api.places import open_source
from streamoracle.api.requests import make_request
from tests.engines.kafka.helpers import Witness
from tests.engines.kafka.stream.clients import COMPACTED
from tests.formats.records.helpers import (
    EDGE_PROTO,
    avro_record,
    edge,
    event,
    protobuf_class,
    sample,
)
from tests.support import invoke

pytestmark = pytest.mark.kafka

AB, BC, AC = edge("a", "b", 5), edge("b", "c", 7), edge("a", "c", 1)
KEYED = [(b"1", AB), (b"2", BC), (b"3", AC)]
NESTED = [edge(u, v, properties={"weight": w}) for u, v, w in (AB.values(), BC.values())]

# The topic's settings, its records, and the distance from a to c.
TOPICS = {
    "sent again": (COMPACTED, [*KEYED[:2], (b"1", edge("a", "b", 50))], 57),
    "keyed by source": ({}, [(b"b", edge("b", "a", 5)), (b"b", BC)], 12),
    "flattened deletion": ({}, [*KEYED, (b"3", AC | {"__deleted": "true"})], 12),
    "tombstone": (COMPACTED, [*KEYED, (b"3", None)], 12),
    "delete event": (
        {},
        [(None, event("c", after=v)) for _, v in KEYED] + [(None, event("d", AC))],
        12,
    ),
    "nested weight": ({}, [(None, value) for value in NESTED], 12),
    "array": ({}, [(None, [AB, BC])], 12),
    "ends in the key": ({}, [(edge("a", "b"), {"weight": 5}), (edge("b", "c"), {"weight": 7})], 12),
    "Connect's JSON": (COMPACTED, sample("roads-connect"), 12),
    "Debezium": ({}, sample("roads-debezium"), 12),
    "Debezium with schemas": ({}, sample("roads-debezium-schema"), 12),
    "Debezium flattened": ({}, sample("roads-flattened"), 12),
}


def surveyed(topic, witness=None, **options):
    """The first pass alone, which needs no worker."""
    with open_source(topic.url, make_request(options, witness or Witness(), None)) as source:
        return source.survey, source.details()


@pytest.mark.parametrize("name", TOPICS)
def test_topics_are_read_with_no_option(topic, client, worker, name):
    settings, records, distance = TOPICS[name]
    client.create(settings, partitions=1 if name == "delete event" else 3)
    client.send(records)
    oracle = topic.run(k=1)
    assert oracle.distance("a", "c") == distance
    stated = "; a changelog by" if oracle.info["changelog"] else "; not a changelog"
    assert stated in oracle.info["inputs"][0]


@pytest.mark.parametrize("name", ["JSON", "Avro", "Protobuf"])
def test_schema_registry_formats(topic, client, worker, registry, writers, name):
    client.create(COMPACTED)
    write, key = writers.for_edges(name), writers.avro(avro_record("Key", id="int"), "key")
    records = [(key({"id": int(number)}), write(value)) for number, value in KEYED]
    client.send([*records, (key({"id": 3}), None)])
    oracle = topic.run(k=1, schema_registry=None if name == "JSON" else registry.url)
    assert oracle.distance("a", "c") == 12
    assert f": {name}; source 'source'" in oracle.info["inputs"][0]


def test_a_schema_may_be_named_in_a_header(topic, client, registry, writers):
    client.create()
    schema = avro_record("Edge", source="string", target="string", weight="double")
    write = writers.avro(schema, **{"schema.id.serializer": header_schema_id_serializer})
    value = write(AB)
    assert value.startswith(b"\2a\2b")
    client.send([(None, value)], headers=writers.headers)
    survey, _ = surveyed(topic, schema_registry=registry.url)
    assert survey.fingerprint == streamoracle.build([AB]).info["fingerprint"]


def test_registry_credentials_come_from_the_config_and_go_nowhere_else(
    topic, client, worker, registry, writers, tmp_path
):
    client.create()
    client.send([(None, writers.for_edges("Avro")(AB))])
    registry.authorization = "Bearer hunter2"
    with pytest.raises(BrokerError, match="without credentials"):
        surveyed(topic, schema_registry=registry.url, on_bad_row="skip")
    (config := tmp_path / "client.properties").write_text("bearer.auth.token=hunter2")
    flags = "--schema-registry", registry.url, "--kafka-config", config, "--external-workers"
    result = invoke("run", topic.url, *flags, "--shards", 1, "--worker-wait", 200)
    assert (
        "Avro; source 'source', target 'target', weight 'weight'; not a changelog" in result.stdout
    )
    stored = [record.value or b"" for name in topic.family() for record in topic.records(name)]
    assert b"hunter2" not in b"".join([result.output.encode(), *stored])


@pytest.mark.parametrize(
    ("value", "name"),
    [
        (sample("roads-struct")[0][1], "Kafka Connect Struct"),
        (b"Struct{source=a,target=b}", "Kafka Connect Struct"),
        (
            protobuf_class("maps.Edge", EDGE_PROTO)(source="a a", target="b").SerializeToString(),
            "Protobuf with no Schema Registry framing",
        ),
    ],
    ids=["real struct", "struct", "protobuf"],
)
def test_what_cannot_be_read_is_named(topic, client, value, name):
    client.create()
    client.send([(None, value)])
    with pytest.raises(InputError, match=f"partition 0, offset 0: .*{name}"):
        surveyed(topic)


def test_the_meaning_can_be_set_either_way(topic, client):
    client.create()
    client.send([*KEYED, (b"3", None)])
    with pytest.raises(InputError, match=r"tombstone.*pass --changelog"):
        surveyed(topic)
    assert surveyed(topic, changelog=True)[0].edges == 2
    client.alter(COMPACTED)
    survey, details = surveyed(topic, witness := Witness(), changelog=False)
    assert (survey.edges, details["changelog"]) == (3, False)
    assert witness.heard("--no-changelog keeps deleted edges")


def test_two_id_spaces(topic, worker):
    topic.produce(map(np.array, ([1], [2], [5.0])))
    topic.append(b"2,2,7")
    assert topic.run(k=1, bipartite=True).distance("left:1", "left:2") == 12
