"""The kernels that cut lines into fields, and turn fields into labels and numbers.

`pyarrow.csv` knows neither runs of blanks, nor padding, nor comments between rows, and it cannot
say which line a row came from. Real edge lists need all four. One scanner that has them, used for
sampling and for reading alike, leaves no slow second path whose results could differ.

The data always ends with a line end, so the inner loops need no bounds checks.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamoracle.compute.intrinsics import eight_bytes, set_eight_bytes
from streamoracle.compute.jit import inline, kernel

Bytes = NDArray[np.uint8]
Positions = NDArray[np.int32]

# The kinds of byte, ordered so that a field runs on while the kind is below a bound.
ORDINARY, BLANK, DELIMITER, LINE_END = range(4)
# What a byte means at the start of a line.
NO_COMMENT, MAYBE_COMMENT, COMMENT = range(3)
# What the scanner notes about a row.
MARKED, BAD_QUOTES = 1, 2
# What a field is, as a number. A LONG one has too many digits to be converted here.
WHOLE, FRACTION, LONG, NOT_A_NUMBER = range(4)

FORMULA_STARTS = "=+-@\t\r"  # a spreadsheet evaluates a cell that starts with one of these

_QUOTE, _APOSTROPHE, _FEED, _RETURN, _HASH, _BRACE = b"\"'\n\r#{"
_ZERO, _NINE, _POINT, _PLUS, _MINUS, _SMALL_E, _CAPITAL_E = b"09.+-eE"
_CAPITAL_N, _SLASH = b"N/"
_STARTS_FORMULA = np.isin(np.arange(256), list(FORMULA_STARTS.encode()))
_POWERS_OF_TEN = np.array([float(10**power) for power in range(23)])  # all exact
_LARGEST_EXACT = 2**53


class Syntax(NamedTuple):
    kinds: Bytes  # by byte
    comments: Bytes  # by byte
    spaced: bool  # runs of blanks separate the fields
    attributes: bool  # a brace after the second field opens a field that runs to the line's end
    loose_quotes: bool  # a field whose quotes do not enclose it is taken as it stands
    multiline: bool  # quotes may hold line ends
    keeps_empty_rows: bool  # a line of separators alone is a row
    more_follows: bool  # so a quote that is still open may close in the next block


class FieldSpans(NamedTuple):
    """Where the wanted fields of each row lie, without their padding and quotes."""

    starts: Positions  # by slot, then row
    ends: Positions
    lines: Positions  # counted from 0
    widths: Positions  # up to the last field that is not empty
    notes: Bytes


@kernel
def scan(data: Bytes, syntax: Syntax, slots: Positions, table: FieldSpans) -> tuple[int, int]:
    """Fill `table` with rows, column c going to `slots[c]` unless that is negative.

    Returns the rows found and the bytes used. Blank rows and comments are left out.
    """
    kinds = syntax.kinds
    within_field = ORDINARY if syntax.spaced else BLANK
    position = row = line = end = spanned = 0
    while position < len(data) and row < len(table.lines):
        row_start = position
        position = _run(data, kinds, position, BLANK, BLANK)
        comment = syntax.comments[data[position]]
        if comment == MAYBE_COMMENT:
            following = data[position + 1]
            if following == data[position] or kinds[following] in (BLANK, LINE_END):
                comment = COMMENT
            elif following == _CAPITAL_N and data[position + 2] == _SLASH:  # a spreadsheet's #N/A
                comment = NO_COMMENT
        note = MARKED if comment == MAYBE_COMMENT else 0
        column = width = inner_lines = 0
        while comment != COMMENT:
            start = position = _run(data, kinds, position, BLANK, BLANK)
            first = data[position]
            quoted = first == _QUOTE
            if quoted:
                end, spanned = _closing_quote(data, start + 1, syntax.multiline)
                if end == len(data) and syntax.more_follows:
                    return row, row_start
                position = end if end == len(data) else _run(data, kinds, end + 1, BLANK, BLANK)
                separated = syntax.spaced and position > end + 1
                if end == len(data) or (kinds[data[position]] == ORDINARY and not separated):
                    quoted, position = False, start
                    if not syntax.loose_quotes:
                        note, width, position, inner_lines = note | BAD_QUOTES, 1, row_start, 0
                        break
            if quoted:
                start += 1
                inner_lines += spanned
            elif column >= 2 and first == _HASH and syntax.spaced:
                break
            else:
                to_line_end = column >= 2 and first == _BRACE and syntax.attributes
                last_kind = DELIMITER if to_line_end else within_field
                end = position = _run(data, kinds, position, ORDINARY, last_kind)
                while end > start and kinds[data[end - 1]] == BLANK:
                    end -= 1
            if column < len(slots) and slots[column] >= 0 and end > start:
                table.starts[slots[column], row] = start
                table.ends[slots[column], row] = end
            column += 1
            if end > start:
                width = column
            if kinds[data[position]] == LINE_END:
                break
            if kinds[data[position]] == DELIMITER:
                position += 1
        if width or (syntax.keeps_empty_rows and column > 1):
            table.lines[row], table.widths[row], table.notes[row] = line, width, note
            row += 1
        position = _run(data, kinds, position, ORDINARY, DELIMITER) + 1
        if position < len(data) and data[position - 1] == _RETURN and data[position] == _FEED:
            position += 1
        line += 1 + inner_lines
    return row, position


@inline
def _run(data: Bytes, kinds: Bytes, position: int, lowest: int, highest: int) -> int:
    """The end of the run of bytes whose kinds lie in a range."""
    while lowest <= kinds[data[np.uint64(position)]] <= highest:
        position += 1
    return position


@inline
def _closing_quote(data: Bytes, position: int, multiline: bool) -> tuple[int, int]:
    """Where the quotes close, or the end of the data, and the line ends on the way."""
    lines = 0
    while position < len(data):
        byte = data[position]
        if byte == _QUOTE:
            if data[position + 1] != _QUOTE:
                return position, lines
            position += 1
        elif byte == _RETURN or (byte == _FEED and data[position - 1] != _RETURN):
            if not multiline:
                break
            lines += 1
        position += 1
    return len(data), lines


@kernel
def gather(data: Bytes, starts: Positions, ends: Positions, offsets: Positions, out: Bytes) -> None:
    """Copy the fields end to end. Inside quotes, undo what `writing` does to a label."""
    size = 0
    for row in range(len(starts)):
        position, end = starts[row], ends[row]
        quoted = position > 0 and data[position - 1] == _QUOTE
        if quoted:
            guard = position
            while data[guard] == _APOSTROPHE:
                guard += 1
            if guard > position and _STARTS_FORMULA[data[guard]]:
                position += 1
        elif end + 8 <= len(data) and size + end - position + 8 <= len(out):
            while position < end:  # by words, overshooting into what the next field overwrites
                set_eight_bytes(out, size, eight_bytes(data, position))
                size += min(end - position, 8)
                position += 8
        while position < end:
            byte = data[np.uint64(position)]
            out[np.uint64(size)] = byte
            size += 1
            position += 2 if quoted and byte == _QUOTE else 1
        offsets[row + 1] = size


@kernel
def parse_numbers(
    data: Bytes, starts: Positions, ends: Positions, values: NDArray[np.float64], kinds: Bytes
) -> None:
    """Convert decimals whose digits and power of ten are both exact as doubles.

    One multiplication or division then rounds correctly (Clinger, 1990).
    """
    for row in range(len(starts)):
        position, end = starts[row], ends[row]
        sign, position = _sign(data, position)
        digits, after = _digits(data, position, end, 0)
        count, position = after - position, after
        kind, power = WHOLE, 0
        if position < end and data[position] == _POINT:
            digits, after = _digits(data, position + 1, end, digits)
            kind, power = FRACTION, position + 1 - after
            count, position = count - power, after
        if position + 1 < end and data[position] in (_SMALL_E, _CAPITAL_E):
            exponent_sign, first = _sign(data, position + 1)
            exponent, after = _digits(data, first, end, 0)
            if after > first:
                kind, power, position = FRACTION, power + exponent_sign * exponent, after
        values[row] = np.nan
        if count == 0 or position != end:
            kind = NOT_A_NUMBER
        elif digits > _LARGEST_EXACT or abs(power) >= len(_POWERS_OF_TEN):
            kind = LONG
        elif power < 0:
            values[row] = sign * digits / _POWERS_OF_TEN[-power]
        else:
            values[row] = sign * digits * _POWERS_OF_TEN[power]
        kinds[row] = kind


@inline
def _sign(data: Bytes, position: int) -> tuple[int, int]:
    byte = data[position]
    return (-1 if byte == _MINUS else 1), position + (byte in (_MINUS, _PLUS))


@inline
def _digits(data: Bytes, position: int, end: int, value: int) -> tuple[int, int]:
    """Append digits to `value`, which stops growing once it is too large to be exact."""
    while position < end and _ZERO <= data[np.uint64(position)] <= _NINE:
        if value <= _LARGEST_EXACT:
            value = value * 10 + data[np.uint64(position)] - _ZERO
        position += 1
    return value, position
