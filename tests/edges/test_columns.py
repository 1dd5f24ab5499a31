import numpy as np
import pandas
import polars
import pyarrow as pa
import pytest

from streamoracle.edges.columns import as_column
from streamoracle.errors import InputError


@pytest.mark.parametrize(
    "values",
    [
        [7, None, 8],
        ["7", np.nan, 8],
        ["7", pandas.NA, "8"],
        np.array([7, np.nan, 8]),
        np.array([7, None, "8"], object),
        pandas.Series([7, None, 8]),
        pandas.Series([7, None, 8], dtype="UInt8"),
        pandas.Series(["7", None, "8"], dtype="category"),
        polars.Series([7, None, 8]),
        pa.array([7.0, np.nan, 8.0]),
        pa.chunked_array([["7", None], ["8"]]),
    ],
)
def test_a_null_can_become_a_label(values):
    assert as_column(values, null="").to_pylist() == ["7", "", "8"]


@pytest.mark.parametrize("values", [pandas.Series([7, None]), [7, None, "8"], ["7", float("nan")]])
def test_a_null_is_otherwise_an_error(values):
    with pytest.raises(InputError, match="label 1 of the sequence is missing"):
        as_column(values)


def test_whole_floats_are_numbers_and_others_are_text():
    assert as_column(np.array([7.0, -8.0])).tolist() == [7, -8]
    assert as_column([7.0, 1.5, None], null="").to_pylist() == ["7", "1.5", ""]
    assert as_column([2.0**70]).to_pylist() == [str(2**70)]
