"""Which way a row may be travelled.

The rule: a row is an arc from its source to its target, unless it says that it goes the other way
or both ways. It says so by a column in `_COLUMNS`, or by a cost for the way back. An input that
declares itself undirected says so for all its rows.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from streamoracle.formats import arrow
from streamoracle.formats.display import excerpt
from streamoracle.formats.input_log import Faults
from streamoracle.formats.words import words

FORWARD, BACKWARD, BOTH = 1, 2, 3  # a bit for each way
Ways: TypeAlias = NDArray[np.uint8]


def _meaning(forward: str, backward: str, both: str) -> dict[str, int]:
    spellings = {FORWARD: forward, BACKWARD: backward, BOTH: both}
    return {word: way for way, listed in spellings.items() for word in listed.split("|")}


# Capital T and F are left out: they are true and false in R, but "to" and "from" in shapefiles.
_YES, _FALSE = "yes|y|true|t|1", "false|f|0"
_ONEWAY = _meaning(
    f"{_YES}|ft", "-1|reverse|reversed|tf", f"{_FALSE}||no|n|b|unknown|alternating|reversible"
)
DIRECTED = _meaning(f"{_YES}|directed|", "-1", f"{_FALSE}|no|n|undirected|mutual")
_COLUMNS = {  # by the letters of the name. An earlier one is preferred to a later one
    "oneway": _ONEWAY,  # OpenStreetMap
    "isoneway": _ONEWAY,
    "directed": DIRECTED,  # GMNS, GraphML
    "direction": _meaning("1|", "-1", "0"),  # AequilibraE
    "type": {"directed": FORWARD, "": FORWARD, "undirected": BOTH, "mutual": BOTH},  # Gephi, GEXF
}
_AMBIGUOUS = ("direction", "type")  # with other values, these names mean something else
_OSMNX = _ONEWAY | dict.fromkeys(_FALSE.split("|"), FORWARD)  # the way back is a row of its own
_MISSING = ("nan", "na", "<na>", "none", "null", "\\n")
_WHOLE_BELOW = 100  # a sample with fewer rows is the whole table


class WayColumn(NamedTuple):
    """A column, field or attribute that says which way each row goes."""

    position: int
    name: str
    meaning: Mapping[str, int]
    is_strict: bool  # an unknown value makes a bad row, not a plain arc

    @property
    def sign(self) -> str:
        return f"the column {excerpt(self.name)}"

    @property
    def description(self) -> str:
        habit = " (a row for each way, as in OSMnx)" if self.meaning is _OSMNX else ""
        return f"direction {excerpt(self.name)}{habit}"

    def way_of(self, value: object) -> int:
        """Of one value, in any type and spelling; 0 if it means nothing here."""
        text = re.sub(r"[.,]0+$", "", str(value).strip()).replace("\u2212", "-")
        if text not in ("T", "F"):
            text = text.lower()
        return self.meaning.get("" if text in _MISSING else text, 0)

    def ways(self, values: Any, faults: Faults) -> Ways:
        """Of an Arrow array or a list."""
        if not isinstance(values, pa.Array) or pa.types.is_nested(values.type):
            values = arrow.from_bytes([str(value).encode(errors="replace") for value in values])
        coded = arrow.compute().dictionary_encode(values, null_encoding="encode")
        known = np.array([self.way_of(value) for value in coded.dictionary.to_pylist()], np.uint8)
        ways = known[arrow.to_numpy(coded.indices, np.int32)]
        faults.add((ways == 0) & self.is_strict, lambda row: self.fault(values[row]))
        return np.where(ways == 0, np.uint8(FORWARD), ways)

    def fault(self, value: object) -> str:
        return (
            f"{excerpt(value)} in {self.sign} is no direction; write 1, 0 for both ways or -1 for "
            "the other way, or rename the column to read each row as an arc"
        )

    def is_sign(self, sample: Sequence[object]) -> bool:
        """Whether a table that begins with these values may have one-way rows."""
        has_one_way = any(self.way_of(value) != BOTH for value in sample)
        return has_one_way or (self.is_strict and len(sample) >= _WHOLE_BELOW)


def is_way(name: str) -> bool:
    return "".join(words(name)) in _COLUMNS


def way_column(
    header: Sequence[str],
    taken: Collection[int | None] = (),
    sample: Callable[[int], Sequence[object]] = lambda _: (),
) -> WayColumn | None:
    """The one among the names of a table's columns or a record's fields, apart from those `taken`.

    `sample` gives a column's first values, if any are at hand.
    """
    letters = ["".join(words(name)) for name in header]
    present = set(letters)
    if any(letters[at].startswith("reverse") for at in taken if at is not None):
        return None  # pgRouting goes by its two costs alone
    is_osmnx = bool({"osmid", "reversed"} & present) or {"u", "v", "key"} <= present
    is_folded = {"u", "v", "from", "to"} <= present  # OSMnx's undirected export has a row a street
    for name, meaning in _COLUMNS.items():
        found = [at for at in range(len(header)) if letters[at] == name and at not in taken]
        if not found:
            continue
        at = min(found, key=lambda at: len(header[at]))  # osm2pgrouting has `one_way` too
        if meaning is _ONEWAY and is_osmnx and not is_folded:
            return WayColumn(at, header[at], _OSMNX, is_strict=False)
        is_sure = name not in _AMBIGUOUS or (name == "direction" and "anode" in present)
        column = WayColumn(at, header[at], meaning, is_strict=is_sure)
        if column.is_strict or all(map(column.way_of, sample(at))):
            return column
    return None
