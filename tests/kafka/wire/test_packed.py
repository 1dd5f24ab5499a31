import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamoracle import InputError
from streamoracle.edges.batch import LabelledEdges
from streamoracle.kafka.client.connection import RECORD_BYTES
from streamoracle.kafka.wire.packed import pack, unpack
from tests.support import SAMPLES

NUMBERS = st.integers(0, 300) | st.integers(-(2**63), 2**63 - 1)
WEIGHTS = st.integers(0, 2**33).map(float) | st.floats(0)


@st.composite
def batches(draw):
    def column(size):
        if draw(st.booleans()):
            return np.array(draw(st.lists(NUMBERS, min_size=size, max_size=size)), np.int64)
        words = draw(st.lists(st.text(min_size=1), min_size=size, max_size=size))
        return pa.array(["cut off", *words], pa.string())[1:]

    size = draw(st.integers(1, 8))
    weights = np.array(draw(st.lists(WEIGHTS, min_size=size, max_size=size)))
    return LabelledEdges(column(size), column(size), weights, column(draw(st.integers(0, 3))))


def contents(*batches):
    def texts(column):
        return [] if column is None else [str(label) for label in column.tolist()]

    edges = [
        edge
        for sources, targets, weights, *_ in batches
        for edge in zip(texts(sources), texts(targets), weights.tolist(), strict=True)
    ]
    return edges, [label for batch in batches for label in texts(batch.declared)]


def unpacked(values):
    return contents(*(unpack(value).labelled() for value in values))


@given(batches(), st.integers(1, 4), st.booleans())
def test_nothing_is_lost(batch, pieces, directed):
    values = list(pack(batch, pieces, directed=directed))
    assert unpacked(values) == contents(batch)
    for value in values:
        assert unpack(value).directed == directed
        assert value[4] == 1 + (directed or np.inf in unpack(value).weights)


@given(batches(), st.data())
def test_a_damaged_record_is_refused_or_sound(batch, data):
    *_, value = map(bytearray, pack(batch))
    value[data.draw(st.integers(0, len(value) - 1))] = data.draw(st.integers(0, 255))
    try:
        edges, _ = unpacked([bytes(value)])
    except InputError:
        return
    assert all(weight >= 0 for *_, weight in edges)


def test_records_stay_under_the_limit():
    words = pa.array([f"{number:0>200}" for number in range(20_000)])
    batch = LabelledEdges(words, np.arange(20_000), np.ones(20_000), words)
    values = list(pack(batch))
    assert max(map(len, values)) <= RECORD_BYTES
    assert unpacked(values) == contents(batch)
    with pytest.raises(InputError, match="too long"):
        list(pack(LabelledEdges(pa.array(["x" * RECORD_BYTES]), np.arange(1), np.ones(1))))


def test_small_numbers_take_few_bytes():
    (value,) = pack(LabelledEdges(np.arange(1000), np.arange(1000), np.ones(1000)))
    assert len(value) < 5.1 * 1000


def test_version_2_stays_readable():
    packed = unpack((SAMPLES / "packed-arcs-v2").read_bytes())
    assert packed.directed
    assert contents(packed.labelled()) == ([("a", "b", 2.5), ("b", "a", np.inf)], [])
