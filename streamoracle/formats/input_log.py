"""One input as its parsers see it, and the checks that all their rows go through."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamoracle.edges.batch import LabelColumn, LabelledEdges
from streamoracle.errors import InputError, StreamOracleError, UnknownVertexError
from streamoracle.formats import arrow
from streamoracle.formats.arrow import Mask
from streamoracle.formats.display import printable
from streamoracle.formats.faults import Faults
from streamoracle.formats.findings import Findings
from streamoracle.formats.ids import NumericIds, rounding_notice
from streamoracle.formats.options import ReadOptions
from streamoracle.formats.reading import Reading

BOTH_WAYS = "edges that are declared undirected go both ways"
STAND_INS = 0x10FF00  # a byte that cannot be decoded is read as this private code plus the byte
_SAMPLE = 1000  # rows
_STAND_IN = r"[\x{10ff80}-\x{10ffff}]"
_ESCAPED_STAND_IN = re.compile(r"\\U0010ff([89a-f][0-9a-f])")  # as `excerpt` shows one
_NAME_THE_ENCODING = (
    "byte 0x{} is not valid UTF-8; name the file's encoding with --encoding, such as cp1252 "
    "(Western Windows), cp1250, cp1251 or shift_jis"
)


class ColumnDoubt(Exception):
    """The columns cannot be settled. `InputLog.placing_doubts` adds the place to the message."""


def as_numbers(places: Any) -> NDArray[Any]:
    return np.arange(places.start, places.stop) if isinstance(places, range) else np.asarray(places)


def without(edges: LabelledEdges, unwanted: Mask) -> LabelledEdges:
    return select(edges, np.flatnonzero(~unwanted)) if unwanted.any() else edges


def select(edges: LabelledEdges, rows: NDArray[Any]) -> LabelledEdges:
    sources, targets = arrow.take(edges.sources, rows), arrow.take(edges.targets, rows)
    return LabelledEdges(sources, targets, edges.weights[rows], None, *row_facts(edges, rows))


def row_facts(edges: LabelledEdges, rows: NDArray[Any]) -> list[Any]:
    """The optional columns, from `carried` on."""
    return [None if column is None else arrow.take(column, rows) for column in edges[4:]]


class TableTop(NamedTuple):
    """How a text table began, which the next file may need: it may have no header of its own."""

    file: str
    folder: str
    names: Sequence[str] | None
    width: int
    delimiter: str
    has_rows: bool


@dataclass(frozen=True)
class InputLog:
    """What a parser is told about its input, and its way to report. It never changes.

    A parser that knows more, such as that places are rows, passes on a copy made by `replace`.
    All copies report to the same `findings`.
    """

    name: str  # of the input, or of the current part of a folder
    options: ReadOptions
    unit: str = "line"  # what places in the input are counted in
    lists_vertices: bool = False  # pairs or vertices rather than edges: other columns do not matter
    known: Callable[[str], bool] | None = None  # for those: is this a vertex of the oracle?
    sought: str | None = None  # an unknown vertex, when the input is read again for its place
    has_exact_labels: bool = False  # the input lists its vertices, so `NA` is one of them
    declares_ways: bool = False  # the graph says if it is directed, so no attribute does
    folder: str = ""  # its name, if the input is one
    partition: Mapping[str, str] = field(default_factory=dict)  # from folders such as `src=1`
    marks_numbers: bool = False  # a space before a field says that it was stored as a number
    tops: list[TableTop] = field(default_factory=list)  # of the text tables of all inputs so far
    findings: Findings = field(default_factory=Findings)
    numeric_ids: NumericIds = field(default_factory=NumericIds)

    def error(self, cause: str, place: int | None = None) -> InputError:
        where = self.name if place is None else f"{self.name}, {self.unit} {place}"
        if self.findings.has_stand_ins and (byte := _ESCAPED_STAND_IN.search(cause)):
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
        known = self.findings.details
        known += [detail for detail in details if detail and detail not in known]

    def saw(self, reading: Reading) -> None:
        """Take note of how the input, or a part of it, is being read."""
        self.findings.reading = self.findings.reading.joined(reading)

    def notice(self, message: str | None) -> None:
        if message and message not in self.findings.remarks:
            self.findings.remarks.append(message)

    def note_sign(self, sign: str = "") -> None:
        """The rows are arcs. Without a `sign`, only by a custom that undirected graphs share."""
        if not self.options.directed:
            self.findings.direction_sign = self.findings.direction_sign or sign

    def note_declaration(self, is_directed: bool) -> None:
        self.findings.is_directed = is_directed
        if is_directed:
            self.note_sign("a declaration that it is directed")

    def tally(self, message: str, rows: int) -> None:
        """Add `rows` to the count in a notice, which `message` has a `{}` for."""
        if rows:
            self.findings.tallies[message, self.unit] += rows

    def is_first(self, check: str) -> bool:
        """Whether a check that only needs the first batch is still to be made."""
        is_first = check not in self.findings.checks
        self.findings.checks.add(check)
        return is_first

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
        self.findings.skipped_rows += int(faults.bad.sum())
        if not self.findings.first_skipped:
            self.findings.first_skipped = f"{self.unit} {places[first]}: {faults.cause(first)}"

    def good_edges(
        self, edges: LabelledEdges, faults: Faults, places: NDArray[Any] | range
    ) -> LabelledEdges:
        self.check_decoded([edges.sources, edges.targets], places)
        if not (self.options.text_labels or self.has_exact_labels or self.lists_vertices):
            edges = self._with_numeric_ids(edges, faults)
        if not self.options.text_labels and self.is_first("rounded ids"):
            self.notice(rounding_notice([edges.sources[:_SAMPLE], edges.targets[:_SAMPLE]]))
        self.settle(faults, places)
        self.seek([edges.sources, edges.targets], places, faults.bad)
        if faults.closed is not None:
            closed = int((faults.closed & ~faults.bad).sum())
            self.tally("left out {} closed in both directions by a negative or empty cost", closed)
        if self.options.sets_pairs:
            self.findings.unit = self.unit
            edges = edges._replace(places=as_numbers(places))
        return without(edges, faults.dropped)

    def good_rows(
        self, columns: Sequence[LabelColumn], faults: Faults, places: NDArray[Any] | range
    ) -> list[LabelColumn]:
        self.check_decoded(columns, places)
        self.settle(faults, places)
        good = np.flatnonzero(~faults.dropped)
        return [each if len(good) == len(each) else arrow.take(each, good) for each in columns]

    def _with_numeric_ids(self, edges: LabelledEdges, faults: Faults) -> LabelledEdges:
        mended = self.numeric_ids.mended(edges, faults)
        if mended.sources is not edges.sources or mended.targets is not edges.targets:
            self.describe("ids such as 2.0 read as whole numbers")
            if (notice := rounding_notice(edges[:2])) and self.is_first("respelled ids"):
                self.notice(notice)
        return mended

    def check_decoded(
        self, columns: Sequence[LabelColumn], places: NDArray[Any] | range | None = None
    ) -> None:
        """Refuse labels with bytes of an unknown code page. Elsewhere such bytes do no harm."""
        if not self.findings.has_stand_ins:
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
    def skipped_rows(self) -> int:
        return self.findings.skipped_rows

    @property
    def description(self) -> str:
        return f"{self.name}: {self.findings.description}"

    @property
    def notices(self) -> list[str]:
        return [f"{self.name}: {notice}" for notice in self.findings.notices]
