"""Surveying a topic of one-edge records, beside a plain consumer; and a changelog's memory.

Each figure is from a process of its own. The plain consumer is confluent-kafka's, and does nothing
but decode each key and value: JSON with `json.loads`, and Avro with fastavro or with its own
deserializer. Topics are filled by confluent-kafka, with records in the shape of the real writers'.
"""

from __future__ import annotations

import argparse
import io
import json
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
from confluent_kafka import Consumer, Producer, TopicPartition
from confluent_kafka.admin import AdminClient, NewTopic

from benchmarks.harness import Run, report, run_process

VERTICES = 20_000
CASES = ("flat", "debezium", "debezium-schema", "avro", "memory")

Records = Iterator[tuple[bytes | None, bytes]]


def random_edges(count: int) -> Iterator[tuple[int, int, int, int]]:
    """Each has an id, and one in ten is an update of an earlier one."""
    random = np.random.default_rng(0)
    for first in range(0, count, 100_000):
        ids = np.arange(first, min(first + 100_000, count))
        ids[::10] = random.integers(ids[::10] + 1)
        yield from zip(
            ids.tolist(), *random.integers(VERTICES, size=(3, len(ids))).tolist(), strict=True
        )


def flat_records(count: int, *, keyed: bool = False) -> Records:
    for number, *edge in random_edges(count):
        value = b'{"source": "v%d", "target": "v%d", "weight": %d}' % tuple(edge)
        yield b"%d" % number if keyed else None, value


def debezium_records(count: int, name: str) -> Records:
    """One of the sample's events, with other rows in it."""
    from tests.formats.records.helpers import sample

    key, value = sample(name)[2]
    row = b'"id":3,"source":"a","target":"c"'
    value = value.replace(row, b'"id":%d,"source":"v%d","target":"v%d"')
    for number, source, target, _ in random_edges(count):
        yield key.replace(b'"id":3', b'"id":%d' % number), value % (number, source, target)


def avro_records(count: int, registry: object) -> Records:
    import fastavro

    from tests.formats.records.helpers import Writers, edge

    frame = Writers(registry).for_edges("Avro")(edge("a", "b", 1))[:5]
    registry.register("bench-avro-value", registry.schemas[-1])  # consumers ask by this subject
    schema = fastavro.parse_schema(json.loads(registry.schemas[-1]["schema"]))
    for _, source, target, weight in random_edges(count):
        fastavro.schemaless_writer(
            body := io.BytesIO(), schema, edge(f"v{source}", f"v{target}", weight)
        )
        yield None, frame + body.getvalue()


@contextmanager
def filled(servers: str, name: str, records: Records, partitions: int = 1) -> Iterator[str]:
    admin = AdminClient({"bootstrap.servers": servers})
    admin.create_topics([NewTopic(name, partitions)])[name].result()
    producer = Producer({"bootstrap.servers": servers, "compression.type": "lz4", "acks": "all"})
    for count, (key, value) in enumerate(records, 1):
        producer.produce(name, value, key)
        if count % 50_000 == 0:
            producer.flush()
    producer.flush()
    try:
        yield f"kafka://{servers}/{name}"
    finally:
        admin.delete_topics([name])[name].result()


def survey(url: str, options: str) -> float:
    """The first pass, which leaves the edges numbered and repacked."""
    from streamoracle import build
    from streamoracle.api.places import open_source
    from streamoracle.api.requests import make_request
    from streamoracle.controller.observer import Observer

    build([("a", "b")])  # loads the kernels
    with open_source(url, make_request(json.loads(options), Observer(), None)) as source:
        return source.first_passes["survey"]


def consume(url: str, decoding: str, registry: str) -> float:
    servers, name = url.removeprefix("kafka://").split("/")
    decode = _decoder(decoding, registry, name)
    # Without the short backoff the consumer idles for a second whenever its queue has filled.
    consumer = Consumer(
        {
            "bootstrap.servers": servers,
            "group.id": name,
            "enable.auto.commit": False,
            "fetch.queue.backoff.ms": 10,
        }
    )
    _, left = consumer.get_watermark_offsets(TopicPartition(name, 0))
    started = time.perf_counter()
    consumer.assign([TopicPartition(name, 0, 0)])
    while left:
        for message in (messages := consumer.consume(min(left, 10_000), 10)):
            decode(message.value())
            if key := message.key():
                decode(key)
        left -= len(messages)
    return time.perf_counter() - started


def _decoder(decoding: str, registry: str, topic: str) -> Callable[[bytes], object]:
    if decoding == "json.loads":
        return json.loads
    import fastavro
    from confluent_kafka.schema_registry import SchemaRegistryClient
    from confluent_kafka.schema_registry.avro import AvroDeserializer
    from confluent_kafka.serialization import SerializationContext

    client = SchemaRegistryClient({"url": registry})
    if decoding == "fastavro":
        schema = fastavro.parse_schema(json.loads(client.get_schema(1).schema_str))
        return lambda value: fastavro.schemaless_reader(io.BytesIO(value[5:]), schema, None)
    deserializer = AvroDeserializer(client, conf={"subject.name.strategy.type": "TOPIC"})
    context = SerializationContext(topic, "value")
    return lambda value: deserializer(value, context)


def in_a_process(function: Callable[..., float], *arguments: str, repeats: int = 1) -> Run:
    code = f"import sys, benchmarks.records as r; print(r.{function.__name__}(*sys.argv[1:]))"
    runs = [run_process(sys.executable, "-c", code, *arguments) for _ in range(repeats)]
    return min(run._replace(seconds=float(run.stdout)) for run in runs)


def compare(
    title: str, url: str, limits: dict[str, float], repeats: int, registry: str = ""
) -> None:
    options = json.dumps({"schema_registry": registry or None})
    ours = in_a_process(survey, url, options, repeats=repeats).seconds
    report(f"{title}: survey, s", ours)
    for decoding, limit in limits.items():
        plain = in_a_process(consume, url, decoding, registry, repeats=repeats).seconds
        report(f"{title}: a plain consumer with {decoding}, s", plain)
        report(f"{title}: survey / that", ours / plain, at_most=limit)


def memory(servers: str, count: int) -> None:
    peaks = []
    for size in (count // 2, count * 5):
        with filled(servers, "bench-keyed", flat_records(size, keyed=True)) as url:
            peaks.append(in_a_process(survey, url, '{"changelog": true}').peak_bytes)
        report(f"a changelog of {size:,} keyed records: peak memory, MiB", peaks[-1] / 2**20)
    report("ten times the records: peak memory, times", peaks[1] / peaks[0], at_most=1.5)


def main() -> None:
    from tests.broker.choice import running_broker
    from tests.formats.records.registry import running_registry

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=1_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--only", nargs="+", choices=CASES, default=CASES)
    arguments = parser.parse_args()
    count, repeats = arguments.records, arguments.repeats
    with running_broker() as broker, running_registry() as registry:
        cases = {
            "flat": (flat_records(count), {"json.loads": 1}),
            "debezium": (debezium_records(count, "roads-debezium"), {"json.loads": 2}),
            "debezium-schema": (
                debezium_records(count, "roads-debezium-schema"),
                {"json.loads": 2},
            ),
            "avro": (avro_records(count, registry), {"fastavro": 2, "AvroDeserializer": 2}),
        }
        for name, (records, limits) in cases.items():
            if name in arguments.only:
                with filled(broker.address, f"bench-{name}", records) as url:
                    compare(name, url, limits, repeats, registry.url if name == "avro" else "")
        if "memory" in arguments.only:
            memory(broker.address, count)


if __name__ == "__main__":
    main()
