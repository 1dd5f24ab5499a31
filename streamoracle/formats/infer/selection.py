"""The columns to read from one table, with those that its folders hold, and what to say of them."""

from __future__ import annotations

from typing import NamedTuple

from streamoracle.formats.display import excerpt
from streamoracle.formats.infer import names
from streamoracle.formats.infer.columns import (
    ASK_WEIGHT,
    Columns,
    Heading,
    carried_column,
    choose_columns,
    is_numeric,
    note_weight,
    reverse_column,
)
from streamoracle.formats.infer.outside import with_partition
from streamoracle.formats.infer.shapes import has_relation_between
from streamoracle.formats.infer.ways import WayColumn, way_column
from streamoracle.formats.input_log import ColumnDoubt, InputLog


class Selection(NamedTuple):
    heading: Heading  # with the constant columns at its end
    columns: Columns
    reverse: int | None  # the cost of the other direction
    constants: dict[int, str]  # by column
    way: WayColumn | None = None  # only under --directed
    carried: int | None = None

    @property
    def wanted(self) -> list[int]:
        more = [self.reverse, self.carried, self.way.position if self.way else None]
        return self.columns.wanted + [column for column in more if column is not None]

    def describe(self, title: str, log: InputLog) -> None:
        used = self.heading.describe(self.columns, self.wanted)
        if self.reverse is not None:
            back = self.heading.title(self.reverse)
            used += f" and {back} back" if log.options.directed else f" or {back} if less"
        log.describe(title, used, self.way.description if self.way else "")


def infers_columns(log: InputLog) -> bool:
    """Whether these are edges, and the user has not said which columns they are in."""
    return not (log.options.columns or log.lists_vertices)


def select_columns(heading: Heading, log: InputLog, usual: Columns | None = None) -> Selection:
    own_width = heading.width
    heading, values = with_partition(heading, log)
    if (
        infers_columns(log)
        and (usual is None or usual.target == 1)
        and has_relation_between(heading)
    ):
        raise ColumnDoubt(
            f"{heading.title(1)} seems to name a relation, as in SIF or triples; if so, pass "
            "--source 1 --target 3 --unweighted, and otherwise --source 1 --target 2"
        )
    columns = choose_columns(heading, log.options, None if values else usual)
    reverse, way = reverse_column(heading, columns, log.options.directed), None
    if heading.names:
        if columns.weight is not None:
            note_weight(log, heading.names[columns.weight])
            if reverse is None:
                _refuse_empty_weights(heading, columns, log)
        _note_sides(heading, columns, log)
        way = way_column(heading.names, [*columns, reverse], heading.values)
    if reverse is not None:
        log.note_sign(f"the column {heading.title(reverse)}")
    constants = dict(enumerate(values, own_width))
    way, carried = followed(way, heading, log), choose_carried(heading, columns, log)
    return Selection(heading, columns, reverse, constants, way, carried)


def choose_carried(heading: Heading, columns: Columns, log: InputLog) -> int | None:
    """Its name goes to the log. Both arcs of a two-way row carry the same value."""
    log.carried_name = ""
    if (carried := carried_column(heading, log.options)) is None:
        return None
    if carried in columns[:2]:
        raise ColumnDoubt(f"--carry names {heading.title(carried)}, which is an end of the edges")
    ends = columns._replace(weight=carried)
    if (back := reverse_column(heading, ends, log.options.directed)) is not None:
        raise ColumnDoubt(
            f"--carry takes one value a row, but {heading.title(back)} has another for the way "
            "back; give each arc a row of its own"
        )
    name = dict(enumerate(heading.names or ())).get(carried)
    log.carried_name = name or f"column{carried + 1}"
    return carried


def followed(way: WayColumn | None, heading: Heading, log: InputLog) -> WayColumn | None:
    """The column under --directed. Otherwise it is not read, but may be a sign of direction."""
    if way and way.is_sign(heading.values(way.position)):
        log.note_sign(way.sign)
    return way if log.options.directed else None


def _refuse_empty_weights(heading: Heading, columns: Columns, log: InputLog) -> None:
    assert columns.weight is not None
    if heading.values(columns.weight) or log.options.on_bad_row != "fail":
        return
    if all(heading.values(column) for column in columns[:2]):
        title = heading.title(columns.weight)
        raise ColumnDoubt(f"the weight is missing: the column {title} is empty; {ASK_WEIGHT}")


def _note_sides(heading: Heading, columns: Columns, log: InputLog) -> None:
    assert heading.names is not None
    ends = [heading.names[column] for column in columns[:2]]
    if names.declare_two_spaces(*ends) or (
        names.name_two_things(*ends) and all(is_numeric(heading, at) for at in columns[:2])
    ):
        log.sides = " and ".join(map(excerpt, ends))
