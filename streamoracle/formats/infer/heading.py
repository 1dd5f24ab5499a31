"""The top of a table, and what its first values say about each column."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from streamoracle.edges.columns import respell
from streamoracle.formats.display import excerpt
from streamoracle.formats.input_log import ColumnDoubt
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
_MOST_LISTED = 12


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
    texts = [respell(str(value)) for value in values[:20]]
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


def is_numeric(heading: Heading, column: int) -> bool:
    """Half is enough, units and all: a weight column with faults must be refused, not ignored."""
    values = heading.values(column)
    numbers = sum(is_number(value) or bool(_QUANTITY.fullmatch(value)) for value in values)
    return 2 * numbers >= len(values) > 0


def holds_dates(heading: Heading, column: int) -> bool:
    values = heading.values(column)[:20]
    return 2 * sum(bool(_DATE_OR_TIME.fullmatch(value)) for value in values) > len(values)


def holds_shapes(heading: Heading, column: int) -> bool:
    name = words(heading.names[column]) if heading.names else ()
    return name[-1:] in (("geometry",), ("geom",)) or any(
        map(_SHAPE.match, heading.values(column)[:20])
    )


def holds_unix_times(values: list[str]) -> bool:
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
