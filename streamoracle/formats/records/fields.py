"""Which fields of a record hold the ends and the weight, by their names and types alone.

A nested field goes by a dotted name, such as `properties.km`, and those of the record's key by
`key.NAME`. The ends are looked for only at the top of the value and of the key: deeper down they
may belong to a deletion in an envelope that we do not know.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any, NamedTuple

from streamoracle.formats.infer import names
from streamoracle.formats.infer.columns import (
    Heading,
    choose_columns,
    named,
    reverse_column,
)
from streamoracle.formats.infer.ways import WayColumn, way_column
from streamoracle.formats.input_log import ColumnDoubt
from streamoracle.formats.options import ReadOptions

FieldPath = tuple[str, ...]

KEY = "\0key"  # starts the paths into the record's key, apart from any field named "key"
_NUMBERS = (int, float, Decimal)
_DEEPEST = 8
_ENVELOPE = re.compile(r"^(value\.)?(payload\.)?(after\.|before\.)?")


class Layout(NamedTuple):
    source: FieldPath
    target: FieldPath
    weight: FieldPath | None
    reverse: FieldPath | None  # pgRouting's cost of the way back
    way: WayColumn | None  # a field at the top that says which way the edge goes
    description: str
    unused_numbers: list[str]  # fields that could have been meant as the weight, if none is

    @property
    def paths(self) -> list[FieldPath]:
        return [path for path in self[:3] if path is not None]


def flatten(item: dict[str, Any], prefix: FieldPath = ()) -> dict[FieldPath, Any]:
    """Every field by its path: those that hold objects, and the fields of those too."""
    fields = {}
    for name, value in item.items():
        fields[path := prefix + (name,)] = value  # noqa: RUF005 (this is faster)
        if type(value) is dict and len(path) < _DEEPEST:
            fields |= flatten(value, path)
    return fields


def title(path: FieldPath) -> str:
    return ".".join(map(str, path)).replace(KEY, "key")


def find(paths: Sequence[FieldPath], role: str, name: str | int) -> FieldPath:
    """The field that the user means, whether or not they named the envelope around it."""
    titles = [title(path) for path in paths]
    if isinstance(name, str):
        inner = _ENVELOPE.sub("", name)
        for spelling in (name, inner, f"key.{inner}"):
            found = [paths[index] for index in named(titles, spelling)]
            found = [path for path in found if path[0] != KEY] or found
            if len(found) == 1:
                return found[0]
    listed = sorted(paths, key=len)  # a position counts among the fields at the top
    return listed[Heading([title(path) for path in listed], len(listed)).find(role, name)]


def choose_layout(
    paths: Sequence[FieldPath], types: Sequence[type], options: ReadOptions
) -> Layout:
    """Only a usual name or the user's makes a weight, never a value. Raises `ColumnDoubt`."""
    chosen = {role: find(paths, role, name) for role, name in options.columns.items() if paths}
    opened = {KEY, *(path[0] for path in chosen.values() if len(path) > 1)}
    fields: list[FieldPath] = [path for path in paths if len(path) == 1 and path[0] not in opened]
    fields += [path for path in chosen.values() if path not in fields]
    if not ("source" in chosen and "target" in chosen) and not _has_ends(fields):
        in_key = [path for path in paths if path[0] == KEY and len(path) == 2]
        if _has_ends(in_key):  # a lone `source` in the value, such as a CloudEvent's, is no end
            fields = [path for path in fields if path != ("source",) or path in chosen.values()]
        taken = {path[-1] for path in fields}
        fields += [path for path in in_key if path[-1] not in taken]
        if not _has_ends(fields):
            raise ColumnDoubt(_no_ends(paths))
    positions: dict[str, Any] = {role: fields.index(path) + 1 for role, path in chosen.items()}
    if len(set(positions.values())) < len(positions):
        raise ColumnDoubt("--source, --target and --weight must be different fields")
    heading = Heading([str(path[-1]) for path in fields], len(fields))
    columns = choose_columns(heading, replace(options, **positions))
    source, target = fields[columns.source], fields[columns.target]
    weight = None if columns.weight is None else fields[columns.weight]
    back = reverse_column(heading, columns, options.directed)
    reverse = None if back is None else fields[back]
    way = way_column(heading.names or (), [*columns, back])
    way = way if way and len(fields[way.position]) == 1 else None
    unused: list[FieldPath] = []
    if weight is None and not options.unweighted:
        # What is inside `from` and `to` describes the vertices, not the edge.
        owners = {KEY} if source[0] == target[0] else {KEY, source[0], target[0]}
        others = {
            path: kind
            for path, kind in zip(paths, types, strict=True)
            if path[0] not in owners and path not in (source, target, (way and way.name,))
        }
        weight = _nested_weight(others)
        unused = [path for path, kind in others.items() if kind in _NUMBERS and weight is None]
    weighing = "unweighted" if weight is None else f"weight {title(weight)!r}"
    if reverse is not None and options.directed:
        weighing += f" and {title(reverse)!r} back"
    elif reverse is not None:
        weighing += f" or {title(reverse)!r}, whichever is cheaper and open"
    description = f"source {title(source)!r}, target {title(target)!r}, {weighing}"
    unlikely_last = sorted(map(title, unused), key=lambda n: names.is_key(n) or names.is_moment(n))
    return Layout(source, target, weight, reverse, way, description, unlikely_last)


def _has_ends(fields: Sequence[FieldPath]) -> bool:
    return bool(names.endpoint_pairs([str(path[-1]) for path in fields]))


def _nested_weight(fields: dict[FieldPath, type]) -> FieldPath | None:
    """The one nested field that is called `weight`, or is a number with a plain weight's name."""
    paths = [
        path
        for path, kind in fields.items()
        if path[-1] == "weight" or (kind in _NUMBERS and names.is_plain_weight(str(path[-1])))
    ]
    best = names.weight_columns([str(path[-1]) for path in paths], range(len(paths)))
    return paths[best[0]] if len(best) == 1 else None


def _no_ends(paths: Sequence[FieldPath]) -> str:
    heading = Heading([title(path) for path in paths], len(paths))
    found = f"found {heading.listing(range(len(paths)))}" if paths else "the object is empty"
    return (
        f"expected the fields 'source' and 'target' but {found}; "
        "name other fields with --source and --target"
    )
