"""Which column is the weight: by its name, by its position, or in place of the settled one."""

from __future__ import annotations

import re

from streamoracle.formats.display import counted, excerpt
from streamoracle.formats.infer import names, quantities
from streamoracle.formats.infer.heading import (
    Columns,
    Heading,
    holds_dates,
    holds_unix_times,
    is_numeric,
)
from streamoracle.formats.infer.ways import is_way
from streamoracle.formats.input_log import ColumnDoubt, InputLog
from streamoracle.formats.options import ReadOptions
from streamoracle.formats.reading import Reading
from streamoracle.formats.text.rows import INFINITY
from streamoracle.formats.words import words

ASK_WEIGHT = "pass --weight with the column that holds the weight, or --unweighted"
_WAY_BACK = {"ab": "ba", "forward": "backward"}


def is_settled_weight(options: ReadOptions) -> bool:
    """Whether --weight only repeats the settled name, so that a plain `weight` serves too."""
    settled = options.settled if options.are_changes else None
    return settled is not None and options.weight in settled.weight_names[:1]


def is_ignored(heading: Heading, column: int, settled: Reading, usual: Columns | None) -> bool:
    """Whether a build with --unweighted passed over this column. One that closes edges counts."""
    if any(re.match(INFINITY, value) for value in heading.values(column)):
        return False
    if heading.names:
        return heading.names[column] in settled.unused
    return usual is None and heading.width == settled.width


def stand_in(heading: Heading, others: list[int], settled: Reading) -> int | None:
    """The weight of changes that lack the settled column. Another quantity is refused."""
    header = heading.names or ()
    if not settled.weight_names:
        weight = named_weight(heading, others)
        if weight is not None and settled.weighted and quantities.is_relative(header[weight]):
            raise ColumnDoubt(quantities.mismatch([header[weight]], settled))
        return weight
    backs = {reverse_column(heading, Columns(at, at, at), directed=True) for at in others}
    others = [at for at in others if at not in backs]
    measured = [at for at in others if quantities.quantity_of(header[at])]
    fitting = [
        at
        for at in measured
        if names.weight_columns(header, [at]) and header[at] not in settled.unused
    ]
    if not fitting and len(measured) < 2 and (lone := named_weight(heading, others)) is not None:
        fitting = [lone]
    if len(fitting) == 1 and quantities.may_stand_in(header[fitting[0]], settled):
        return fitting[0]
    if fitting or measured:
        raise ColumnDoubt(quantities.mismatch([header[at] for at in fitting or measured], settled))
    return None


def named_weight(heading: Heading, others: list[int]) -> int | None:
    header = heading.names or ()
    others = [
        column
        for column in others
        if not (names.may_be_moment(header[column]) and holds_unix_times(heading.values(column)))
    ]
    usual = names.weight_columns(header, others)
    if len(usual) == 1:
        return usual[0]
    rest = [
        column
        for column in others
        if not (names.is_key(header[column]) or names.is_moment(header[column]))
        and not (is_way(header[column]) or holds_dates(heading, column))
    ]
    numeric = usual or [column for column in rest if is_numeric(heading, column)]
    if not numeric:
        return None
    only = numeric[0]
    may_be_moment = names.may_be_moment(header[only]) or holds_unix_times(heading.values(only))
    if len(rest) == 1 and not may_be_moment:
        return only
    raise ColumnDoubt(f"{heading.listing(numeric)} may or may not be the weight; {ASK_WEIGHT}")


def unnamed_weight(heading: Heading, others: list[int]) -> int:
    if others != [2]:
        raise ColumnDoubt(
            f"there are {counted(heading.width, 'column')} and no header; pass --weight with the "
            "position of the weight, or --unweighted (and --source and --target, unless the ends "
            "of an edge are columns 1 and 2)"
        )
    if holds_unix_times(heading.values(2)):
        raise ColumnDoubt(
            f"column 3 looks like a timestamp ({heading.values(2)[0]}); "
            "pass --unweighted to ignore it, or --weight 3 if it is the weight"
        )
    return 2


def reverse_column(heading: Heading, columns: Columns, directed: bool | None = None) -> int | None:
    """pgRouting's `reverse_cost` beside `cost`; if directed, also `time_ba` beside `time_ab`."""
    if not heading.names or columns.weight is None:
        return None
    weight = words(heading.names[columns.weight])
    wanted = [("reverse", *weight)]
    if directed and not _WAY_BACK.keys().isdisjoint(weight):
        wanted.append(tuple(_WAY_BACK.get(word, word) for word in weight))
    found = (at for at, name in enumerate(heading.names) if words(name) in wanted)
    return next((column for column in found if column not in columns), None)


def note_weight(log: InputLog, name: str) -> None:
    """Tell the user of a weight that was chosen for want of another, not by its name."""
    settled = log.options.settled
    if log.options.weight is not None and not is_settled_weight(log.options):
        return
    if settled and settled.weight_names:
        log.notice(quantities.stand_in_notice(name, settled))
    elif not names.is_plain_weight(name):
        log.notice(f"took {excerpt(name)} for the weight; if it is none, pass --unweighted")
