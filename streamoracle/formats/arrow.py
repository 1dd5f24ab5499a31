"""Moving between NumPy and Arrow by their buffers.

`pyarrow.array`, `pyarrow.scalar` and `to_numpy` import pandas where it is installed, which takes
longer than reading most files. These do not.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
from numpy.typing import DTypeLike, NDArray

from streamoracle.edges.batch import LabelColumn

Array: TypeAlias = Any
Mask: TypeAlias = NDArray[np.bool_]


def from_numpy(values: NDArray[Any]) -> Array:
    if values.dtype == np.bool_:
        bits = np.packbits(values, bitorder="little")
        return pa.Array.from_buffers(pa.bool_(), len(values), [None, pa.py_buffer(bits)])
    values = np.ascontiguousarray(values, values.dtype.newbyteorder("="))
    kind = pa.from_numpy_dtype(values.dtype)
    return pa.Array.from_buffers(kind, len(values), [None, pa.py_buffer(values)])


def to_numpy(array: Array, dtype: DTypeLike | None = None) -> NDArray[Any]:
    """A copy of the values of an array of numbers. Those of nulls are arbitrary."""
    values = np.frombuffer(
        array.buffers()[1] or b"", dtype or str(array.type), array.offset + len(array)
    )
    return values[array.offset :].copy()


def to_mask(array: Array) -> Mask:
    """An array of booleans, with false for null."""
    validity, values = array.buffers()
    bits = np.frombuffer(values or b"", np.uint8)
    mask = np.unpackbits(bits, count=array.offset + len(array), bitorder="little")
    if array.null_count:
        mask &= np.unpackbits(np.frombuffer(validity, np.uint8), count=len(mask), bitorder="little")
    return mask[array.offset :].view(np.bool_)


def from_offsets(offsets: NDArray[Any], data: Any, kind: Any = None) -> Array:
    """The strings that lie end to end in `data`."""
    kind = kind or (pa.string() if offsets.dtype == np.int32 else pa.large_string())
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(data)]
    return pa.Array.from_buffers(kind, len(offsets) - 1, buffers)


def from_bytes(values: Sequence[bytes], kind: Any = None) -> Array:
    offsets = np.zeros(len(values) + 1, np.int64)
    np.cumsum(np.fromiter(map(len, values), np.int64, len(values)), out=offsets[1:])
    return from_offsets(offsets, b"".join(values), kind)


def scalar(text: str) -> Any:
    return from_bytes([text.encode()])[0]


def offsets_of(strings: Array) -> NDArray[Any]:
    is_large = strings.type in (pa.large_string(), pa.large_binary())
    count = strings.offset + len(strings) + 1
    offsets = np.frombuffer(strings.buffers()[1], np.int64 if is_large else np.int32, count)
    return offsets[strings.offset :]


def bytes_of(strings: Array) -> memoryview:
    """All the strings, end to end."""
    offsets = offsets_of(strings)
    return memoryview(strings.buffers()[2] or b"")[offsets[0] : offsets[-1]]


def as_text(labels: LabelColumn) -> Array:
    """Labels of either kind as one `large_string` array."""
    if isinstance(labels, np.ndarray):
        labels = from_numpy(labels)
    return in_one_piece(labels).cast(pa.large_string())


def in_one_piece(array: Array) -> Array:
    return array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array


def take(labels: LabelColumn, rows: NDArray[Any]) -> LabelColumn:
    return labels[rows] if isinstance(labels, np.ndarray) else labels.take(from_numpy(rows))


def join(columns: Sequence[LabelColumn]) -> LabelColumn:
    if all(isinstance(column, np.ndarray) for column in columns):
        return np.concatenate([np.empty(0, np.int64), *columns])
    return pa.concat_arrays([as_text(column) for column in columns])


def compute() -> Any:
    """`pyarrow.compute`, which is slow to import and which plain files do not need."""
    import pyarrow.compute

    return pyarrow.compute


def where(chosen: Mask, one: Array | str | None, other: Array | str | None) -> Array:
    """Row by row, `one` or else `other`. A `str` is the same in every row, and None is null."""
    choices = (scalar(each) if isinstance(each, str) else each for each in (one, other))
    return compute().if_else(from_numpy(chosen), *choices)


def matches(strings: Array, pattern: str) -> Mask:
    return to_mask(compute().match_substring_regex(strings, pattern))


def concatenate(*parts: Array | str) -> Array:
    """Row by row, the parts end to end. A `str` is the same in every row."""
    columns = [scalar(part) if isinstance(part, str) else as_text(part) for part in parts]
    return compute().binary_join_element_wise(*columns, scalar(""))


def is_text(kind: Any) -> bool:
    return kind in (pa.string(), pa.large_string(), pa.string_view())
