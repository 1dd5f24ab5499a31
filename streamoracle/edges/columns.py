"""Label columns as the flat arrays that kernels read."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from streamoracle.edges.batch import LabelColumn
from streamoracle.errors import InputError

NUMBER_DIGITS = 18
NUMBER_LIMIT = 10**NUMBER_DIGITS
_FLOAT = r"-?(0|[1-9][0-9]*)(\.[0-9]*|,0|(\.[0-9]+)?[eE][+-]?[0-9]{1,2})"
_EXACT_BELOW = 2.0**53

Array = TypeVar("Array", bound=NDArray[Any])


class Text(NamedTuple):
    """UTF-8 strings end to end; string i is `data[offsets[i]:offsets[i + 1]]`."""

    offsets: NDArray[np.int64]
    data: NDArray[np.uint8]


def read_only(array: Array) -> Array:
    """A read-only contiguous view: a kernel compiles once whether or not its input is mapped."""
    view: Any = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view


def as_number(label: str) -> int | None:
    """The value of a label that is spelled as Python prints a natural number: 7, but not 007."""
    plain = label.isascii() and label.isdigit() and len(label) <= NUMBER_DIGITS
    return int(label) if plain and (label[0] != "0" or label == "0") else None


def respell(label: str) -> str:
    """`2` for `2.0` or `2,0`, and `100000` for `1e+05`. Any other label stays, `007` too."""
    if re.fullmatch(_FLOAT, label) and (value := float(label.replace(",", "."))).is_integer():
        return str(int(value)) if abs(value) < _EXACT_BELOW else label
    return label


def respell_all(column: LabelColumn) -> LabelColumn:
    """`respell` for a column of text. The result is `column` itself if nothing changes."""
    import pyarrow as pa
    import pyarrow.compute as pc

    is_float = pc.match_substring_regex(column, f"^{_FLOAT}$")
    if not is_float.true_count:
        return column
    values = pc.replace_substring(pc.if_else(is_float, column, "0.5"), ",", ".").cast(pa.float64())
    is_exact = pc.less(pc.abs(values), _EXACT_BELOW)
    is_whole = pc.and_(pc.equal(values, pc.floor(values)), is_exact)
    if not is_whole.true_count:
        return column
    wholes = pc.if_else(is_whole, values, 0.0).cast(pa.int64()).cast(column.type)
    return pc.if_else(is_whole, wholes, column)


def flatten(column: LabelColumn) -> NDArray[np.int64] | Text:
    """A column as numbers in `range(NUMBER_LIMIT)` if it is one of those, else as text."""
    if isinstance(column, np.ndarray):
        numbers = column.astype(np.int64, copy=False)
        if not len(numbers) or numbers.view(np.uint64).max() < NUMBER_LIMIT:
            return read_only(numbers)
        import pyarrow as pa

        column = pa.array(column).cast(pa.large_string())
    if not len(column):
        return read_only(np.empty(0, np.int64))
    _, offsets, data = column.buffers()
    width = np.int64 if str(column.type) == "large_string" else np.int32
    bounds = np.frombuffer(offsets, width, len(column) + 1, column.offset * width().itemsize)
    return Text(read_only(bounds.astype(np.int64)), read_only(np.frombuffer(data or b"", np.uint8)))


def text_column(text: Text) -> LabelColumn:
    """The Arrow view of `text`."""
    import pyarrow as pa

    buffers = [None, pa.py_buffer(text.offsets), pa.py_buffer(text.data)]
    return pa.Array.from_buffers(pa.large_string(), len(text.offsets) - 1, buffers)


def as_label(value: object) -> str:
    """The label that a Python value stands for: text as it is, and 7 for "7"."""
    if isinstance(value, str):
        return value
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return str(_plain(value)) if type(value) is tuple else str(value)


def _plain(value: object) -> object:
    """With Python's own numbers and text for NumPy's, which print differently inside a tuple."""
    if type(value) is tuple:
        return tuple(map(_plain, value))
    return value.item() if isinstance(value, np.number | np.str_ | np.bool_) else value


def as_column(values: Iterable[object], null: str | None = None) -> LabelColumn:
    """A column from what a Python caller has: a list, an array or a data frame's column.

    None, NaN and the like become the label `null`. Without one, a null is an error.
    """
    if isinstance(values, str | bytes) or not isinstance(values, Iterable):
        raise InputError(f"expected a sequence of labels, not the single value {values!r}")
    if isinstance(values, range):
        return np.arange(values.start, values.stop, values.step)
    if len(shape := getattr(values, "shape", (0,))) != 1:
        raise InputError(f"expected one column of labels, not a table of shape {shape}")
    if isinstance(values, np.ndarray) and values.dtype != bool and np.can_cast(values.dtype, "i8"):
        return values.astype(np.int64, copy=False)
    import pyarrow as pa

    if not hasattr(values, "__getitem__"):
        values = list(values)
    try:
        column: Any = values
        if not isinstance(values, pa.Array | pa.ChunkedArray):
            column = pa.array(values, from_pandas=None if null is None else True)
    except (pa.ArrowException, OverflowError, TypeError):  # mixed kinds, or objects
        return _one_by_one(values, null)
    if isinstance(column, pa.ChunkedArray):
        column = column.combine_chunks()
    if column.null_count and null is None:
        raise _missing(column.to_pylist().index(None))
    if pa.types.is_floating(column.type):
        column = _as_integers(column, nan_is_null=null is not None)
    if pa.types.is_signed_integer(column.type):
        if not column.null_count:
            return column.to_numpy().astype(np.int64, copy=False)
        column = column.cast(pa.large_string())
    if pa.types.is_string(column.type) or pa.types.is_large_string(column.type):
        return column.fill_null(null) if column.null_count else column
    is_arrow = isinstance(values, pa.Array | pa.ChunkedArray)
    return _one_by_one(column.to_pylist() if is_arrow else values, null)


def _as_integers(floats: Any, nan_is_null: bool) -> Any:
    """Whole floats as integers, such as the ids that one null made floats of. Others stay."""
    import pyarrow as pa
    import pyarrow.compute as pc

    try:
        known = pc.if_else(pc.is_nan(floats), None, floats) if nan_is_null else floats
        return known.cast(pa.int64())
    except pa.ArrowException:
        return floats


def _one_by_one(values: Iterable[object], null: str | None) -> LabelColumn:
    import pyarrow as pa

    labels = [null if is_null(each) else as_label(each) for each in values]
    if None in labels:
        raise _missing(labels.index(None))
    return pa.array(labels, pa.large_string())


def _missing(position: int) -> InputError:
    return InputError(f"label {position} of the sequence is missing")


def is_null(value: object) -> bool:
    """None, NaN, or one of pandas' own nulls."""
    if isinstance(value, float | np.floating):
        return bool(np.isnan(value))
    return value is None or type(value).__name__ in ("NAType", "NaTType")


def label_at(column: LabelColumn, position: int) -> str:
    return str(column[position])


def encode_label(label: str) -> bytes:
    return label.encode(errors="surrogatepass")
