"""Edges as JSON objects, one a record, parsed in bulk.

Arrow's JSON reader is fast, but needs one type for each field and fails a whole batch for one bad
record. So a regular expression, built from one record, first picks out all that have the same
keys and types, and Arrow reads those. What a few such shapes leave over is parsed by Python.
A record's meaning never depends on the records around it.
"""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from streamoracle.edges.batch import Counts, LabelledEdges
from streamoracle.formats import arrow
from streamoracle.formats.arrow import Array
from streamoracle.formats.display import excerpt
from streamoracle.formats.frames import label_text
from streamoracle.formats.infer import names
from streamoracle.formats.infer.columns import ColumnDoubt, Columns, Heading, choose_columns
from streamoracle.formats.input_log import Faults, select
from streamoracle.formats.options import ReadOptions
from streamoracle.formats.text.rows import Fields
from streamoracle.formats.text.weights import check_weights

_MOST_SHAPES = 12
_MOST_KEYS = 64
_GAP = r"[ \t\r\n]*"
_STRING = r'"(?:[^"\\\x00-\x1f]|\\["\\/bfnrt]|\\u[0-9a-fA-F]{4})*"'
_INTEGER = r"(?:0|-?[1-9]\d{0,17})"
_NUMBER = r"-?(?:0|[1-9]\d{0,30})(?:\.\d+)?(?:[eE][+-]?\d{1,2})?"
_INSIDE = rf'(?:[^"\[\]{{}}]|{_STRING})*'
_ANYTHING = rf"(?:{_STRING}|{_NUMBER}|true|false|null|\[{_INSIDE}\]|\{{{_INSIDE}\}})"
_LABELS = {str: (_STRING, pa.large_string()), int: (_INTEGER, pa.int64())}
_WEIGHTS = {str: _LABELS[str], int: (_NUMBER, pa.float64()), float: (_NUMBER, pa.float64())}


class Parsed(NamedTuple):
    """Some of a batch's records, as edges. Those that `faults` marks hold nothing of use."""

    indices: Counts
    edges: LabelledEdges
    faults: Faults
    weighted: int = 0  # how many had a weight


def merge(parts: Iterable[Parsed]) -> tuple[LabelledEdges, dict[int, str]]:
    """The good edges in the order of their records, and the cause for each bad record."""
    parts = list(parts)
    causes = {
        int(part.indices[row]): part.faults.cause(row)
        for part in parts
        for row in np.flatnonzero(part.faults.bad).tolist()
    }
    if len(parts) == 1 and not causes:
        return parts[0].edges, causes
    edges = LabelledEdges(
        arrow.join([part.edges.sources for part in parts]),
        arrow.join([part.edges.targets for part in parts]),
        np.concatenate([np.empty(0), *(part.edges.weights for part in parts)]),
    )
    indices = np.concatenate([np.empty(0, np.int64), *(part.indices for part in parts)])
    good = np.flatnonzero(~np.isin(indices, list(causes)))
    return select(edges, good[np.argsort(indices[good])]), dict(sorted(causes.items()))


def parse_objects(records: Array, indices: Counts, options: ReadOptions) -> Iterator[Parsed]:
    """Parse those of `records`, which are valid UTF-8, that `indices` names."""
    odd = []
    for _ in range(_MOST_SHAPES):
        if not len(indices):
            break
        left = records if len(indices) == len(records) else arrow.take(records, indices)
        shape = _Shape.of(left[0].as_py(), options)
        alike = arrow.matches(left, shape.pattern) if shape else np.zeros(len(left), np.bool_)
        if shape and alike[0]:
            group = left if alike.all() else arrow.take(left, np.flatnonzero(alike))
            yield shape.parse(group, indices[alike]) or _one_by_one(group, indices[alike], options)
            indices = indices[~alike]
        else:
            odd.append(indices[:1])
            indices = indices[1:]
    indices = np.concatenate([*odd, indices])
    if len(indices):
        yield _one_by_one(arrow.take(records, indices), indices, options)


@lru_cache(maxsize=256)
def fields_of(keys: tuple[str, ...], options: ReadOptions) -> Columns:
    """Which keys matter. Only a usual name or the user's makes a weight, whatever the values."""
    heading = Heading(keys, len(keys))
    if not (names.endpoint_pairs(keys) or (options.source and options.target)):
        found = f"found {heading.listing(range(len(keys)))}" if keys else "the object is empty"
        raise ColumnDoubt(
            f"expected the fields 'source' and 'target' but {found}; "
            "name other fields with --source and --target"
        )
    return choose_columns(heading, options)


def load_object(record: str) -> dict[str, Any]:
    """The record as a dict. A ValueError says why it is not one."""
    try:
        value = json.loads(record)
    except json.JSONDecodeError as error:
        raise ValueError(f"not valid JSON ({error.msg}): {excerpt(record)}") from None
    except (ValueError, RecursionError):
        raise ValueError("the JSON is nested too deeply or has too long a number") from None
    if not isinstance(value, dict):
        raise ValueError(f"expected a JSON object but found {excerpt(record)}")
    return value


class _Shape(NamedTuple):
    pattern: str
    fields: list[tuple[str, Any]]  # the source's, the target's and any weight's key and type

    @classmethod
    def of(cls, record: str, options: ReadOptions) -> _Shape | None:
        try:
            item = load_object(record)
            keys = tuple(item)
            wanted = [keys[column] for column in fields_of(keys, options).wanted]
            kinds = {
                key: table[type(item[key])]
                for key, table in zip(wanted, (_LABELS, _LABELS, _WEIGHTS), strict=False)
            }
        except (ValueError, KeyError, ColumnDoubt):
            return None
        if len(keys) > _MOST_KEYS or not all(
            re.fullmatch(r"[\w @$.:-]{1,99}", key) for key in keys
        ):
            return None
        members = ",".join(
            f'{_GAP}"{re.escape(key)}"{_GAP}:{_GAP}{kinds.get(key, [_ANYTHING])[0]}{_GAP}'
            for key in keys
        )
        return cls(rf"^{_GAP}\{{{members}\}}{_GAP}$", [(key, kinds[key][1]) for key in wanted])

    def parse(self, records: Array, indices: Counts) -> Parsed | None:
        import pyarrow.json

        data = pa.py_buffer(arrow.bytes_of(records))
        try:
            table = pyarrow.json.read_json(
                pa.BufferReader(data),
                pyarrow.json.ReadOptions(use_threads=False, block_size=data.size + 1),
                pyarrow.json.ParseOptions(pa.schema(self.fields), True, "ignore"),
            )
            table.validate(full=True)
        except pa.ArrowException:
            return None
        sources, targets, *rest = (arrow.in_one_piece(table[key]) for key, _ in self.fields)
        sources, targets = (
            arrow.to_numpy(labels, np.int64) if labels.type == pa.int64() else labels
            for labels in (sources, targets)
        )
        faults = Faults(len(indices))
        edges = _checked(sources, targets, rest[0] if rest else None, faults)
        return Parsed(indices, edges, faults, len(indices) * len(rest))


def _checked(sources: Any, targets: Any, weights: Array | None, faults: Faults) -> LabelledEdges:
    faults.check_labels(sources, "source")
    faults.check_labels(targets, "target")
    if weights is None:
        return LabelledEdges(sources, targets, np.ones(len(sources)))
    texts = None if weights.type == pa.float64() else Fields.of(weights)
    values = arrow.to_numpy(weights, np.float64) if texts is None else texts.numbers()
    check_weights(values, faults, texts.text if texts else None)
    return LabelledEdges(sources, targets, values)


def _one_by_one(records: Array, indices: Counts, options: ReadOptions) -> Parsed:
    rows: list[Sequence[bytes]] = []
    causes, weighted = {}, 0
    for row, record in enumerate(records.to_pylist()):
        try:
            cells = _cells(load_object(record), options)
        except (ValueError, ColumnDoubt) as error:
            causes[row], cells = str(error), [b"", b""]
        weighted += len(cells) == 3
        rows.append((*cells, b"1")[:3])
    faults = Faults(len(rows))
    faults.add_each(causes)
    sources, targets, weights = (arrow.from_bytes(column) for column in zip(*rows, strict=True))
    return Parsed(indices, _checked(sources, targets, weights, faults), faults, weighted)


def _cells(item: dict[str, Any], options: ReadOptions) -> list[bytes]:
    values = list(item.values())
    columns = fields_of(tuple(item), options)
    cells = [_label(values[columns.source], "source"), _label(values[columns.target], "target")]
    if columns.weight is not None:
        weight = values[columns.weight]
        cells.append(b"" if weight is None else str(weight).encode(errors="replace"))
    return cells


def _label(value: object, role: str) -> bytes:
    if isinstance(value, bool):
        raise ValueError(f"the {role} is {json.dumps(value)}, which is not a label")
    try:
        return label_text(value).encode()
    except UnicodeError:
        raise ValueError(f"the {role} is not valid Unicode") from None
    except ValueError as error:
        raise ValueError(f"the {role} {error}") from None
