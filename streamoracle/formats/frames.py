"""Tables with typed columns, as Parquet, Arrow, pandas, Polars and NumPy have them."""

from __future__ import annotations

import datetime
import numbers
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa

from streamoracle.edges.batch import Distances, LabelColumn, LabelledEdges
from streamoracle.edges.columns import as_label, is_null
from streamoracle.formats import arrow
from streamoracle.formats.arcs import good_arcs
from streamoracle.formats.display import excerpt
from streamoracle.formats.faults import Faults
from streamoracle.formats.identities import of_labels
from streamoracle.formats.infer.heading import Columns, Heading
from streamoracle.formats.infer.selection import (
    ExtraColumns,
    Selection,
    infers_columns,
    select_columns,
)
from streamoracle.formats.infer.shapes import matrix_layout
from streamoracle.formats.input_log import InputLog
from streamoracle.formats.options import ReadOptions
from streamoracle.formats.text.lines import LineBlock
from streamoracle.formats.text.rows import Fields
from streamoracle.formats.text.weights import (
    CLOSED,
    WeightParser,
    cheaper_direction,
    check_weights,
    with_carried,
)

SAMPLE_ROWS = 100
_INEXACT = "is not a whole number that a float holds exactly; store labels as integers or text"
_IN_SECONDS = "the weights are durations, and were read as seconds"
_TICKS_A_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}
_MATRIX = (
    "this looks like an adjacency matrix, not a list of edges; pass "
    "`scipy.sparse.coo_array(matrix)`, or for a labelled data frame "
    "`networkx.from_pandas_adjacency(matrix)`; if it does list edges, pass --source and --target"
)


def selection_of(
    names: Sequence[object] | None, top: Sequence[Sequence[object]], title: str, log: InputLog
) -> Selection:
    """Choose among columns, given the first values of each, and describe the choice."""
    header = None if names is None else [str(name) for name in names]
    numbered = [[f"{stem}{index}" for index in range(len(top))] for stem in ("", "column_", "f")]
    if header in numbered:
        header = None  # a library made these names up
    texts = [
        ["" if value is None else str(as_seconds(value))[:100] for value in each] for each in top
    ]
    heading = Heading(header, len(top), list(zip(*texts, strict=True)))
    if infers_columns(log) and matrix_layout(heading):
        raise log.error(_MATRIX)
    by_shape = None if header else {2: Columns(0, 1, None), 3: Columns(0, 1, 2)}.get(len(top))
    with log.placing_doubts():
        selection = select_columns(heading, log, by_shape)
    selection.describe(title, log)
    return selection


def first_objects(block: LineBlock) -> list[dict[str, Any]]:
    return [item for _, item in islice(block.objects(), SAMPLE_ROWS) if item]


def selection_of_objects(top: list[dict[str, Any]], log: InputLog) -> tuple[list[str], Selection]:
    """The fields of the first objects of JSON Lines, and the choice among them."""
    keys = list(dict.fromkeys(key for item in top for key in item))
    return keys, selection_of(keys, [[row.get(k) for row in top] for k in keys], "JSON Lines", log)


def first_values(batch: Any) -> list[list[object]]:
    """The top of each column of an Arrow batch. Values of other types get a placeholder."""
    return [_first_values(arrow.in_one_piece(column[:SAMPLE_ROWS])) for column in batch.columns]


def _first_values(column: Any) -> list[object]:
    if pa.types.is_duration(column.type):
        column = column.cast(pa.int64())
    if pa.types.is_dictionary(column.type) and arrow.is_text(column.type.value_type):
        column = _typed(column)
    if _is_number(column.type) or arrow.is_text(column.type) or pa.types.is_boolean(column.type):
        return column.to_pylist()
    return ["1970-01-01" if pa.types.is_temporal(column.type) else "other"] * len(column)


def table_edges(
    batches: Iterable[Sequence[Any]], log: InputLog, extras: ExtraColumns | None = None
) -> Iterator[LabelledEdges]:
    """Edges from batches of source, target, and perhaps some more columns.

    Those are a weight, that of the way back, and the `extras`. A column is an Arrow or
    NumPy array, or a list.
    """
    first, (carried_name, keys, way) = 1, extras or ExtraColumns()
    parser = WeightParser(log.options)
    for sources, targets, *rest in batches:
        faults, costs = Faults(len(sources)), []
        ends = labels_of(sources, "source", faults), labels_of(targets, "target", faults)
        ways = None
        if way:
            rest, tags = rest[: -len(way.positions)], rest[-len(way.positions) :]
            ways = way.ways(list(map(_typed, tags)), faults)
        rest, named = rest[: len(rest) - keys], rest[len(rest) - keys :]
        columns = [numbers_or_text(values, log) for values in rest]
        carried = columns.pop() if carried_name else None
        if len(columns) == 2:
            costs = [_costs(column, faults, parser) for column in columns]
            weights = cheaper_direction(costs[0], costs[1], faults)
        else:
            weights = _weights(columns[0], faults, parser) if columns else np.ones(len(sources))
        edges, places = LabelledEdges(*ends, weights), range(first, first + len(sources))
        if carried is not None:
            values = _carried(carried, faults, parser)
            edges = with_carried(edges, values, carried_name, faults, log.options)
        if named:
            edges = with_keys(edges, named, faults, log.options)
        log.saw(parser.reading)
        yield good_arcs(edges, faults, places, log, ways, costs)
        first += len(sources)


def with_keys(
    edges: LabelledEdges, columns: Sequence[Any], faults: Faults, options: ReadOptions
) -> LabelledEdges:
    """Only the columns of --key must be filled. Any other id may be missing, or a list."""
    if options.key:
        return edges._replace(keys=of_labels([labels_of(each, "key", faults) for each in columns]))
    ignored = Faults(len(faults.bad))
    return edges._replace(keys=of_labels([labels_of(each, "key", ignored) for each in columns]))


def labels_of(values: Any, role: str, faults: Faults) -> LabelColumn:
    column = _typed(values)
    read = _object_labels if isinstance(column, list) else _typed_labels
    labels = read(column, role, faults)
    faults.check_labels(labels, role)
    return labels


def _typed(values: Any) -> Any:
    """The values as an Arrow array if they are of one plain type, or else as a list."""
    if isinstance(values, np.ndarray):
        if values.dtype.kind in "iuf" and not np.ma.is_masked(values):
            return arrow.from_numpy(values.astype(float) if values.itemsize > 8 else values)
        is_duration = values.dtype.kind == "m"  # whose list would be of bare numbers
        values = list(values) if is_duration else values.tolist()
    if isinstance(values, list | tuple):
        kinds = set(map(type, values))
        try:
            if kinds in ({int}, {float}, {np.int64}, {np.float64}):
                return arrow.from_numpy(np.array(values, kinds.pop()))
            if kinds == {str}:
                return arrow.from_bytes(list(map(str.encode, values)))
        except (OverflowError, UnicodeError):
            pass  # the values are gone through one by one
        return list(values)
    column = arrow.in_one_piece(values)
    if pa.types.is_dictionary(column.type):
        return _typed(column.dictionary).take(column.indices)
    return column.cast(pa.large_string()) if pa.types.is_string_view(column.type) else column


def _typed_labels(column: Any, role: str, faults: Faults) -> LabelColumn:
    kind = column.type
    if column.null_count:
        faults.add_missing_end(arrow.to_mask(column.is_null()), f"the {role} is missing")
    if arrow.is_text(kind):
        column.validate(full=True)
        return arrow.as_text(column).fill_null(arrow.scalar("")) if column.null_count else column
    if kind == pa.uint64():
        values = arrow.to_numpy(column, np.uint64)
        return arrow.as_text(values) if (values >> 63).any() else values.view(np.int64)
    if pa.types.is_integer(kind):
        return arrow.to_numpy(column).astype(np.int64, copy=False)
    if not pa.types.is_floating(kind):
        return _object_labels(column.to_pylist(), role, faults)
    floats = arrow.to_numpy(column, f"f{kind.byte_width}")
    exact = (np.abs(floats) < 2.0 ** (np.finfo(floats.dtype).nmant + 1)) & (
        floats == floats.round()
    )
    faults.add_missing_end(np.isnan(floats), f"the {role} is missing")
    faults.add(~exact, lambda row: f"the {role} {floats[row]} {_INEXACT}")
    return np.where(exact, floats, 0).astype(np.int64)


def _object_labels(values: Any, role: str, faults: Faults) -> LabelColumn:
    labels, causes = [], {}
    for row, value in enumerate(values):
        try:
            labels.append(label_text(value).encode())
        except ValueError as error:
            labels.append(b"")
            cause = "is not valid Unicode" if isinstance(error, UnicodeError) else error
            causes[row] = f"the {role} {cause}"
    faults.add_each(causes)
    return arrow.from_bytes(labels)


def label_text(value: object) -> str:
    """The label that a Python value stands for: 7, 7.0 and "7" are one vertex."""
    if isinstance(value, bytes):
        return value.decode()
    if is_null(value):
        raise ValueError("is missing")
    if isinstance(value, list | dict | set | np.ndarray):
        raise ValueError(f"{excerpt(value)} is not a label")
    if isinstance(value, float | np.floating) and not (
        float(value).is_integer() and abs(float(value)) < 2**53
    ):
        raise ValueError(f"{value} {_INEXACT}")
    return as_label(value)


def _weights(column: Any, faults: Faults, parser: WeightParser) -> Distances:
    if column.null_count:
        faults.add(arrow.to_mask(column.is_null()), "the weight is missing")
    if arrow.is_text(column.type):
        return parser(Fields.of(column), faults)
    weights = parser.closing(arrow.to_numpy(column, np.float64))
    check_weights(weights, faults)
    return weights


def _costs(column: Any, faults: Faults, parser: WeightParser) -> Distances:
    if arrow.is_text(column.type):
        return parser.costs(Fields.of(column), faults)
    return np.where(arrow.to_mask(column.is_null()), CLOSED, arrow.to_numpy(column, np.float64))


def _carried(column: Any, faults: Faults, parser: WeightParser) -> Distances:
    if arrow.is_text(column.type):  # as a list with None or NaN among its numbers is, too
        texts = arrow.compute().replace_substring_regex(column, "^nan$", "")
        return parser.carried(Fields.of(texts), faults)
    return np.where(arrow.to_mask(column.is_null()), np.nan, arrow.to_numpy(column, np.float64))


def numbers_or_text(values: Any, log: InputLog) -> Any:
    """A column of weights as an Arrow array of floats, or of text."""
    column = _typed(values)
    if not isinstance(column, list):
        if arrow.is_text(column.type) or pa.types.is_decimal(column.type):
            return arrow.as_text(column)
        if _is_number(column.type):
            return column.cast(pa.float64(), safe=False)
        if pa.types.is_duration(column.type):
            log.notice(_IN_SECONDS)
            ticks = column.cast(pa.int64()).cast(pa.float64(), safe=False)
            return arrow.compute().divide(ticks, _TICKS_A_SECOND[column.type.unit])
        column = column.to_pylist()
    if any(isinstance(item, datetime.timedelta | np.timedelta64) for item in column):
        log.notice(_IN_SECONDS)
        column = list(map(as_seconds, column))
    texts = map(_weight_text, column)
    if log.options.decimal or str in map(type, column):
        texts = map(_without_mark, column, texts)
    return arrow.from_bytes([text.encode(errors="replace") for text in texts])


def _without_mark(value: object, text: str) -> str:
    """The number 1.234 as 1234e-3, so that no decimal comma in text beside it applies to it."""
    if isinstance(value, str) or not (parts := re.fullmatch(r"(\d+)\.(\d+)(?:e(.+))?", text)):
        return text
    return f"{parts[1]}{parts[2]}e{int(parts[3] or 0) - len(parts[2])}"


def as_seconds(value: object) -> object:
    if isinstance(value, np.timedelta64):
        return float(value / np.timedelta64(1, "s"))
    return value.total_seconds() if isinstance(value, datetime.timedelta) else value


def _weight_text(value: object) -> str:
    if isinstance(value, numbers.Real | np.bool_):
        with suppress(OverflowError):
            return repr(float(value))
    return "" if value is None else str(value)


def _is_number(kind: Any) -> bool:
    return pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)
