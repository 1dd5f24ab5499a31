"""JSON objects that have an edge's fields at the top, parsed in bulk.

Arrow's JSON reader is fast, but needs one type for each field and fails a whole batch for one bad
record. So a regular expression, built from one record, first picks out all that have the same
keys and types, and Arrow reads those. Records that fit none of the first few shapes go to `events`.
Both ways read a record alike, so it does not matter which of them a record takes.
"""

from __future__ import annotations

import json
import re
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from streamoracle.edges.batch import Counts, LabelledEdges
from streamoracle.formats import arrow
from streamoracle.formats.arcs import as_arcs
from streamoracle.formats.arrow import Array
from streamoracle.formats.faults import Faults
from streamoracle.formats.infer.ways import FORWARD, WayColumn
from streamoracle.formats.input_log import ColumnDoubt
from streamoracle.formats.records.account import Account
from streamoracle.formats.records.cells import text_weights
from streamoracle.formats.records.changes import Causes, Changes, good_rows
from streamoracle.formats.records.envelopes import operation_fields
from streamoracle.formats.records.finder import FieldFinder
from streamoracle.formats.records.forms import Form, form_of
from streamoracle.formats.text.rows import Fields
from streamoracle.formats.text.weights import check_weights

_MOST_SHAPES = 12
_MOST_KEYS = 64
_GAP = r"[ \t\r\n]*"
_STRING = r'"(?:[^"\\\x00-\x1f]|\\["\\/bfnrt]|\\u[0-9a-fA-F]{4})*"'
_INTEGER = r"(?:0|-?[1-9]\d{0,17})"
_NUMBER = r"-?(?:0|[1-9]\d{0,30})(?:\.\d+)?(?:[eE][+-]?\d{1,2})?"
_INSIDE = rf'(?:[^"\[\]{{}}]|{_STRING})*'
_NO_NUMBER = rf"(?:{_STRING}|true|false|null|\[{_INSIDE}\])"
_ANYTHING = rf"(?:{_NO_NUMBER}|{_NUMBER}|\{{{_INSIDE}\}})"
# A string whose last letters, before any version such as `.v1`, show that it ends in neither
# "delete(d)" nor "remove(d)". Any other is left for `events` to judge.
_OTHER_ENDING = r"(?:[^ed\d]|[^e]d|(?:[^tv]|[^e]t|[^o]v)ed?)(?:[._-]v?\d+)?|[^._v\d-]\d+"
_NO_DELETION = rf'(?:null|"\d*"|{_STRING[:-1]}(?i:{_OTHER_ENDING})")'
_LABELS = {str: (_STRING, pa.large_string()), int: (_INTEGER, pa.int64())}
_WEIGHTS = {str: _LABELS[str], int: (_NUMBER, pa.float64()), float: (_NUMBER, pa.float64())}


def parse_flat(
    records: Array, indices: Counts, finder: FieldFinder, account: Account, causes: Causes
) -> tuple[list[Changes], Counts]:
    """Parse what can be of the `records` that `indices` names. Also returns the indices left."""
    parts, others = [], []
    for _ in range(_MOST_SHAPES):
        if not len(indices):
            break
        shape = _Shape.of(records[int(indices[0])].as_py(), finder)
        if shape is None:
            others.append(indices[:1])
            indices = indices[1:]
            continue
        left = records if len(indices) == len(records) else arrow.take(records, indices)
        alike = arrow.matches(left, shape.pattern)
        group = left if alike.all() else arrow.take(left, np.flatnonzero(alike))
        faults = Faults(len(group))
        if alike[0] and (edges := shape.parse(group, faults)):
            if len(shape.fields) == 2:
                account.saw_weightless(len(group), edges.sources[0], edges.targets[0])
            changes = good_rows(Changes.of_edges(indices[alike], edges), faults, causes)
            if shape.way != FORWARD:
                ways = changes.edges.ways
                edges, rows = as_arcs(changes.edges, shape.way if ways is None else ways)
                changes = Changes.of_edges(changes.records[rows], edges)
            parts.append(changes)
        else:
            alike[0] = True
            others.append(indices[alike])
        indices = indices[~alike]
    return parts, np.sort(np.concatenate([*others, indices]))


class _Shape(NamedTuple):
    pattern: str
    fields: list[tuple[str, Any]]  # the source's, the target's and any weight's key and type
    way: int
    untagged: WayColumn | None  # if other fields, such as `junction`, give each record's way

    @classmethod
    def of(cls, record: str, finder: FieldFinder) -> _Shape | None:
        try:
            item = json.loads(record)
            if type(item) is not dict or form_of(tuple(item)) is not Form.ROW:
                return None
            layout, fields = finder.layout(item, None)
            way = finder.way(layout, fields)
            kinds = {
                key: table[type(item[key])]
                for (key,), table in zip(layout.paths, (_LABELS, _LABELS, _WEIGHTS), strict=False)
            }
        except (ValueError, KeyError, ColumnDoubt, RecursionError):
            return None
        if (
            layout.reverse
            or any(len(path) > 1 for path in layout.way_paths)
            or finder.closes_by_sign(layout)
            or len(item) > _MOST_KEYS
            or not all(re.fullmatch(r"[\w @$.:-]{1,99}", key) for key in item)
        ):
            return None

        column = layout.way if finder.directed and finder.follows_ways else None
        tags = column.names[1:] if column and column.is_untagged(item[column.name]) else []

        def value_pattern(key: str) -> str:
            if key in kinds:
                return kinds[key][0]
            if finder.directed and (key,) in layout.way_paths[:1]:
                return re.escape(json.dumps(item[key]))  # so that all of a shape go one way
            if key in tags:
                return f"(?:null|{_STRING})"
            if key in operation_fields(tuple(item)) and isinstance(item[key], str | None):
                return _NO_DELETION
            if layout.weight is not None:
                return _ANYTHING
            # An object may hold a weight, and an unused number is pointed out.
            return _NUMBER if type(item[key]) in (int, float) else _NO_NUMBER

        members = ",".join(
            f'{_GAP}"{re.escape(key)}"{_GAP}:{_GAP}{value_pattern(key)}{_GAP}' for key in item
        )
        typed = [(key, kinds[key][1]) for key in kinds]
        return cls(rf"^{_GAP}\{{{members}\}}{_GAP}$", typed, way, column if tags else None)

    def parse(self, records: Array, faults: Faults) -> LabelledEdges | None:
        import pyarrow.json

        tags = self.untagged.names[1:] if self.untagged else []
        schema = pa.schema([*self.fields, *((name, pa.large_string()) for name in tags)])
        data = pa.py_buffer(arrow.bytes_of(records))
        try:
            table = pyarrow.json.read_json(
                pa.BufferReader(data),
                pyarrow.json.ReadOptions(use_threads=False, block_size=data.size + 1),
                pyarrow.json.ParseOptions(schema, True, "ignore"),
            )
            table.validate(full=True)
        except pa.ArrowException:
            return None
        sources, targets, *rest = (arrow.in_one_piece(table[key]) for key, _ in self.fields)
        sources, targets = (
            arrow.to_numpy(labels, np.int64) if labels.type == pa.int64() else labels
            for labels in (sources, targets)
        )
        faults.check_labels(sources, "source")
        faults.check_labels(targets, "target")
        if not rest:
            weights = np.ones(len(sources))
        elif rest[0].type != pa.float64():
            weights = text_weights(Fields.of(rest[0]), faults)
        else:
            check_weights(weights := arrow.to_numpy(rest[0], np.float64), faults)
        ways = None
        if self.untagged:
            columns = [pa.nulls(len(table)), *(arrow.in_one_piece(table[name]) for name in tags)]
            ways = self.untagged.ways(columns, faults)
        return LabelledEdges(sources, targets, weights, ways=ways)
