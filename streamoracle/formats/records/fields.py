"""Which fields of a record hold the ends and the weight, by their names and types alone.

A nested field goes by a dotted name, such as `properties.km`, and those of the record's key by
`key.NAME`. The ends are looked for only at the top of the value and of the key: deeper down they
may belong to a deletion in an envelope that we do not know. Once nested ends have been named, the
object that holds them is the row, and the other fields are looked for in it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any, NamedTuple

from streamoracle.formats.infer import names, quantities
from streamoracle.formats.infer.columns import choose_columns
from streamoracle.formats.infer.heading import Heading, is_position
from streamoracle.formats.infer.selection import reading_of
from streamoracle.formats.infer.ways import WayColumn, direction_doubt, is_way, way_column
from streamoracle.formats.infer.weighing import is_settled_weight, reverse_column
from streamoracle.formats.input_log import ColumnDoubt
from streamoracle.formats.options import ReadOptions
from streamoracle.formats.reading import PLAIN_WEIGHT, ROW_FOR_EACH_WAY, Reading
from streamoracle.formats.records.paths import KEY, FieldPath, find, is_elsewhere, title

_NUMBERS = (int, float, Decimal)
_ROWS = ("data", "after", "payload")  # where envelopes have the row
EARLIER_ROWS = ("old", "before")  # and what it was before an update
_AS_PRODUCED = {("source",), ("target",), ("weight",), ("directed",)}


class Layout(NamedTuple):
    source: FieldPath
    target: FieldPath
    weight: FieldPath | None
    reverse: FieldPath | None  # pgRouting's cost of the way back
    way: WayColumn | None  # a field that says which way the edge goes
    way_paths: list[FieldPath]  # of that, and of any that can imply a way
    description: str
    unused_numbers: list[str]  # fields that could have been meant as the weight, if none is
    quantities: list[str]  # the names of the unused fields that measure something
    reading: Reading
    notices: list[str]

    @property
    def paths(self) -> list[FieldPath]:
        return [path for path in self[:3] if path is not None]


def choose_layout(
    paths: Sequence[FieldPath], types: Sequence[type], options: ReadOptions
) -> Layout:
    """Only a usual name or the user's makes a weight, never a value. Raises `ColumnDoubt`."""
    settled, chosen = options.settled or Reading(), _named_ends(paths, options)
    fields = _fields_with_ends(paths, chosen)
    row = _row_of(paths, fields, chosen)
    fields = _with_row(fields, [path for path in paths if row and path[:-1] == row], chosen)
    beside = [path for path in fields if path not in chosen.values()]
    if weight := _named_weight(paths, beside, title(row), options):
        chosen["weight"] = weight
        fields = [path for path in fields if len(weight) == 1 or path != weight[:1]]
        fields += [weight] if weight not in fields else []
    positions: dict[str, Any] = {role: fields.index(path) + 1 for role, path in chosen.items()}
    if len(set(positions.values())) < len(positions):
        raise ColumnDoubt("--source, --target and --weight must be different fields")
    header = [str(path[-1]) for path in fields]
    heading = Heading(header, len(fields))
    positions = dict.fromkeys(options.columns) | positions
    columns = choose_columns(heading, replace(options, **positions))
    source, target = fields[columns.source], fields[columns.target]
    weight = None if columns.weight is None else fields[columns.weight]
    back = reverse_column(heading, columns, options.directed)
    reverse = None if back is None else fields[back]
    way = way_column(header, [*columns, back], settled=settled)
    way_paths = [fields[at] for at in way.positions] if way else []

    # What is inside `from` and `to` describes the vertices, not the edge.
    owners = {KEY, *EARLIER_ROWS, *(() if source[0] == target[0] else (source[0], target[0]))}
    others = {
        path: kind
        for path, kind in zip(paths, types, strict=True)
        if path[0] not in owners and path not in (source, target, weight, reverse, *way_paths[:1])
    }
    numbers = [path for path, kind in others.items() if kind in _NUMBERS]
    if weight is None and not options.unweighted:
        weight = _nested_weight(others)
        _check_nested(weight, numbers, settled)
    if weight is None and options.weight is not None:
        find(paths, "weight", options.weight)  # which says that it is missing
    is_weightless = weight is None and not options.unweighted
    unused = [str(path[-1]) for path in (numbers if is_weightless else others) if path != weight]
    titles = [title(source), title(target), _weight_title(weight, options)]
    notices = [quantities.stand_in_notice(titles[2], settled) if titles[2] else None]
    if options.directed:
        used = [at for at in (back, way and way.position) if at is not None]
        notices.append(direction_doubt(header, columns, used))
    return Layout(
        source,
        target,
        weight,
        reverse,
        way,
        way_paths,
        _description(source, target, weight, reverse, options),
        sorted(map(title, numbers), key=_is_no_quantity) if is_weightless else [],
        [name for name in unused if quantities.quantity_of(name)],
        reading_of(
            titles, title(reverse) if reverse else None, _if_sure(way), _no_ways(unused), options
        ),
        [notice for notice in notices if notice],
    )


def _named_ends(paths: Sequence[FieldPath], options: ReadOptions) -> dict[str, FieldPath]:
    """By role: those that the user named, or else those that earlier records had."""
    asked = {role: name for role, name in options.columns.items() if role != "weight" and paths}
    if {("source",), ("target",)} <= set(paths) <= _AS_PRODUCED:  # `produce` has renamed them
        asked = {role: name for role, name in asked.items() if not is_elsewhere(paths, name)}
    if asked or options.settled is None:
        return {role: find(paths, role, name) for role, name in asked.items()}
    by_title = {title(path): path for path in reversed(paths)}
    ends = [by_title[str(end)] for end in options.settled.ends if end in by_title]
    return dict(zip(("source", "target"), ends, strict=True)) if len(ends) == 2 else {}


def _fields_with_ends(paths: Sequence[FieldPath], chosen: dict[str, FieldPath]) -> list[FieldPath]:
    """Those at the top, and those of the key if the ends are not among them."""
    opened = {KEY, *(path[0] for path in chosen.values() if len(path) > 1)}
    fields: list[FieldPath] = [path for path in paths if len(path) == 1 and path[0] not in opened]
    fields += [path for path in chosen.values() if path not in fields]
    if len(chosen) == 2 or _has_ends(fields):
        return fields
    in_key = [path for path in paths if path[0] == KEY and len(path) == 2]
    if _has_ends(in_key):  # a lone `source` in the value, such as a CloudEvent's, is no end
        fields = [path for path in fields if path != ("source",) or path in chosen.values()]
    taken = {path[-1] for path in fields}
    fields += [path for path in in_key if path[-1] not in taken]
    if not _has_ends(fields):
        raise ColumnDoubt(_no_ends(paths))
    return fields


def _row_of(
    paths: Sequence[FieldPath], fields: list[FieldPath], chosen: dict[str, FieldPath]
) -> FieldPath:
    """The object that holds both ends. If the key has them, the one that envelopes have."""
    if any(path[0] == KEY for path in fields):
        return next((path[:1] for path in paths if len(path) > 1 and path[0] in _ROWS), ())
    holders = [path[:-1] for path in chosen.values()]
    return holders[0] if len(holders) == 2 and holders[0] == holders[1] else ()


def _with_row(
    top: list[FieldPath], inner: list[FieldPath], chosen: dict[str, FieldPath]
) -> list[FieldPath]:
    """The fields of both levels. A weight in an envelope's row goes first, else one at the top."""
    if not inner:
        return top
    ends = [path for path in top if path in chosen.values() or path[0] == KEY]
    top, inner = ([path for path in each if path not in ends] for each in (top, inner))
    first, second = (inner, top) if inner and inner[0][-2] in _ROWS else (top, inner)
    taken = {path[-1] for path in (*ends, *first)}
    if any(map(_is_weight, first)):
        second = [path for path in second if not _is_weight(path)]
    first = [path for path in first if path[-1] not in {end[-1] for end in ends}]
    return [*ends, *first, *(path for path in second if path[-1] not in taken)]


def _is_weight(path: FieldPath) -> bool:
    return bool(names.weight_columns([str(path[-1])], [0]))


def _named_weight(
    paths: Sequence[FieldPath], beside: list[FieldPath], row: str, options: ReadOptions
) -> FieldPath | None:
    """The user's, or the nested field that earlier records had. None leaves the choice open."""
    if options.weight is None:
        wanted = [] if options.unweighted else (options.settled or Reading()).weight_names
        return next((path for name in wanted for path in paths if title(path) == name), None)
    try:
        return find(paths, "weight", options.weight, row)
    except ColumnDoubt:
        rest = [path for path in beside if not names.may_be_an_end(str(path[-1]))]
        rest = [path for path in rest if not _is_no_quantity(str(path[-1]))]
        if [path[-1] for path in rest] == [PLAIN_WEIGHT]:  # so --weight is no misspelt name
            return rest[0]
        if is_settled_weight(options):
            return None
        raise


def _weight_title(weight: FieldPath | None, options: ReadOptions) -> str | None:
    """What `produce` has called `weight` is still the column that --weight names."""
    if weight == (PLAIN_WEIGHT,) and options.weight and not is_position(options.weight):
        return str(options.weight)
    return None if weight is None else title(weight)


def _check_nested(weight: FieldPath | None, numbers: list[FieldPath], settled: Reading) -> None:
    """Deeper down too, another quantity must not take the place of the settled weight."""
    if not settled.weight_names or (weight and weight[-1] in settled.weight_names):
        return
    if weight and quantities.may_stand_in(str(weight[-1]), settled):
        return
    if found := [title(path) for path in numbers if quantities.quantity_of(str(path[-1]))]:
        raise ColumnDoubt(quantities.mismatch(found, settled))


def _is_no_quantity(name: str) -> bool:
    return names.is_key(name) or names.is_moment(name) or is_way(name)


def _if_sure(way: WayColumn | None) -> WayColumn | None:
    """A record's `type` or `direction` is judged by its value, so its name settles nothing."""
    return way if way and (way.is_strict or way.rule == ROW_FOR_EACH_WAY) else None


def _no_ways(unused: list[str]) -> list[str]:
    return [name for name in unused if not is_way(name)]


def _description(
    source: FieldPath,
    target: FieldPath,
    weight: FieldPath | None,
    reverse: FieldPath | None,
    options: ReadOptions,
) -> str:
    weighing = "unweighted" if weight is None else f"weight {title(weight)!r}"
    if reverse is not None and options.directed:
        weighing += f" and {title(reverse)!r} back"
    elif reverse is not None:
        weighing += f" or {title(reverse)!r}, whichever is cheaper and open"
    return f"source {title(source)!r}, target {title(target)!r}, {weighing}"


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
