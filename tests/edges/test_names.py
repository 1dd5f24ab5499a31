import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamoracle import InputError, UnknownVertexError
from streamoracle.edges.batch import MISSING
from streamoracle.edges.columns import as_column
from streamoracle.edges.names import VertexNames, sort_key
from streamoracle.edges.numbering import Numbering

awkward = [
    "0",
    "00",
    "7",
    "007",
    "-7",
    "+7",
    "7.0",
    "",
    " 7",
    "\u0667",
    "9" * 18,
    "9" * 19,
    str(2**64),
]
labels = st.one_of(st.sampled_from(awkward), st.integers(0, 50).map(str), st.text(max_size=4))


def spelled(column):
    return [str(label) for label in column.tolist()]


@given(st.lists(st.lists(labels, max_size=30), min_size=1, max_size=4))
def test_numbering_agrees_with_a_dictionary(batches):
    numbering, expected = Numbering(), {}
    for batch in batches:
        column = pa.array(["padding", *batch], pa.string())[1:]
        wanted = [expected.setdefault(label, len(expected)) for label in batch]
        assert numbering.add(column).tolist() == wanted
    numbers, text, arrival = numbering.sorted()
    ordered = VertexNames(numbers, *text)
    assert list(ordered) == sorted(expected, key=sort_key)
    assert [expected[label] for label in ordered] == arrival.tolist()
    assert [ordered.find(label) for label in ordered] == list(range(len(expected)))
    assert spelled(ordered.take(np.arange(len(ordered)))) == list(ordered)
    asked = [*ordered, "not there"]
    assert ordered.find_known(pa.array(asked)).tolist() == [*range(len(ordered)), MISSING]
    half = len(ordered) // 2
    assert list(ordered.section(half, len(ordered))) == list(ordered)[half:]


def test_a_number_and_its_spelling_are_one_label():
    numbering = Numbering()
    assert numbering.add(np.array([7, -7, 2**62])).tolist() == [0, 1, 2]
    assert numbering.add(pa.array([str(2**62), "007", "-7", "7"])).tolist() == [2, 3, 1, 0]


@pytest.mark.parametrize("length", [1, 7, 8, 9, 16, 21])
def test_labels_whose_hashes_collide_stay_apart(monkeypatch, length):
    monkeypatch.setattr("streamoracle.edges.numbering._make_keys", lambda _, keys: keys.fill(2**63))
    names = ["a" * place + "b" + "a" * (length - place - 1) for place in range(length)]
    names += ["a" * length, "a" * (length + 1)]
    assert Numbering().add(pa.array(names * 2)).tolist() == [*range(len(names))] * 2


def test_the_index_grows():
    names = [f"v{i}" if i % 3 else str(i * 1_000_003) for i in range(50_000)]
    numbering = Numbering()
    assert numbering.add(pa.array(names + names)).tolist() == [*range(50_000)] * 2
    assert numbering.find(pa.array(names * 2), threads=3).tolist() == [*range(50_000)] * 2


@pytest.mark.parametrize("unknown", [4, 8, -1, 2**63 - 1, -(2**63)])
def test_consecutive_numbers_still_refuse_a_stranger(unknown):
    numbering = Numbering()
    numbering.add(np.arange(5, 8))
    numbers, text, _ = numbering.sorted()
    with pytest.raises(UnknownVertexError, match=str(unknown)):
        VertexNames(numbers, *text).find_all(np.array([5, unknown]))


@pytest.mark.parametrize(
    "values",
    [
        [1, "2", 3],
        [b"1", b"2", b"3"],
        (1.0, 2.0, 3.0),
        range(1, 4),
        iter("123"),
        np.array([1, 2, 3], np.uint64),
        np.array(["1", "2", "3"]),
        pd.Series(["1", "2", "3"], dtype="category"),
        pd.Series([1, 2, 3], index=[7, 8, 9]),
        pl.Series(["1", "2", "3"]),
        pa.chunked_array([[1], [2, 3]]),
        dict.fromkeys([1, 2, 3]),
    ],
    ids=lambda values: type(values).__name__,
)
def test_python_sequences_become_columns(values):
    assert spelled(as_column(values)) == ["1", "2", "3"]


@pytest.mark.parametrize(
    "values", ["JFK", 7, ["a", None], np.zeros((2, 2), int), pd.DataFrame([[3], [10]])]
)
def test_what_is_not_a_column_is_refused(values):
    with pytest.raises(InputError):
        as_column(values)
