"""Records from confluent-kafka's serializers, and the registry that holds their schemas."""

import datetime
import json
import random
import struct
import sys
from decimal import Decimal

import pytest
from confluent_kafka.schema_registry import Schema, SchemaReference
from confluent_kafka.schema_registry.confluent import meta_pb2
from confluent_kafka.schema_registry.confluent.type import decimal_pb2
from google.protobuf import descriptor_pb2, timestamp_pb2, wrappers_pb2
from google.type import date_pb2

from streamoracle.errors import BrokerError, StreamOracleError
from streamoracle.formats.options import ReadOptions
from streamoracle.formats.records import registry as client
from streamoracle.formats.records.parser import RecordParser
from streamoracle.formats.records.registry import Registry
from tests.broker.base import HOST, free_port
from tests.formats.helpers import triples
from tests.formats.records.helpers import (
    EDGE_PROTO,
    Writers,
    avro_record,
    edge,
    good_edges,
    only_cause,
    parse,
    protobuf_class,
)
from tests.formats.records.registry import running_registry

FORMATS = ["JSON", "Avro", "Protobuf"]
ROW = avro_record("Row", source="string", target="string", weight="double")


def test_formats_mix_in_one_topic_and_each_schema_is_fetched_once(registry, writers):
    values = [writers.for_edges(name)(edge("a", name, w)) for w in (0, 2.5) for name in FORMATS]
    parser, edges, _ = parse([*values, b"a,b"], registry=registry)
    assert edges == [("a", name, w) for w in (0, 2.5) for name in FORMATS] + [("a", "b", 1)]
    assert parser.account.formats == FORMATS
    assert len(registry.requests) == len(set(registry.requests))


def test_only_json_is_read_without_a_registry(writers):
    framed_json, *others = (writers.for_edges(name)(edge("a", "b", 5)) for name in FORMATS)
    assert good_edges([framed_json]) == [("a", "b", 5)]
    assert all("pass --schema-registry" in only_cause(value) for value in others)


def test_schemas_evolve_for_values_and_keys(registry, writers):
    decimal = {"type": "bytes", "logicalType": "decimal", "precision": 8, "scale": 2}
    day = {"type": "int", "logicalType": "date"}
    old = writers.avro(avro_record("Edge", source="int", target="int"))
    new = writers.avro(avro_record("Edge", on=day, target="long", source="long", weight=decimal))
    old_key, new_key = (writers.avro(avro_record("Key", id=t), "key") for t in ("int", "long"))
    keys = [old_key({"id": 1}), old_key({"id": 2}), new_key({"id": 1})]
    values = [old(edge(1, 2)), old(edge(2, 3))]
    values.append(new(edge(1, 2, Decimal("12.25"), on=datetime.date.max)))
    assert keys[0] != keys[2]
    assert good_edges(values, keys, registry, changelog=True) == [("1", "2", 12.25), ("2", "3", 1)]


def test_debezium_events_in_avro_with_the_ends_in_the_key(registry, writers):
    row = avro_record("Value", km=avro_record("VariableScaleDecimal", scale="int", value="bytes"))
    envelope = avro_record(
        "Envelope", before=["null", row], after=["null", "Value"], source="string", op="string"
    )
    write, key = writers.avro(envelope), writers.avro(avro_record("K", src="int", dst="int"), "key")
    km = {"km": {"scale": 1, "value": b"\x01\x01"}}
    created = write({"before": None, "after": km, "source": "db", "op": "c"})
    deleted = write({"before": km, "after": None, "source": "db", "op": "d"})
    keys = [key({"src": 1, "dst": target}) for target in (2, 3, 3, 3)]
    assert good_edges([created, created, deleted, None], keys, registry) == [("1", "2", 25.7)]


@pytest.mark.parametrize(
    "schema",
    [{"type": "array", "items": "Row"}, avro_record("All", rows={"type": "array", "items": "Row"})],
)
def test_avro_lists_of_a_referenced_type(registry, writers, schema):
    writers.client.register_schema("a/row", Schema(json.dumps(ROW), "AVRO"))
    write = writers.avro(Schema(json.dumps(schema), "AVRO", [SchemaReference("Row", "a/row", 1)]))
    rows = [edge("a", "b", 5), edge("b", "c", 7)]
    value = write({"rows": rows} if "fields" in schema else rows)
    assert good_edges([value], registry=registry) == [("a", "b", 5), ("b", "c", 7)]


ROADS_PROTO = """
    name: "roads.proto" package: "maps" syntax: "proto3"
    dependency: ["edge.proto", "google/protobuf/wrappers.proto", "google/protobuf/timestamp.proto",
                 "google/type/date.proto", "confluent/meta.proto", "%s"]
    message_type { name: "Batch" field { name: "edges" number: 1 label: LABEL_REPEATED
                                         type: TYPE_MESSAGE type_name: ".maps.Edge" } }
    message_type { name: "Outer" nested_type {
      name: "Road"
      field { name: "u" number: 1 type: TYPE_INT64 }
      field { name: "v" number: 2 type: TYPE_ENUM type_name: ".maps.Town" }
      field { name: "km" number: 3 type: TYPE_MESSAGE type_name: ".google.protobuf.DoubleValue" }
      field { name: "toll" number: 4 type: TYPE_MESSAGE type_name: ".confluent.type.Decimal" }
      field { name: "at" number: 5 type: TYPE_MESSAGE type_name: ".google.protobuf.Timestamp" }
      field { name: "on" number: 6 type: TYPE_MESSAGE type_name: ".google.type.Date" }
      field { name: "tags" number: 7 label: LABEL_REPEATED
              type: TYPE_MESSAGE type_name: ".maps.Outer.Road.TagsEntry" }
      nested_type { name: "TagsEntry" options { map_entry: true }
                    field { name: "key" number: 1 type: TYPE_STRING }
                    field { name: "value" number: 2 type: TYPE_FLOAT } }
    } }
    enum_type { name: "Town" value { name: "ROME" number: 0 } }
"""


def test_protobuf_with_imports_nested_types_and_zeros(registry, writers):
    given = [descriptor_pb2, wrappers_pb2, timestamp_pb2, date_pb2, meta_pb2, decimal_pb2]
    files = [module.DESCRIPTOR.serialized_pb for module in given]
    files += [EDGE_PROTO, ROADS_PROTO % decimal_pb2.DESCRIPTOR.name]
    batch, road = (
        writers.protobuf(protobuf_class(f"maps.{name}", *files)) for name in ("Batch", "Outer.Road")
    )
    fields = {"toll": {"value": b"\x7d", "scale": 2}, "on": {"year": 2020}, "tags": {"min": 4}}
    values = [batch({"edges": [edge("a", "b")]}), road({"km": {"value": 3}, "at": {}, **fields})]
    assert good_edges(values, registry=registry) == [("a", "b", 0), ("0", "ROME", 3)]
    for name, weight in ("toll", 1.25), ("tags.min", 4):
        assert good_edges(values[1:], registry=registry, weight=name) == [("0", "ROME", weight)]
    assert "weight is missing" in only_cause(road({}), registry=registry)


def test_protobuf_without_framing_is_named():
    value = protobuf_class("maps.Edge", EDGE_PROTO)(**edge("New York", "b")).SerializeToString()
    assert "Protobuf with no Schema Registry framing" in only_cause(value)


@pytest.mark.parametrize("name", FORMATS)
def test_a_damaged_record_is_bad_and_spares_the_others(registry, writers, name):
    value, chance = writers.for_edges(name)(edge("a", "b", 5)), random.Random(0)
    noise = [value[:5] + chance.randbytes(chance.randrange(12)) for _ in range(300)]
    _, edges, causes = parse([value[:-1], value + b"\7", *noise, value], registry=registry)
    assert edges == [("a", "b", 5)]
    assert list(causes) == list(range(302))
    assert all(cause.isprintable() for cause in causes.values())


def test_an_unknown_schema_is_named(registry):
    assert "(schema id 9); http" in only_cause(b"\0\0\0\0\x09\2a\2b", registry=registry)


def test_binary_keys_that_start_like_a_frame_cost_few_requests(registry):
    keys = [(number << 24).to_bytes(8) for number in range(200)]
    assert len(good_edges([edge(1, 2)] * 200, keys, registry, changelog=True)) == 200
    assert len(registry.requests) < 20


def test_a_missing_library_names_its_extra(registry, writers, monkeypatch):
    value = writers.for_edges("Avro")(edge("a", "b", 5))
    monkeypatch.delitem(sys.modules, "streamoracle.formats.records.avro", raising=False)
    monkeypatch.setitem(sys.modules, "fastavro", None)
    with pytest.raises(StreamOracleError, match=r"streamoracle\[avro\]"):
        parse([value], registry=registry)


def test_only_the_named_registry_is_contacted(registry, writers, monkeypatch):
    value = writers.for_edges("Avro")(edge("a", "b", 5))
    with running_registry() as other:
        monkeypatch.setenv("http_proxy", other.url)
        monkeypatch.setenv("no_proxy", "")
        assert good_edges([value], registry=registry) == [("a", "b", 5)]
        registry.next_replies.append((307, {"Location": f"{other.url}/schemas/ids/1"}))
        with pytest.raises(BrokerError, match="redirects elsewhere"):
            parse([value], registry=registry, on_bad_row="skip")
    assert not other.requests


def test_a_passing_fault_is_waited_out_and_a_lasting_one_is_named(registry, writers, monkeypatch):
    monkeypatch.setattr(client, "_RETRY_SECONDS", 0.01)
    value = writers.for_edges("Avro")(edge("a", "b", 5))
    registry.next_replies += [(503, {}), (429, {})]
    assert good_edges([value], registry=registry) == [("a", "b", 5)]
    absent = client.Registry(f"http://{HOST}:{free_port()}", patience=0.05)
    with pytest.raises(BrokerError, match=rf"{absent.url} cannot be reached \(Connection refused"):
        absent.schema("ids/1")


@pytest.mark.parametrize("name", ["Avro", "Protobuf", "Avro with a reference"])
def test_an_id_is_looked_up_in_the_context_of_the_topics_subject(registry, name):
    registry.register("others-value", {"schema": '"string"'})
    with running_registry() as context:
        registry.contexts["linked"], writers = context, Writers(context)
        if name in FORMATS:
            value = writers.for_edges(name)(edge("a", "b", 2))
        else:
            context.register("row", {"schema": json.dumps(ROW)})
            needs = [{"name": "Row", "subject": "row", "version": 1}]
            context.register("edges-value", {"schema": '["Row"]', "references": needs})
            value = b"\0\0\0\0\2" + b"\0\2a\2b" + struct.pack("<d", 2)
        for where, topic in (registry, "edges"), (context, "named otherwise"):
            parser = RecordParser(ReadOptions(), Registry(where.url, topic=topic))
            assert triples(parser.parse([value]).changes.graph()) == [("a", "b", 2)]
