"""Records that are made in bulk, against kafka-python's own and Python's JSON."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from kafka.partitioner.default import murmur2
from kafka.record.default_records import DefaultRecordBatchBuilder

from streamoracle.edges.batch import LabelledEdges
from streamoracle.engines.kafka.stream.bulk import Records, partitions_of
from streamoracle.engines.kafka.stream.encoders import JsonEncoder
from streamoracle.formats import arrow
from streamoracle.kafka.client.connection import Connection
from streamoracle.kafka.client.faults import RefusedError
from tests.support import random_graph

BYTES = st.binary(max_size=70) | st.integers(0, 9000).map(bytes)


@given(st.lists(st.binary(max_size=23), min_size=1), st.integers(1, 50))
def test_a_key_goes_where_other_producers_put_it(keys, partitions):
    found = partitions_of(arrow.from_bytes([b"cut off", *keys])[1:], partitions)
    assert found.tolist() == [(murmur2(key) & 0x7FFFFFFF) % partitions for key in keys]


@given(st.lists(st.tuples(BYTES, BYTES), min_size=1), st.booleans(), st.integers(1, 20_000))
def test_batches_have_the_bytes_of_kafka_python(pairs, is_keyed, most_bytes):
    keys, values = map(arrow.from_bytes, zip(*pairs, strict=True))
    for count, data in Records(keys if is_keyed else None, values).batches(most_bytes):
        builder = DefaultRecordBatchBuilder(2, 0, False, -1, -1, -1, 2**30)
        for offset in range(count):
            key, value = pairs.pop(0)
            builder.append(offset, 0, key if is_keyed else None, value or None, [])
        assert bytes(data) == builder.build()[builder.header_size_in_bytes() :]
        assert count == 1 or len(data) <= most_bytes
    assert not pairs


@given(st.lists(st.tuples(st.text(), st.floats(0) | st.integers(0, 10**12)), min_size=1))
def test_json_keeps_every_label_and_weight(rows):
    labels = arrow.from_bytes([label.encode() for label, _ in rows])
    edges = LabelledEdges(labels, np.arange(len(rows)), np.array([w for _, w in rows], float))
    values = JsonEncoder(keyed=False, directed=False).edges(edges).values.to_pylist()
    for number, ((label, weight), value) in enumerate(zip(rows, values, strict=True)):
        weight = float(weight) if weight < np.inf else "inf"
        assert json.loads(value) == {"source": label, "target": str(number), "weight": weight}
        assert type(json.loads(value)["weight"]) is type(weight)


@pytest.mark.kafka
def test_a_batch_that_the_topic_refuses_is_an_error(apache_broker, topic, monkeypatch):
    topic.create(settings={"max.message.bytes": "2000"})
    monkeypatch.setattr(Connection, "record_bytes", lambda connection, name: 60_000)
    with pytest.raises(RefusedError, match=r"(?i)too ?large"):
        topic.produce(random_graph(0, 100, 300), records="json")
