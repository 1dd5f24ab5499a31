"""Text as rows of fields: in bulk for reading, and as a few Python strings for looking ahead."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from streamoracle.edges.batch import Counts, Distances, LabelledEdges
from streamoracle.formats import arrow, limits
from streamoracle.formats.arrow import Array, Mask
from streamoracle.formats.display import counted
from streamoracle.formats.faults import Faults
from streamoracle.formats.input_log import InputLog
from streamoracle.formats.text import scanner
from streamoracle.formats.text.lines import LineBlock, TextInput, count_lines
from streamoracle.formats.text.scanner import Bytes, Positions

SPACES = " "  # as a delimiter: any run of spaces and tabs
MARKS = "#%"  # these open a comment, but may also start a label
INFINITY = r"(?i)^\+?(inf|infinity|∞)$"
_SHORT_NUMBER = 17  # bytes


class Dialect(NamedTuple):
    delimiter: str = SPACES  # if empty, each line is one field
    comments: str = ""  # first letters that always make a line a comment
    attributes: bool = False  # rows end with a NetworkX attribute dict
    multiline: bool = True  # quotes may hold line ends
    marks: str = MARKS
    keeps_empty_rows: bool = False  # a line of separators alone is a row

    def syntax(self, more_follows: bool) -> scanner.Syntax:
        kinds, comments = np.zeros(256, np.uint8), np.zeros(256, np.uint8)
        kinds[list(b" \t")] = scanner.BLANK
        kinds[list(self.delimiter.strip(SPACES).encode())] = scanner.DELIMITER
        kinds[list(b"\r\n")] = scanner.LINE_END
        comments[list(self.marks.encode())] = scanner.MAYBE_COMMENT
        comments[list(self.comments.encode())] = scanner.COMMENT
        return scanner.Syntax(
            kinds,
            comments,
            spaced=self.delimiter == SPACES,
            attributes=self.attributes,
            loose_quotes=self.delimiter == "\t",  # most programs that write TSV never quote
            multiline=self.multiline,
            keeps_empty_rows=self.keeps_empty_rows,
            more_follows=more_follows,
        )


class Fields(NamedTuple):
    """One column of a block, still in place."""

    data: Bytes
    starts: Positions
    ends: Positions

    @classmethod
    def of(cls, strings: Array) -> Fields:
        offsets = arrow.offsets_of(strings)
        offsets = (offsets - offsets[0]).astype(np.int32)
        data = np.frombuffer(b"".join([arrow.bytes_of(strings), b"\n"]), np.uint8)
        return cls(data, offsets[:-1], offsets[1:])

    @classmethod
    def repeating(cls, text: str, rows: int) -> Fields:
        return cls.of(arrow.from_bytes([text.encode()])).take(np.zeros(rows, np.intp))

    def take(self, rows: NDArray[Any]) -> Fields:
        return Fields(self.data, self.starts[rows], self.ends[rows])

    def text(self, row: int) -> str:
        return self.data[self.starts[row] : self.ends[row]].tobytes().decode(errors="replace")

    def strings(self) -> Array:
        offsets = np.zeros(len(self.starts) + 1, np.int32)
        out = np.empty(int((self.ends - self.starts).sum()), np.uint8)
        scanner.gather(self.data, self.starts, self.ends, offsets, out)
        return arrow.from_offsets(offsets, out)

    def with_points(self) -> Fields | None:
        """A copy with points for its commas, unless there are points already."""
        fields = Fields.of(self.strings())
        data = fields.data.tobytes()
        if b"." in data:
            return None
        return fields._replace(data=np.frombuffer(data.replace(b",", b"."), np.uint8))

    def numbers(self) -> Distances:
        """Correctly rounded values, with NaN for whatever is not a plain decimal or `INFINITY`."""
        if len(self.starts) and np.median(self.ends[:99] - self.starts[:99]) > _SHORT_NUMBER:
            with suppress(pa.ArrowInvalid):  # nearly all would go to Arrow below anyway
                values = self._by_arrow()
                if np.isfinite(values).all():
                    return values
        values, kinds = self._parse()
        odd = np.flatnonzero(kinds >= scanner.LONG)
        if len(long := odd[kinds[odd] == scanner.LONG]):
            values[long] = self.take(long)._by_arrow()
        if len(words := odd[np.isnan(values[odd]) & (self.ends[odd] - self.starts[odd] > 2)]):
            values[words[arrow.matches(self.take(words).strings(), INFINITY)]] = np.inf
        return values

    def whole_numbers(self) -> Counts:
        """The values of fields that are whole numbers, and -1 for the others."""
        values, kinds = self._parse()
        return np.where(kinds == scanner.WHOLE, values, -1).astype(np.int64)

    def _by_arrow(self) -> Distances:
        return arrow.to_numpy(self.strings().cast(pa.float64()), np.float64)

    def _parse(self) -> tuple[Distances, Bytes]:
        values, kinds = np.empty(len(self.starts)), np.empty(len(self.starts), np.uint8)
        scanner.parse_numbers(self.data, self.starts, self.ends, values, kinds)
        return values, kinds


class FieldRows(NamedTuple):
    """The wanted columns of a block's rows. A field that a row lacks is empty."""

    columns: list[Fields]
    lines: Counts
    widths: Positions
    notes: Bytes

    @property
    def marked(self) -> Mask:
        """The rows that start with one of `MARKS` and yet may not be comments."""
        return (self.notes & scanner.MARKED) != 0

    def take(self, rows: NDArray[Any]) -> FieldRows:
        columns = [column.take(rows) for column in self.columns]
        return FieldRows(columns, self.lines[rows], self.widths[rows], self.notes[rows])

    def faults(self, fewest: int, most: int | None, advice: str = "") -> Faults:
        """The rows with broken quotes, or too few or too many fields."""
        faults = Faults(len(self.lines))
        faults.add(
            (self.notes & scanner.BAD_QUOTES) != 0,
            "a quote is not closed, or text follows the closing quote",
        )

        def found(row: int, expected: int) -> str:
            return f"expected {counted(expected, 'field')} but found {self.widths[row]}"

        faults.add(self.widths < fewest, lambda row: found(row, fewest))
        if most is not None:
            faults.add(self.widths > most, lambda row: found(row, most) + advice)
        return faults

    def edges(
        self, faults: Faults, weigh: Callable[[Fields, Faults], Distances] | None
    ) -> LabelledEdges:
        """The columns as source, target and, given `weigh`, weight. Bad rows go to `faults`."""
        sources, targets = self.columns[0].strings(), self.columns[1].strings()
        faults.check_labels(sources, "source")
        faults.check_labels(targets, "target")
        weights = weigh(self.columns[2], faults) if weigh else np.ones(len(sources))
        return LabelledEdges(sources, targets, weights)


class Row(NamedTuple):
    line: int
    cells: list[str]  # up to the last that is not empty
    marked: bool


def split(
    block: LineBlock,
    dialect: Dialect,
    wanted: Sequence[int],
    most: int = 0,
    more_follows: bool = False,
) -> tuple[FieldRows, int]:
    """The block's rows, or the first `most` of them, and how many bytes they took."""
    data = np.frombuffer(block.data, np.uint8)
    capacity = most or min(block.line_count or count_lines(block.data), len(data) // 2) + 1
    slots = np.full(max(wanted, default=0) + 1, -1, np.int32)
    slots[list(wanted)] = range(len(wanted))
    starts, ends = np.zeros((2, len(wanted), capacity), np.int32)
    lines, widths = np.empty((2, capacity), np.int32)
    table = scanner.FieldSpans(starts, ends, lines, widths, np.empty(capacity, np.uint8))
    count, used = scanner.scan(data, dialect.syntax(more_follows), slots, table)
    columns = [Fields(data, starts[slot, :count], ends[slot, :count]) for slot in slots[wanted]]
    numbers = lines[:count] + np.int64(block.line)
    return FieldRows(columns, numbers, widths[:count], table.notes[:count]), used


def read_rows(
    text: TextInput, dialect: Dialect, wanted: Sequence[int], log: InputLog
) -> Iterator[FieldRows]:
    """The rest of the text. A quoted field may run from one block into the next."""
    for block in text.blocks():
        may_continue = dialect.multiline and b'"' in block.data and bool(text.peek().data)
        rows, used = split(block, dialect, wanted, more_follows=may_continue)
        yield rows
        if used < len(block.data):
            rest = block.after(used)
            if len(rest.data) > limits.MAX_LINE_BYTES:
                raise log.error("a quote is not closed", rest.line)
            text.give_back(rest)


def sample(block: LineBlock, dialect: Dialect, most: int) -> list[Row]:
    """The first rows of a block, whole. Those with broken quotes are left out."""
    outline, _ = split(block, dialect, [0], most)
    width = min(int(outline.widths.max(initial=1)), limits.MAX_COLUMNS)
    rows, _ = split(block, dialect, list(range(width)), most)
    cells = zip(*(column.strings().to_pylist() for column in rows.columns), strict=True)
    notes = zip(rows.lines.tolist(), rows.widths.tolist(), rows.notes.tolist(), strict=True)
    return [
        Row(line, list(row[:filled]), note == scanner.MARKED)
        for row, (line, filled, note) in zip(cells, notes, strict=True)
        if not note & scanner.BAD_QUOTES
    ]
