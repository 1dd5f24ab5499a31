"""topics/, the records that follow it, and the compose file."""

import base64
import json
import re

import pytest
import yaml
from jsonschema import Draft202012Validator
from referencing import Registry, Resource

import streamoracle
from streamoracle.engines.kafka.control.lease import Claim
from streamoracle.kafka.client import topics
from streamoracle.kafka.client.connection import Record
from streamoracle.kafka.wire.blocks import decode_block
from streamoracle.kafka.wire.messages import Command, Reply
from streamoracle.kafka.wire.packed import unpack
from tests.engines.kafka.helpers import Witness
from tests.support import ROOT, SAMPLES, invoke

SAMPLE = SAMPLES / "kafka-1"
KINDS = ["checkpoint", "command", "lease", "progress", "publication", "report"]


def validate(kind, value):
    registry = Registry().with_resource("blob.json", Resource.from_contents(topics.schema("blob")))
    Draft202012Validator(topics.schema(kind), registry=registry).validate(json.loads(value))


def test_the_manual_lists_every_topic_as_defined():
    manual = (ROOT / "topics" / "README.md").read_text(encoding="utf-8")
    for definition in topics.definitions().values():
        name, config = definition["name"].format(edges="T", shards="S"), definition["config"]
        partitions = re.sub(
            r"--(\w)\w+", lambda flag: flag[1].upper(), str(definition["partitions"])
        )
        kept = {-1: "for ever", 86_400_000: "a day"}[config["retention.ms"]]
        cells = f"`{name}`", partitions, config["cleanup.policy"], kept, definition["holds"]
        assert f"| {' | '.join(cells)} |" in manual
        assert all((topics.FOLDER / "schemas" / file).is_file() for file in definition["schemas"])


@pytest.mark.kafka
def test_a_run_writes_what_is_defined(apache_broker, topic, worker, tmp_path, monkeypatch):
    def check(role, kind, wanted=lambda record: record.partition == 0):
        records = list(filter(wanted, topic.records(topic.name(role))))
        assert records
        for record in records:
            validate(kind, record.value)

    def check_in_mid_run(step):
        check("progress", "progress")
        check("checkpoints", "checkpoint", lambda record: record.key.endswith(b"manifest"))

    monkeypatch.setattr("streamoracle.engines.checkpoint_schedule._LEAST_INTERVAL", 0)
    monkeypatch.setattr("streamoracle.engines.checkpoint_schedule._WORK_PER_SAVE", 0)
    (tmp_path / "graph.gr").write_text("p sp 5 3\na 1 2 1\na 2 3 1\na 3 4 1\n")
    invoke("produce", tmp_path / "graph.gr", topic.url, "--records", "json")
    topic.run(Witness({2: check_in_mid_run}), k=1, edge_cache=0)

    for role, kind in [
        ("edges", "edge"),
        ("oracle", "publication"),
        ("controller", "lease"),
        ("commands", "command"),
        ("reports", "report"),
    ]:
        check(role, kind)
    for name in topic.family():
        defined = topics.topic(topics.role_of(name, topic.name()), topic.name())
        assert topic.connection.settings(name).items() >= defined.config.items()
    assert [record.value for record in topic.records(topic.name("progress"))] == [None]
    for role in ("checkpoints", "packed", "inputs", "outputs"):
        assert topic.records(topic.name(role)) == []


@pytest.mark.parametrize("kind", KINDS)
def test_version_1_of_a_record_is_read_and_a_newer_one_refused(kind):
    fields = json.loads((SAMPLE / "records.json").read_text())[kind]
    value = json.dumps(fields).encode()
    current = topics.schema(kind)["properties"]["version"]["const"]
    validate(kind, json.dumps(fields | {"version": current}))
    read = {"command": Command.decode, "report": Reply.decode}.get(kind)
    if kind == "lease":
        assert Claim(**topics.decode(kind, value)).epoch == 1
    elif read:
        assert read(value).sequence == fields["sequence"]
    assert {"version": 1, **topics.decode(kind, value)} == fields
    with pytest.raises(streamoracle.InputError, match=f"version {current + 1}: upgrade"):
        topics.decode(kind, json.dumps(fields | {"version": current + 1}).encode())


def test_version_2_of_a_report():
    value = (SAMPLE.with_name("kafka-2") / "report.json").read_bytes()
    validate("report", value)
    assert Reply.decode(value).result == {"blobs": [["5f0c1e2a9b7d4c33", 0, 0, 1, 912, 305419896]]}


def test_version_1_of_packed_edges_and_table_rows():
    edges = unpack((SAMPLE / "packed-edges").read_bytes()).labelled()
    assert (edges.sources.tolist(), edges.targets.tolist()) == (["a", "b"], ["b", "é"])
    assert edges.weights.tolist() == [1.5, 2.0]
    table, first, rows = decode_block((SAMPLE / "block").read_bytes())
    assert (table, first, rows.size.tolist()) == (1, 4, [2, 1])
    assert (rows.hubs.tolist(), rows.distances.tolist()) == ([0, 7, 7], [1.5, 2.0, 0.0])


@pytest.mark.kafka
def test_version_1_of_a_published_oracle(topic):
    topic.connection.create(topics.topic("oracle", topic.name()))
    for partition, key, value in json.loads((SAMPLE / "oracle-topic.json").read_text()):
        record = Record(key.encode(), base64.b64decode(value))
        topic.connection.append(topic.name("oracle"), partition, [record])
    assert invoke("query", topic.url, "a", "é").stdout == "3.5\n"
    assert streamoracle.load(topic.url).distance("a", "é") == 3.5


def test_compose_keeps_kafka_on_loopback_and_workers_scalable():
    services = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
    kafka, worker = services["kafka"], services["worker"]
    advertised = kafka["environment"]["KAFKA_ADVERTISED_LISTENERS"]
    assert kafka["ports"] == ["127.0.0.1:9092:9092"]
    assert "://127.0.0.1:9092" in advertised
    assert f"://{kafka['healthcheck']['test'][-1]}" in advertised
    assert f"://{worker['command'][1].split('/')[2]}" in advertised
    assert worker["depends_on"]["kafka"]["condition"] == "service_healthy"
    assert not {"container_name", "ports"} & worker.keys()
