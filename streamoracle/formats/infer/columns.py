"""Which columns hold the source, the target and the weight. In doubt, the user is asked."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

from streamoracle.formats.display import counted, excerpt
from streamoracle.formats.infer import names, quantities
from streamoracle.formats.infer.ways import is_way
from streamoracle.formats.input_log import ColumnDoubt, InputLog
from streamoracle.formats.options import ReadOptions
from streamoracle.formats.reading import Reading
from streamoracle.formats.text.rows import INFINITY
from streamoracle.formats.words import words

_NUMBER = re.compile(r"[+-]?(\d[\d.,' \xa0\u202f]*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_QUANTITY = re.compile(r"[$€£]? ?[+-]?\d[\d.,]* ?([%$€£]|[a-z]{1,5})?|(?i:inf(inity)?)", re.ASCII)
_DATE_OR_TIME = re.compile(
    r"(\d{4}[-/]\d\d?[-/]\d\d?|\d\d?[-/.]\d\d?[-/.](19|20)\d\d|\d\d?/\d\d?/\d\d)([ T].*)?"
    r"|\d\d?:[0-5]\d(:[0-5]\d(\.\d+)?)?( ?[apAP][mM])?"
)
_SHAPE = re.compile(r"(?i)(SRID=\d+;)?(MULTI)?(POINT|LINESTRING|POLYGON) ?[ZM]* ?\(")  # WKT
_LARGE = re.compile(r"\d{9,19}(\.\d+)?|\d\.\d+[eE]\+?\d\d?", re.ASCII)
_UNIX_TIMES = range(7 * 10**8, 22 * 10**8)  # 1992 to 2039, in seconds
ASK_WEIGHT = "pass --weight with the column that holds the weight, or --unweighted"
_MOST_LISTED = 12
_WAY_BACK = {"ab": "ba", "forward": "backward"}


class Columns(NamedTuple):
    """Positions, from 0."""

    source: int
    target: int
    weight: int | None

    @property
    def wanted(self) -> list[int]:
        return [column for column in self if column is not None]


class Heading(NamedTuple):
    """The top of a table, as text."""

    names: Sequence[str] | None
    width: int
    rows: Sequence[Sequence[str]] = ()

    def values(self, column: int) -> list[str]:
        return [row[column] for row in self.rows if column < len(row) and row[column]]

    def title(self, column: int) -> str:
        if self.names and column < len(self.names) and self.names[column]:
            return excerpt(self.names[column])
        return f"column {column + 1}"

    def listing(self, columns: Sequence[int]) -> str:
        more = ", ..." if len(columns) > _MOST_LISTED else ""
        return ", ".join(map(self.title, columns[:_MOST_LISTED])) + more

    def describe(self, columns: Columns, also: Sequence[int] = ()) -> str:
        weight = "unweighted" if columns.weight is None else f"weight {self.title(columns.weight)}"
        used = f"source {self.title(columns.source)}, target {self.title(columns.target)}, {weight}"
        unused = [column for column in range(self.width) if column not in (*columns, *also)]
        if columns.weight is None and unused:
            return f"{used} (not used: {self.listing(unused)})"
        return used

    def find(self, role: str, column: str | int) -> int:
        """The column that the user means by a name or a position."""
        if isinstance(column, str):
            found = named(self.names or (), column)
            if len(found) > 1:
                raise ColumnDoubt(
                    f"{len(found)} columns are named {excerpt(column)}; give --{role} a position"
                )
            if found:
                return found[0]
        if is_position(column) and 1 <= int(column) <= self.width:
            return int(column) - 1
        there = (
            f"the columns are {self.listing(range(self.width))}"
            if self.names
            else f"there is no header, so give a position from 1 to {self.width}"
        )
        raise ColumnDoubt(f"no column {excerpt(column)} for --{role}; {there}")


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


def is_whole(text: str) -> bool:
    return text.isascii() and text.isdigit() and len(text) < 100


def counts_rows(values: Sequence[object]) -> bool:
    """Whether a column's first values are 0, 1, 2 and so on, or start so from 1."""
    texts = list(map(str, values))
    return len(texts) > 1 and any(
        texts == list(map(str, range(first, first + len(texts)))) for first in (0, 1)
    )


def is_position(column: str | int) -> bool:
    return is_whole(str(column))


def named(header: Sequence[str], name: str) -> list[int]:
    """The columns with this name, or else with this name in another case or padding."""
    loose = name.strip().casefold()
    return [index for index, title in enumerate(header) if title == name] or [
        index for index, title in enumerate(header) if title.strip().casefold() == loose
    ]


def choose_columns(heading: Heading, options: ReadOptions, usual: Columns | None = None) -> Columns:
    """The user's choices go first, then the settled columns, the `usual` ones, names, positions."""
    if heading.width < 2:
        raise ColumnDoubt(
            "an edge needs two columns, but there is one; if a title comes first, pass --skip-rows"
        )
    if is_settled_weight(options) and not named(heading.names or (), str(options.weight)):
        columns = choose_columns(heading, replace(options, weight=None), usual)
        if columns.weight is not None:
            return columns
    chosen = {role: heading.find(role, column) for role, column in options.columns.items()}
    if len(set(chosen.values())) < len(chosen):
        raise ColumnDoubt("--source, --target and --weight must be different columns")
    chosen = _settled_columns(heading, options, usual, chosen.values()) | chosen
    source, target = chosen.get("source"), chosen.get("target")
    carried = [at for at in [carried_column(heading, options)] if at is not None]
    if source is None or target is None:
        pair = usual[:2] if usual else _endpoints(heading, [*chosen.values(), *carried])
        first = words(heading.names[pair[0]]) if heading.names else ()
        if options.directed and source is target is None and "head" in first:
            raise ColumnDoubt("some tools run arcs from head to tail, and some back; pass --source")
        spare = [column for column in pair if column not in chosen.values()]
        if len(spare) < (source, target).count(None):
            raise ColumnDoubt("pass --source and --target as well")
        source = spare[0] if source is None else source
        target = spare[-1] if target is None else target
    others = [at for at in range(heading.width) if at not in (source, target, *carried)]
    if options.unweighted or "weight" in chosen or not others:
        return Columns(source, target, chosen.get("weight"))
    if options.are_changes and options.settled and options.settled.ignores_weights:
        others = [at for at in others if not _is_ignored(heading, at, options.settled, usual)]
        if not others:
            return Columns(source, target, None)
    if usual and usual.weight not in (source, target):
        return Columns(source, target, usual.weight)
    if heading.names and options.are_changes and options.settled:
        return Columns(source, target, _stand_in(heading, others, options.settled))
    choose = _named_weight if heading.names else _unnamed_weight
    return Columns(source, target, choose(heading, others))


def is_settled_weight(options: ReadOptions) -> bool:
    """Whether --weight only repeats the settled name, so that a plain `weight` serves too."""
    settled = options.settled if options.are_changes else None
    return settled is not None and options.weight in settled.weight_names[:1]


def _settled_columns(
    heading: Heading, options: ReadOptions, usual: Columns | None, taken: Collection[int]
) -> dict[str, int]:
    """Those of the columns that earlier edges had which this table has too, by role."""
    if (settled := options.settled) is None:
        return {}
    ends: list[list[int]] = []
    weights: list[int] = []
    if header := heading.names:
        ends = [named(header, str(end).rpartition(".")[2]) for end in settled.ends]
        ends = [named(header, str(end)) or at for end, at in zip(settled.ends, ends, strict=True)]
        weights = [at for name in settled.weight_names for at in named(header, name)]
    elif usual is None and heading.width == settled.width:
        ends = [[end - 1] for end in settled.ends if isinstance(end, int)]
        weights = [settled.weight - 1] if isinstance(settled.weight, int) else []
    found = {}
    if len(ends) == 2 and all(ends) and len({ends[0][0], ends[1][0]} - set(taken)) == 2:
        found = {"source": ends[0][0], "target": ends[1][0]}
    weights = [at for at in weights if at not in (*taken, *found.values())]
    is_open = options.weight is None and not options.unweighted
    return found | {"weight": weights[0]} if weights and is_open else found


def _is_ignored(heading: Heading, column: int, settled: Reading, usual: Columns | None) -> bool:
    """Whether a build with --unweighted passed over this column. One that closes edges counts."""
    if any(re.match(INFINITY, value) for value in heading.values(column)):
        return False
    if heading.names:
        return heading.names[column] in settled.unused
    return usual is None and heading.width == settled.width


def _stand_in(heading: Heading, others: list[int], settled: Reading) -> int | None:
    """The weight of changes that lack the settled column. Another quantity is refused."""
    header = heading.names or ()
    if not settled.weight_names:
        weight = _named_weight(heading, others)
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
    if not fitting and len(measured) < 2 and (lone := _named_weight(heading, others)) is not None:
        fitting = [lone]
    if len(fitting) == 1 and quantities.may_stand_in(header[fitting[0]], settled):
        return fitting[0]
    if fitting or measured:
        raise ColumnDoubt(quantities.mismatch([header[at] for at in fitting or measured], settled))
    return None


def carried_column(heading: Heading, options: ReadOptions) -> int | None:
    asked = options.carried
    if asked is None or (options.may_lack_carried and not named(heading.names or (), str(asked))):
        return None
    return heading.find("carry", asked)


def _endpoints(heading: Heading, taken: list[int]) -> tuple[int, int]:
    header = heading.names
    if not header:
        return _by_position(heading, (0, 1), taken)
    ask = "pass --source and --target"
    everything = list(range(len(header)))
    unsure = [at for at in everything if at not in taken and not names.is_surely_an_end(header[at])]
    dates = [column for column in unsure if _holds_dates(heading, column)]
    pairs = names.endpoint_pairs(["" if at in dates else name for at, name in enumerate(header)])
    pairs = [pair for pair in pairs if set(pair) & set(taken)] or pairs
    if len(pairs) == 1:
        return pairs[0]
    if pairs:
        listed = heading.listing(sorted({column for pair in pairs for column in pair}))
        raise ColumnDoubt(f"any of {listed} could be the ends of an edge; {ask}")
    weights = [column for column in everything if names.weight_columns(header, [column])]
    pool = everything
    for is_unlikely in (
        weights.__contains__,
        lambda column: names.is_rate(header[column]) and is_numeric(heading, column),
        lambda column: names.is_moment(header[column]) or column in dates,
        lambda column: not header[column],
        lambda column: column == 0 and names.is_row_number(header[column]),
    ):
        fewer = [column for column in pool if not is_unlikely(column)]
        pool = fewer if len(fewer) >= 2 else pool
    if len(header) == 2 and 1 in weights and is_numeric(heading, 1):
        raise ColumnDoubt(f"{heading.title(1)} holds weights, so one end of the edges is missing")
    has_spare = len(pool) == 3 and (
        pool[2] in taken or (not weights and is_numeric(heading, pool[2]))
    )
    is_enclosed = any(_ids_enclose_a_name(header, each) for each in (pool, sorted({0, *pool})))
    if (len(pool) == 2 or has_spare) and not is_enclosed:
        return _by_position(heading, (pool[0], pool[1]), taken)
    raise ColumnDoubt(f"cannot tell the ends of an edge among {heading.listing(everything)}; {ask}")


def _by_position(heading: Heading, ends: tuple[int, int], taken: list[int]) -> tuple[int, int]:
    """Ends that no name vouches for, unless one of them alone holds dates or shapes."""
    for kind, holds in (("dates", _holds_dates), ("shapes", _holds_shapes)):
        odd = [column for column in ends if holds(heading, column)]
        if len(odd) == 1 and odd[0] not in taken:
            raise ColumnDoubt(
                f"{heading.title(odd[0])} holds {kind}, so an end of the edges is missing; add a "
                "column for each end, or pass --source and --target if these are vertices"
            )
    return ends


def _ids_enclose_a_name(header: Sequence[str], columns: list[int]) -> bool:
    """As in `person_id,role,film_id` and `id,name,parent_id`, whose ends are not side by side."""
    return [names.is_id(header[column]) for column in columns] == [True, False, True]


def _named_weight(heading: Heading, others: list[int]) -> int | None:
    header = heading.names or ()
    others = [
        column
        for column in others
        if not (names.may_be_moment(header[column]) and _holds_unix_times(heading.values(column)))
    ]
    usual = names.weight_columns(header, others)
    if len(usual) == 1:
        return usual[0]
    rest = [
        column
        for column in others
        if not (names.is_key(header[column]) or names.is_moment(header[column]))
        and not (is_way(header[column]) or _holds_dates(heading, column))
    ]
    numeric = usual or [column for column in rest if is_numeric(heading, column)]
    if not numeric:
        return None
    only = numeric[0]
    may_be_moment = names.may_be_moment(header[only]) or _holds_unix_times(heading.values(only))
    if len(rest) == 1 and not may_be_moment:
        return only
    raise ColumnDoubt(f"{heading.listing(numeric)} may or may not be the weight; {ASK_WEIGHT}")


def _unnamed_weight(heading: Heading, others: list[int]) -> int:
    if others != [2]:
        raise ColumnDoubt(
            f"there are {counted(heading.width, 'column')} and no header; pass --weight with the "
            "position of the weight, or --unweighted (and --source and --target, unless the ends "
            "of an edge are columns 1 and 2)"
        )
    if _holds_unix_times(heading.values(2)):
        raise ColumnDoubt(
            f"column 3 looks like a timestamp ({heading.values(2)[0]}); "
            "pass --unweighted to ignore it, or --weight 3 if it is the weight"
        )
    return 2


def is_numeric(heading: Heading, column: int) -> bool:
    """Half is enough, units and all: a weight column with faults must be refused, not ignored."""
    values = heading.values(column)
    numbers = sum(is_number(value) or bool(_QUANTITY.fullmatch(value)) for value in values)
    return 2 * numbers >= len(values) > 0


def _holds_dates(heading: Heading, column: int) -> bool:
    values = heading.values(column)[:20]
    return 2 * sum(bool(_DATE_OR_TIME.fullmatch(value)) for value in values) > len(values)


def _holds_shapes(heading: Heading, column: int) -> bool:
    name = words(heading.names[column]) if heading.names else ()
    return name[-1:] in (("geometry",), ("geom",)) or any(
        map(_SHAPE.match, heading.values(column)[:20])
    )


def _holds_unix_times(values: list[str]) -> bool:
    """Whether these are recent Unix times, in seconds or finer, too alike to be large weights.

    0 and -1 stand for a time that is not known.
    """
    times = [value.replace(",", ".") for value in values if value.strip("0.,") not in ("", "-1")]
    if len(values) < 3 or 2 * len(times) <= len(values) or not all(map(_LARGE.fullmatch, times)):
        return False
    for scale in (1, 10**3, 10**6, 10**9):
        seconds = [int(float(time)) // scale for time in times]
        if all(second in _UNIX_TIMES for second in seconds):
            spread, are_many = max(seconds) / min(seconds), len(seconds) >= 10
            are_round = all(second % 10**5 == 0 or second % 10**9 < 10**6 for second in seconds)
            are_alike = spread < (1.35 if are_many else 1.02)
            return not are_round and (are_alike or (are_many and seconds == sorted(seconds)))
    return False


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
