"""The columns to read from one table, with those that its folders hold, and what to say of them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from streamoracle.formats.display import excerpt
from streamoracle.formats.infer import names
from streamoracle.formats.infer.change_columns import require_both_ends, review_change
from streamoracle.formats.infer.columns import carried_column, choose_columns
from streamoracle.formats.infer.heading import Columns, Heading, is_numeric
from streamoracle.formats.infer.outside import with_partition
from streamoracle.formats.infer.quantities import quantity_of
from streamoracle.formats.infer.shapes import has_relation_between
from streamoracle.formats.infer.ways import WayColumn, direction_doubt, is_way, way_column
from streamoracle.formats.infer.weighing import ASK_WEIGHT, note_weight, reverse_column
from streamoracle.formats.input_log import ColumnDoubt, InputLog
from streamoracle.formats.options import ReadOptions
from streamoracle.formats.reading import ARCS, TWO_WEIGHTS, UNDIRECTED, Column, Reading

_MOST_UNUSED = 64  # names that a reading keeps


class ExtraColumns(NamedTuple):
    """What follows the ends and the weights in a batch of columns, in this order."""

    carried: str = ""  # its name, if there is one
    keys: int = 0
    way: WayColumn | None = None


class Selection(NamedTuple):
    heading: Heading  # with the constant columns at its end
    columns: Columns
    reverse: int | None  # the cost of the other direction
    constants: dict[int, str]  # by column
    way: WayColumn | None = None  # only under --directed
    carried: int | None = None
    keys: tuple[int, ...] = ()  # what tells a row from others, if the table is a changelog

    @property
    def wanted(self) -> list[int]:
        more = [self.reverse, self.carried, *self.keys, *(self.way.positions if self.way else ())]
        return self.columns.wanted + [column for column in more if column is not None]

    @property
    def carried_name(self) -> str:
        if self.carried is None:
            return ""
        name = dict(enumerate(self.heading.names or ())).get(self.carried)
        return name or f"column{self.carried + 1}"

    @property
    def extras(self) -> ExtraColumns:
        return ExtraColumns(self.carried_name, len(self.keys), self.way)

    def describe(self, title: str, log: InputLog) -> None:
        used = self.heading.describe(self.columns, self.wanted)
        if self.reverse is not None:
            back = self.heading.title(self.reverse)
            used += f" and {back} back" if log.options.directed else f" or {back} if less"
        log.describe(title, used, self.way.description if self.way else "")
        if self.keys and not log.options.key:
            log.describe(f"parallel edges by {self.heading.title(self.keys[0])}")
        log.saw(self.reading(log.options))
        log.findings.carried_name = self.carried_name

    def reading(self, options: ReadOptions) -> Reading:
        header = dict(enumerate(self.heading.names or ()))
        source, target, weight = (
            None if at is None else header.get(at) or at + 1 for at in self.columns
        )
        unused = {at: name for at, name in header.items() if name and at not in self.wanted}
        return reading_of(
            (source, target, weight),
            None if self.reverse is None else header[self.reverse],
            self.way,
            unused.values(),
            options,
            width=None if header else self.heading.width,
        )


def reading_of(
    columns: Sequence[Column | None],
    reverse: str | None,
    way: WayColumn | None,
    others: Iterable[str],
    options: ReadOptions,
    width: int | None = None,
) -> Reading:
    """Of a source, a target and a weight. `others` are the names of the remaining columns."""
    way = way if options.directed else None
    rule = way.rule if way else TWO_WEIGHTS if reverse else ARCS
    unused = [name for name in others if options.unweighted or quantity_of(name) or is_way(name)]
    return Reading(
        source=columns[0],
        target=columns[1],
        weight=columns[2],
        reverse_weight=reverse,
        direction=rule if options.directed else UNDIRECTED,
        direction_column=way.name if way else None,
        decimal=options.decimal,
        width=width,
        weighted=columns[2] is not None,
        ignores_weights=options.unweighted,
        unused=tuple(unused[:_MOST_UNUSED]),
    )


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
    usual = None if values else usual
    if log.options.are_changes and heading.names and infers_columns(log):
        require_both_ends(heading, log.options, usual)
    columns = choose_columns(heading, log.options, usual)
    reverse, way = reverse_column(heading, columns, log.options.directed), None
    if heading.names:
        if columns.weight is not None:
            note_weight(log, heading.names[columns.weight])
            if reverse is None:
                _refuse_empty_weights(heading, columns, log)
        _note_sides(heading, columns, log)
        way = way_column(heading.names, [*columns, reverse], heading.values, log.options.settled)
        if log.options.directed:
            used = [at for at in (way and way.position, reverse) if at is not None]
            log.notice(direction_doubt(heading.names, columns, used))
    if log.options.are_changes and log.options.settled and infers_columns(log):
        review_change(heading, columns, log.options.settled, log)
    if reverse is not None:
        log.note_sign(f"the column {heading.title(reverse)}")
    constants = dict(enumerate(values, own_width))
    way, carried = followed(way, heading, log), choose_carried(heading, columns, log)
    keys = _key_columns(heading, columns, log.options) if log.options.replaces_rows else ()
    return Selection(heading, columns, reverse, constants, way, carried, keys)


def _key_columns(heading: Heading, columns: Columns, options: ReadOptions) -> tuple[int, ...]:
    if options.key:
        return tuple(heading.find("key", name) for name in options.key_fields)
    header = heading.names or ()
    if options.delete_when or (found := names.edge_id_column(header, columns)) is None:
        return ()
    return (found, columns.source) if names.is_shared_id(header[found]) else (found,)


def choose_carried(heading: Heading, columns: Columns, log: InputLog) -> int | None:
    """Both arcs of a two-way row carry the same value."""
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
        log.findings.sides = " and ".join(map(excerpt, ends))
