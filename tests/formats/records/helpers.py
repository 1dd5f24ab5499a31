"""Records as the real writers make them, and what the parser and the changelog make of those."""

import json
from contextlib import closing

from confluent_kafka.schema_registry import SchemaRegistryClient
from confluent_kafka.schema_registry.avro import AvroSerializer
from confluent_kafka.schema_registry.json_schema import JSONSerializer
from confluent_kafka.schema_registry.protobuf import ProtobufSerializer
from confluent_kafka.serialization import SerializationContext
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory, text_format

from streamoracle.formats.options import ReadOptions
from streamoracle.formats.records.changelog import Changelog
from streamoracle.formats.records.parser import RecordParser
from streamoracle.formats.records.registry import Registry
from tests.formats.helpers import triples
from tests.support import SAMPLES

# What the tables of writers/record.py hold at the end.
ROADS = [("a", "b", 5), ("b", "c", 7), ("c", "d", 0.75)]
LINKS = [("1", "2", 5), ("2", "3", 7), ("3", "4", 0.75)]

EDGE_PROTO = """
    name: "edge.proto" package: "maps" syntax: "proto3"
    message_type {
      name: "Edge"
      field { name: "source" number: 1 type: TYPE_STRING }
      field { name: "target" number: 2 type: TYPE_STRING }
      field { name: "weight" number: 3 type: TYPE_DOUBLE }
    }
"""


def sample(name):
    """The keys and values that Debezium and Kafka Connect wrote."""
    lines = (SAMPLES / "debezium" / f"{name}.tsv").read_bytes().splitlines()
    return [tuple(part or None for part in line.split(b"\t")) for line in lines]


def edge(source, target, weight=None, **others):
    weighed = {} if weight is None else {"weight": weight}
    return {"source": source, "target": target, **weighed, **others}


def event(operation, before=None, after=None):
    source = {"connector": "postgresql", "table": "roads", "lsn": 7}
    return {"before": before, "after": after, "source": source, "op": operation, "ts_ms": 1}


def encoded(value):
    return value if value is None or isinstance(value, bytes) else json.dumps(value).encode()


def avro_record(name, **types):
    fields = [{"name": field, "type": kind} for field, kind in types.items()]
    return {"type": "record", "name": name, "fields": fields}


def protobuf_class(name, *files):
    """The class of a message, from descriptors of files: serialised, or in text form."""
    pool = descriptor_pool.DescriptorPool()
    for file in files:
        if isinstance(file, str):
            file = text_format.Parse(file, descriptor_pb2.FileDescriptorProto()).SerializeToString()
        pool.AddSerializedFile(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName(name))


class Writers:
    """confluent-kafka's serializers, each as a function from a value to its bytes."""

    def __init__(self, registry):
        self.url = registry.url
        self.client = SchemaRegistryClient({"url": registry.url})
        self.headers = []  # where a serializer may put the schema's id

    def avro(self, schema, part="value", **settings):
        schema = json.dumps(schema) if isinstance(schema, dict | list | str) else schema
        return self._writer(AvroSerializer(self.client, schema, conf=_settings(settings)), part)

    def json(self, part="value"):
        schema = json.dumps({"title": "Edge", "type": ["object", "array"]})
        return self._writer(JSONSerializer(schema, self.client, conf=_settings({})), part)

    def protobuf(self, kind, part="value"):
        write = self._writer(ProtobufSerializer(kind, self.client, _settings({})), part)
        return lambda fields: write(kind(**fields))

    def for_edges(self, name):
        if name == "Avro":
            return self.avro(avro_record("Edge", source="string", target="string", weight="double"))
        if name == "Protobuf":
            return self.protobuf(protobuf_class("maps.Edge", EDGE_PROTO))
        return self.json()

    def _writer(self, serializer, part):
        context = SerializationContext("edges", part, self.headers)
        return lambda value: serializer(value, context)


def _settings(more):
    return {"subject.name.strategy.type": "TOPIC", **more}


def parse(values, keys=None, registry=None, **options):
    """The parser, the edges that are left in the end, and the causes of bad records."""
    parser = RecordParser(ReadOptions(**options), registry and Registry(registry.url))
    parsed = parser.parse([*map(encoded, values)], keys and [*map(encoded, keys)])
    if not parser.is_changelog:
        return parser, triples(parsed.changes.graph()), parsed.causes
    with closing(Changelog()) as changelog:
        changelog.add(parsed.changes, parsed.by_record_key)
        return parser, edges_of(changelog), parsed.causes


def edges_of(changelog):
    return sorted(each for changes, _ in changelog.latest() for each in triples(changes.graph()))


def good_edges(values, keys=None, registry=None, **options):
    _, edges, causes = parse(values, keys, registry, **options)
    assert not causes
    return edges


def only_cause(value, record_key=None, registry=None, **options):
    _, edges, causes = parse([value], [record_key], registry, **options)
    assert not edges
    return causes[0]
