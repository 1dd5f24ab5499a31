"""What goes wrong while one input is read, and what the user is told about it."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamoracle.edges.batch import LabelColumn, LabelledEdges
from streamoracle.errors import InputError, StreamOracleError, UnknownVertexError
from streamoracle.formats import arrow, ids
from streamoracle.formats.arrow import Mask
from streamoracle.formats.display import counted, excerpt, printable
from streamoracle.formats.limits import MAX_LABEL_BYTES
from streamoracle.formats.node_points import NodePoints
from streamoracle.formats.options import ReadOptions

BOTH_WAYS = "edges that are declared undirected go both ways"
STAND_INS = 0x10FF00  # a byte that cannot be decoded is read as this private code plus the byte
_STAND_IN = r"[\x{10ff80}-\x{10ffff}]"
_ESCAPED_STAND_IN = re.compile(r"\\U0010ff([89a-f][0-9a-f])")  # as `excerpt` shows one
_NAME_THE_ENCODING = (
    "byte 0x{} is not valid UTF-8; name the file's encoding with --encoding, such as cp1252 "
    "(Western Windows), cp1250, cp1251 or shift_jis"
)


class ColumnDoubt(Exception):
    """The columns cannot be settled. `InputLog.placing_doubts` adds the place to the message."""


class Faults:
    """The bad rows of one batch. Checks are masks; a cause is put into words only on demand."""

    def __init__(self, rows: int) -> None:
        self.bad: Mask = np.zeros(rows, np.bool_)
        self.closed: Mask | None = None  # sound rows that say that there is no edge
        self.lacks_an_end = False
        self._checks: list[tuple[Mask, str | Callable[[int], str]]] = []

    def add(self, bad: Mask, cause: str | Callable[[int], str]) -> None:
        if bad.any():
            self.bad |= bad
            self._checks.append((bad, cause))

    def add_missing_end(self, bad: Mask, cause: str | Callable[[int], str]) -> None:
        self.lacks_an_end |= bool(bad.any())
        self.add(bad, cause)

    def add_each(self, causes: dict[int, str]) -> None:
        bad = np.zeros_like(self.bad)
        bad[list(causes)] = True
        self.add(bad, causes.__getitem__)

    def check_labels(self, labels: LabelColumn, role: str) -> None:
        if not isinstance(labels, np.ndarray):
            lengths = np.diff(arrow.offsets_of(labels))
            self.add_missing_end(lengths == 0, f"the {role} is empty")
            too_long = f"the {role} is longer than the limit of {MAX_LABEL_BYTES:,} bytes"
            self.add(lengths > MAX_LABEL_BYTES, too_long)

    @property
    def dropped(self) -> Mask:
        return self.bad if self.closed is None else self.bad | self.closed

    def cause(self, row: int) -> str:
        """What the first check that the row failed has to say."""
        cause = next(cause for bad, cause in self._checks if bad[row])
        return cause if isinstance(cause, str) else cause(row)


def without(edges: LabelledEdges, unwanted: Mask) -> LabelledEdges:
    return select(edges, np.flatnonzero(~unwanted)) if unwanted.any() else edges


def select(edges: LabelledEdges, rows: NDArray[Any]) -> LabelledEdges:
    sources, targets = arrow.take(edges.sources, rows), arrow.take(edges.targets, rows)
    carried = None if edges.carried is None else edges.carried[rows]
    return LabelledEdges(sources, targets, edges.weights[rows], carried=carried)


class TableTop(NamedTuple):
    """How a text table began, which the next file may need: it may have no header of its own."""

    file: str
    folder: str
    names: Sequence[str] | None
    width: int
    delimiter: str
    has_rows: bool


@dataclass
class Weightless:
    """The edges that lack the weight which others have."""

    edges: int = 0  # with a weight or not
    count: int = 0
    first: str = ""
    name: str = "weight"

    def add(self, is_missing: Mask, lines: NDArray[Any]) -> None:
        self.edges += len(is_missing)
        self.count += int(is_missing.sum())
        if self.count and not self.first:
            self.first = f"on line {lines[is_missing.argmax()]}"


@dataclass
class InputLog:
    """One input's name and options, and the account of its reading."""

    name: str
    options: ReadOptions
    unit: str = "line"  # what places in the input are counted in
    lists_vertices: bool = False  # pairs or vertices rather than edges: other columns do not matter
    known: Callable[[str], bool] | None = None  # for those: is this a vertex of the oracle?
    sought: str | None = None  # an unknown vertex, when the input is read again for its place
    has_exact_labels: bool = False  # the input lists its vertices, so `NA` is one of them
    is_bipartite: bool = False  # the input says so itself
    is_directed: bool | None = None  # as the input declares, for the edges now being read
    has_arcs: bool = False  # rows have been turned into arcs, each as it says
    direction_sign: str | None = None  # of a direction that was ignored; see `note_sign`
    sides: str = ""  # the two ends, if their names suggest two id spaces
    folder: str = ""  # its name, if the input is one; `name` is then that of the current part
    partition: dict[str, str] = field(default_factory=dict)  # from folders such as `src=1`
    table_top: TableTop | None = None  # of the latest text table, here or in the input before
    reads_label_by: bool = False
    carried_name: str = ""  # of the column to carry, if the current table has it
    node_points: NodePoints = field(default_factory=NodePoints)
    marks_numbers: bool = False  # a space before a field says that it was stored as a number
    weightless: Weightless = field(default_factory=Weightless)
    has_stand_ins: bool = False
    skipped_rows: int = 0
    _sources: ids.IdColumn = field(default_factory=ids.IdColumn)
    _targets: ids.IdColumn = field(default_factory=ids.IdColumn)
    _first_skipped: str = ""
    _details: list[str] = field(default_factory=list)
    _notices: list[str] = field(default_factory=list)
    _tallies: Counter[str] = field(default_factory=Counter)

    def error(self, cause: str, place: int | None = None) -> InputError:
        where = self.name if place is None else f"{self.name}, {self.unit} {place}"
        if self.has_stand_ins and (byte := _ESCAPED_STAND_IN.search(cause)):
            cause = _NAME_THE_ENCODING.format(byte[1])
        return InputError(f"{where}: {cause}")

    @contextmanager
    def placing_doubts(self, place: int | None = None) -> Iterator[None]:
        try:
            yield
        except ColumnDoubt as doubt:
            raise self.error(str(doubt), place) from None

    @contextmanager
    def reporting(self, fault: str, *kinds: type[Exception]) -> Iterator[None]:
        """Put the errors that a library raises for damaged data into words."""
        try:
            yield
        except (StreamOracleError, MemoryError):
            raise
        except kinds as error:
            raise self.error(f"{fault} ({printable(str(error).strip())[:200]})") from None

    def describe(self, *details: str) -> None:
        self._details += [detail for detail in details if detail and detail not in self._details]

    def notice(self, message: str) -> None:
        if message not in self._notices:
            self._notices.append(message)

    def note_sign(self, sign: str = "") -> None:
        """The rows are arcs. Without a `sign`, only by a custom that undirected graphs share."""
        if not self.options.directed:
            self.direction_sign = self.direction_sign or sign

    def declare_direction(self, is_directed: bool) -> None:
        """As a header does, for all the edges from here on."""
        self.is_directed = is_directed
        if is_directed:
            self.note_sign("a declaration that it is directed")

    def tally(self, message: str, rows: int) -> None:
        """Add `rows` to the count in a notice, which `message` has a `{}` for."""
        if rows:
            self._tallies[message] += rows

    def settle(self, faults: Faults, places: NDArray[Any] | range) -> None:
        """Fail at the first bad row, unless the user asked for bad rows to be skipped."""
        if not faults.bad.any():
            return
        first = int(faults.bad.argmax())
        if self.options.on_bad_row == "fail":
            # Where every row is bad, skipping is no help, unless a list of vertices comes first.
            can_skip = faults.lacks_an_end or not faults.bad.all()
            advice = "; --on-bad-row skip leaves such rows out" if can_skip else ""
            raise self.error(faults.cause(first) + advice, int(places[first]))
        self.skipped_rows += int(faults.bad.sum())
        if not self._first_skipped:
            self._first_skipped = f"{self.unit} {places[first]}: {faults.cause(first)}"

    def good_edges(
        self, edges: LabelledEdges, faults: Faults, places: NDArray[Any] | range
    ) -> LabelledEdges:
        self.check_decoded([edges.sources, edges.targets], places)
        if not (self.options.text_labels or self.has_exact_labels or self.lists_vertices):
            edges = self._with_numeric_ids(edges, faults)
        self.settle(faults, places)
        self.seek([edges.sources, edges.targets], places, faults.bad)
        if faults.closed is not None:
            closed = int((faults.closed & ~faults.bad).sum())
            self.tally("left out {} closed in both directions by a negative or empty cost", closed)
        return without(edges, faults.dropped)

    def good_rows(
        self, columns: Sequence[LabelColumn], faults: Faults, places: NDArray[Any] | range
    ) -> list[LabelColumn]:
        self.check_decoded(columns, places)
        self.settle(faults, places)
        good = np.flatnonzero(~faults.dropped)
        return [each if len(good) == len(each) else arrow.take(each, good) for each in columns]

    def _with_numeric_ids(self, edges: LabelledEdges, faults: Faults) -> LabelledEdges:
        """Among numeric ids, `NA` is a missing end and `2.0` is 2."""
        source, target = self._sources, self._targets
        source.look_at(edges.sources, faults.bad)
        target.look_at(edges.targets, faults.bad)
        return edges._replace(
            sources=self._mend(edges.sources, "source", source, target, faults),
            targets=self._mend(edges.targets, "target", target, source, faults),
        )

    def _mend(
        self, labels: LabelColumn, role: str, end: ids.IdColumn, other: ids.IdColumn, faults: Faults
    ) -> LabelColumn:
        is_numeric = other.is_numeric if end.is_numeric is None else end.is_numeric
        if not is_numeric or ids.are_digits(labels):
            return labels
        faults.add_missing_end(
            ids.nulls(labels),
            lambda row: (
                f"the {role} is missing: {excerpt(labels[row])} among numeric ids is no vertex, "
                "unless you pass --text-labels"
            ),
        )
        whole = end.respelled(labels)
        if whole is not labels:
            self.describe("ids such as 2.0 read as whole numbers")
        return whole

    def check_decoded(
        self, columns: Sequence[LabelColumn], places: NDArray[Any] | range | None = None
    ) -> None:
        """Refuse labels with bytes of an unknown code page. Elsewhere such bytes do no harm."""
        if not self.has_stand_ins:
            return
        texts = [column for column in columns if not isinstance(column, np.ndarray | None)]
        found = [
            (int(rows.argmax()), ascii(text[rows.argmax()].as_py()))
            for text in texts
            if (rows := arrow.matches(text, _STAND_IN)).any()
        ]
        if found:
            row, label = min(found)
            cause = _NAME_THE_ENCODING.format(_ESCAPED_STAND_IN.findall(label)[0])
            raise self.error(cause, None if places is None else int(places[row]))

    def seek(
        self, columns: Sequence[LabelColumn], places: NDArray[Any] | range, bad: Mask | None = None
    ) -> None:
        """Fail at the first good row that has the sought vertex, if there is one."""
        if self.sought is None:
            return
        label = arrow.scalar(self.sought)
        equal = (arrow.compute().equal(arrow.as_text(column), label) for column in columns)
        found = np.any([arrow.to_mask(mask) for mask in equal], axis=0)
        rows = np.flatnonzero(found if bad is None else found & ~bad)
        if len(rows):
            raise UnknownVertexError(self.sought, f"{self.name}, {self.unit} {places[rows[0]]}")

    @property
    def description(self) -> str:
        ignored = "" if self.direction_sign is None else "; direction ignored"
        return f"{self.name}: {'; '.join(self._details)}{ignored}"

    @property
    def notices(self) -> list[str]:
        notices = self._notices + [
            message.format(counted(rows, self.unit)) for message, rows in self._tallies.items()
        ]
        if 0 < (lack := self.weightless).count < lack.edges:
            notices.append(
                f"edges without {excerpt(lack.name)} weigh 1: {lack.count:,} of {lack.edges:,}, "
                f"the first {lack.first}"
            )
        if self.skipped_rows:
            skipped = counted(self.skipped_rows, "bad row")
            notices.append(f"skipped {skipped}, the first at {self._first_skipped}")
        return [f"{self.name}: {notice}" for notice in notices]
