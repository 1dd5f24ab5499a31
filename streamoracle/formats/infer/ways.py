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
from streamoracle.formats.faults import Faults
from streamoracle.formats.reading import ARCS, BY_COLUMN, ROW_FOR_EACH_WAY, Reading
from streamoracle.formats.words import words

FORWARD, BACKWARD, BOTH = 1, 2, 3  # a bit for each way
ONLY = 4  # a further bit: the row is a whole street, so a way that it lacks is closed
Ways: TypeAlias = NDArray[np.uint8]


def _meaning(forward: str, backward: str, both: str, only: int = ONLY) -> dict[str, int]:
    spellings = {FORWARD | only: forward, BACKWARD | only: backward, BOTH: both}
    return {word: way for way, listed in spellings.items() for word in listed.split("|")}


# Capital T and F are left out: they are true and false in R, but "to" and "from" in shapefiles.
_YES, _FALSE = "yes|y|true|t|1", "false|f|0"
_ONEWAY = _meaning(
    f"{_YES}|ft", "-1|reverse|reversed|tf", f"{_FALSE}||no|n|b|unknown|alternating|reversible"
)
DIRECTED = _meaning(f"{_YES}|directed|", "-1", f"{_FALSE}|no|n|undirected|mutual", only=0)
_COLUMNS = {  # by the letters of the name. An earlier one is preferred to a later one
    "oneway": _ONEWAY,  # OpenStreetMap
    "isoneway": _ONEWAY,
    "directed": DIRECTED,  # GMNS, GraphML
    "direction": _meaning("1", "-1", "0") | {"": FORWARD},  # AequilibraE
    "type": {"directed": FORWARD, "": FORWARD, "undirected": BOTH, "mutual": BOTH},  # Gephi, GEXF
}
_AMBIGUOUS = ("direction", "type")  # with other values, these names mean something else
_OSMNX = _ONEWAY | dict.fromkeys(_FALSE.split("|"), FORWARD)  # the way back is a row of its own
_MISSING = ("nan", "na", "<na>", "none", "null", "\\n")
_UNTAGGED = ("", "unknown")  # osm2pgrouting writes the second
_IMPLY_ONE_WAY = {"junction": ("roundabout", "circular"), "highway": ("motorway",)}  # in OSM
_LIKE_A_WAY = re.compile(
    r"(.* )?(dir|direction|one ?way|two ?way|bi ?directional|trafdir|richtung|sens)( .*)?"
    r"|(rev|reverse|back|backward) .*(cost|time|length|weight).*|r ?cost|.+ (ba|reverse|backward)"
)
_WHOLE_BELOW = 100  # a sample with fewer rows is the whole table


class WayColumn(NamedTuple):
    """A column, field or attribute that says which way each row goes."""

    position: int
    name: str
    meaning: Mapping[str, int]
    is_strict: bool  # an unknown value makes a bad row, not a plain arc
    implying: tuple[tuple[int, str], ...] = ()  # columns that can make an untagged row one-way

    @property
    def positions(self) -> list[int]:
        """Of all the columns that `ways` takes."""
        return [self.position, *(position for position, _ in self.implying)]

    @property
    def names(self) -> list[str]:
        return [self.name, *(name for _, name in self.implying)]

    @property
    def sign(self) -> str:
        return f"the column {excerpt(self.name)}"

    @property
    def rule(self) -> str:
        return ROW_FOR_EACH_WAY if self.meaning is _OSMNX else BY_COLUMN

    @property
    def description(self) -> str:
        habit = " (a row for each way, as in OSMnx)" if self.meaning is _OSMNX else ""
        return f"direction {excerpt(self.name)}{habit}"

    def way_of(self, value: object, *tags: object) -> int:
        """Of one row's values, in any type and spelling; 0 if they mean nothing here."""
        text = _spelling(value)
        if tags and text in _UNTAGGED and any(map(_implies_one_way, self.names[1:], tags)):
            return FORWARD | ONLY
        return self.meaning.get(text, 0)

    def is_untagged(self, value: object) -> bool:
        """Whether a row with this value leaves its way to the `implying` columns."""
        return _spelling(value) in _UNTAGGED

    def ways(self, columns: Sequence[Any], faults: Faults) -> Ways:
        """Of an Arrow array or a list for each of `positions`."""
        values, codes = _distinct(columns[0])
        ways = np.array([self.way_of(value) for value in values], np.uint8)[codes]
        faults.add((ways == 0) & self.is_strict, lambda row: self.fault(values[codes[row]]))
        is_untagged = np.array(list(map(self.is_untagged, values)), np.bool_)
        for name, column in zip(self.names[1:], columns[1:], strict=True):
            if is_untagged.any():
                tags, tag_codes = _distinct(column)
                implies = np.array([_implies_one_way(name, tag) for tag in tags], np.bool_)
                rows = np.flatnonzero(implies[tag_codes])
                ways[rows[is_untagged[codes[rows]]]] = FORWARD | ONLY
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


def _spelling(value: object) -> str:
    text = re.sub(r"[.,]0+$", "", str(value).strip()).replace("\u2212", "-")
    if text not in ("T", "F"):
        text = text.lower()
    return "" if text in _MISSING else text


def _implies_one_way(name: str, tag: object) -> bool:
    return str(tag).strip().lower() in _IMPLY_ONE_WAY["".join(words(name))]


def _distinct(values: Any) -> tuple[list[Any], NDArray[np.int32]]:
    """The distinct values of a column, and which of them each row has."""
    if not isinstance(values, pa.Array) or pa.types.is_nested(values.type):
        values = arrow.from_bytes([str(value).encode(errors="replace") for value in values])
    coded = arrow.compute().dictionary_encode(values, null_encoding="encode")
    return coded.dictionary.to_pylist(), arrow.to_numpy(coded.indices, np.int32)


def is_way(name: str) -> bool:
    return "".join(words(name)) in _COLUMNS


def way_column(
    header: Sequence[str],
    taken: Collection[int | None] = (),
    sample: Callable[[int], Sequence[object]] = lambda _: (),
    settled: Reading | None = None,
) -> WayColumn | None:
    """The one among the names of a table's columns or a record's fields, apart from those `taken`.

    `sample` gives a column's first values, if any are at hand.
    """
    letters, settled = ["".join(words(name)) for name in header], settled or Reading()
    if any(letters[at].startswith("reverse") for at in taken if at is not None):
        return None  # pgRouting goes by its two costs alone
    followed = "".join(words(settled.direction_column or ""))
    for name, meaning in _COLUMNS.items():
        found = [at for at in range(len(header)) if letters[at] == name and at not in taken]
        if not found:
            continue
        at = min(found, key=lambda at: len(header[at]))  # osm2pgrouting has `one_way` too
        if meaning is _ONEWAY:
            if _has_a_row_for_each_way(header, header[at], settled):
                return WayColumn(at, header[at], _OSMNX, is_strict=False)
            tags = [(on, header[on]) for on, each in enumerate(letters) if each in _IMPLY_ONE_WAY]
            return WayColumn(at, header[at], meaning, is_strict=True, implying=tuple(tags))
        if name in _AMBIGUOUS and header[at] in settled.unused:
            continue
        is_sure = name not in _AMBIGUOUS or (name == "direction" and "anode" in letters)
        column = WayColumn(at, header[at], meaning, is_strict=is_sure)
        if is_sure or all(map(column.way_of, sample(at))):
            return column
        if name == followed:
            return column._replace(is_strict=True)
    return None


def _has_a_row_for_each_way(header: Sequence[str], oneway: str, settled: Reading) -> bool:
    """As in the build, or else if the table is OSMnx's. Other tools spell the id `osm_id`."""
    if _COLUMNS.get("".join(words(settled.direction_column or ""))) is _ONEWAY:
        return settled.direction == ROW_FOR_EACH_WAY
    if settled.direction == ARCS and oneway in settled.unused:  # of a graph that declares arcs
        return True
    present = {" ".join(words(name)) for name in header}
    is_osmnx = bool({"osmid", "reversed"} & present) or {"u", "v", "key"} <= present
    return is_osmnx and not _is_folded(header)


def _is_folded(header: Sequence[str]) -> bool:
    """OSMnx's undirected export has a row a street, whose `u` and `v` come in any order."""
    return {"u", "v", "from", "to"} <= {name.strip().lower() for name in header}


def direction_doubt(
    header: Sequence[str], columns: Sequence[Any], used: Collection[int]
) -> str | None:
    """Under --directed: what to say if the table may give directions that are not followed.

    `columns` are the ends and the weight. `used` are those that give a direction, or a weight
    for the way back.
    """
    if _is_folded(header) and header[columns[0]].strip().lower() in ("u", "v"):
        return (
            "in OSMnx's undirected tables only 'from' and 'to' keep the direction of a one-way "
            "street: pass --source from --target to"
        )
    others = (name for at, name in enumerate(header) if at not in columns)
    alike = [name for name in others if _LIKE_A_WAY.fullmatch(" ".join(words(name)))]
    if used or not alike:
        return None
    return (
        f"each row is one arc, and {excerpt(alike[0])} is not used; if it gives the direction, "
        "name it 'oneway', with 1, 0 for both ways and -1 for the other way; if it is the weight "
        "of the way back, name it as the weight with 'reverse_' in front"
    )
