"""What stands above the edges of a table: titles, count lines and a header, or none of them."""

from __future__ import annotations

import re
from itertools import takewhile
from typing import NamedTuple

from streamoracle.formats.display import excerpt
from streamoracle.formats.infer import names
from streamoracle.formats.infer.dialects import usual_width
from streamoracle.formats.infer.heading import Heading, is_number, is_position, is_whole, named
from streamoracle.formats.input_log import InputLog
from streamoracle.formats.text.lines import LineBlock
from streamoracle.formats.text.rows import MARKS, SPACES, Dialect, Row, sample

SAMPLE_ROWS = 1000
_MOST_TITLES = 30
_PLAINEST_NAMES = (("source", "target"), ("from", "to"), ("src", "dst"))
_NO_VALUE = re.compile(r"[+-]?(nan|inf|infinity|n/?a|null|none|#.*|\W*)|.*\d.*", re.IGNORECASE)


class Preamble(NamedTuple):
    heading: Heading
    first_line: int  # where the edges start
    place: int  # the line to name in a question about the columns
    counts: list[Row]  # leading lines that can only be counts
    comments: list[str]  # those at the very top
    marks_start_labels: bool  # `#python,#java` is an edge here, and no comment


def find_preamble(block: LineBlock, dialect: Dialect, log: InputLog) -> Preamble | None:
    """The preamble of the text that starts with `block`, or None if that has no rows."""
    everything = sample(block, dialect, SAMPLE_ROWS)
    has_marked_labels = any(_target_is_marked(row) for row in everything)
    rows = [row for row in everything if not row.marked or _target_is_marked(row)]
    if not rows and dialect.delimiter != SPACES:
        rows = everything
    if not rows:
        return None
    lead = takewhile(lambda line: line[0] < rows[0].line, block.lines())
    comments = [(number, line) for number, line in lead if line and line[0] in MARKS]

    counts = [] if log.lists_vertices else _count_lines(rows)
    rows = rows[len(counts) :]
    if rows[0].cells == ["", "", "0"]:  # as pandas writes a matrix that it has stacked
        rows[0] = rows[0]._replace(cells=["source", "target", "weight"])
    if has_row_names := _has_row_names(rows, block):
        log.notice("the header is one field short, so column 1 was taken for row names")
        rows[0] = rows[0]._replace(cells=["", *rows[0].cells])
    top, has_header = (0, True) if has_row_names else _find_top(rows, log)
    if top:
        log.notice(f"took the text above line {rows[top].line} for a title")
    body = [row.cells for row in rows[top + has_header :]]
    width = usual_width(rows[top:])
    header = rows[top].cells if has_header else None
    if header:
        if log.known and not names.endpoint_pairs(header):
            log.notice(f"took line {rows[top].line} for a header, as it names no vertex")
        first_line = rows[top].line + 1 + sum(len(re.findall("\r\n?|\n", cell)) for cell in header)
    elif top or counts:
        first_line = rows[top].line
    elif comments and (header := _commented_header(comments[-1][1], dialect, width, log)):
        first_line = comments[-1][0] + 1
    else:
        first_line = block.line
        _note_possible_header(rows, log)

    has_text_labels = not all(is_whole(cells[0]) for cells in body)
    marks = has_marked_labels or (has_text_labels and dialect.delimiter != SPACES)
    heading = Heading(header, len(header) if header else width, body)
    lines = [line for _, line in comments]
    return Preamble(heading, first_line, rows[top].line, counts, lines, marks)


def _target_is_marked(row: Row) -> bool:
    return len(row.cells) > 1 and len(row.cells[1]) > 1 and row.cells[1][0] in MARKS


def _count_lines(rows: list[Row]) -> list[Row]:
    """Up to two leading rows of whole numbers that cannot be edges, given the rows below."""
    for length in (2, 1):
        lead, rest = rows[:length], rows[length:]
        cells = [cell for row in lead for cell in row.cells]
        if not rest or not all(map(is_whole, cells)) or usual_width(rest) < 2:
            continue
        is_size = len(cells) == 3 and cells[0] == cells[1]  # rows, columns and entries
        fits = len(cells) == length or (length == 1 and (len(cells) == 2 or is_size))
        if fits and all(len(row.cells) != len(lead[0].cells) for row in rest[:2]):
            return lead
    return []


def _has_row_names(rows: list[Row], block: LineBlock) -> bool:
    """Whether R's `write.table` wrote this, with no heading above its column of row names."""
    header, *below = rows
    width, labels = len(header.cells), [row.cells[0] for row in below]
    if width < 2 or usual_width(below) != width + 1 or len(set(labels)) < len(labels):
        return False
    if header.cells == [f"V{column + 1}" for column in range(width)]:
        return True
    lines = takewhile(lambda line: line[0] <= below[0].line, block.lines())
    are_quoted = all(line.startswith('"') for number, line in lines if number >= header.line)
    return are_quoted and all(map(is_whole, labels)) and not any(map(is_number, header.cells))


def _find_top(rows: list[Row], log: InputLog) -> tuple[int, bool]:
    """The index of the table's first row, after any titles, and whether it is a header."""
    width = usual_width(rows)
    is_below_a_row = False  # one as wide as the table, which may be an edge
    for index, row in enumerate(rows[:_MOST_TITLES]):
        if _is_named_header(row.cells, rows[index + 1 :], log, beyond_doubt=is_below_a_row):
            return index, True
        if len(row.cells) == width:
            if (
                is_below_a_row
                or any(map(is_number, row.cells))
                or _recurs(row.cells, rows[index + 2 :])
            ):
                break
            is_below_a_row = True
    index = next((index for index, row in enumerate(rows) if len(row.cells) == width), 0)
    cells = rows[index].cells
    has_header = _is_header_by_contrast(cells, rows[index + 1 :], log)
    above_numbers = all(map(is_number, rows[min(index + has_header, len(rows) - 1)].cells[:2]))
    if index > _MOST_TITLES or not all(
        _is_title(row, above_numbers, has_header) for row in rows[:index]
    ):
        is_wider = len(rows[0].cells) > width and names.weight_columns(rows[0].cells, range(width))
        return 0, bool(is_wider) and _is_header_by_contrast(rows[0].cells, rows[1:], log)
    return index, has_header


def _is_title(row: Row, above_numbers: bool, above_header: bool) -> bool:
    if above_numbers:
        return not any(map(is_number, row.cells[:2]))
    return above_header or (len(row.cells) == 1 and " " in row.cells[0])


def _is_named_header(cells: list[str], below: list[Row], log: InputLog, beyond_doubt: bool) -> bool:
    """Whether a row has the user's column names or usual ones. `u` and `v` may be vertices."""
    if cells[-1].startswith("{"):
        return False
    if _has_asked_names(cells, log):
        return True
    pairs = names.endpoint_pairs(cells, loosely=False)
    if not pairs:
        return False
    if len(cells) != usual_width(below) and any(
        names.endpoint_pairs(row.cells, loosely=False) and row.cells != cells for row in below[:5]
    ):
        return False  # a title, such as "Flights from A to B"
    if names.weight_columns(cells, [at for at in range(len(cells)) if at not in pairs[0]]):
        return True
    if len(cells) == 3 and is_number(cells[2]):
        return False
    ends = [cells[index] for index in pairs[0]]
    is_plain = tuple(end.casefold() for end in ends) in _PLAINEST_NAMES
    if beyond_doubt:
        return is_plain
    if log.known is not None:
        return not all(map(log.known, ends)) or (is_plain and bool(below))
    others = [row for row in below if row.cells != cells]
    sources = Heading(None, len(cells), [row.cells for row in others]).values(pairs[0][0])
    is_like_a_vertex = len(cells) == 2 and ends != ["u", "v"] and _resembles(ends[0], sources)
    return is_plain or not (is_like_a_vertex or _recurs(ends, others))


def _has_asked_names(cells: list[str], log: InputLog) -> bool:
    """Whether a row has the columns that the options name, or the ends that the build had."""
    asked = [str(name) for name in log.options.columns.values() if not is_position(name)]
    ends = log.options.settled.ends if log.options.settled else []
    return any(
        wanted and all(named(cells, name) for name in wanted)
        for wanted in (asked, [end for end in ends if isinstance(end, str)])
    ) and not (ends and not asked and any(map(is_number, cells)))


def _is_header_by_contrast(cells: list[str], below: list[Row], log: InputLog) -> bool:
    """Whether a row with unusual names differs from those below as a header would."""
    if len(cells) > 3 and not cells[0] and all(row.cells[0] for row in below):
        return True  # a data frame's index has no name
    if len(cells) < 2 or any(map(is_number, cells)) or cells[-1].startswith("{"):
        return False
    if log.known is not None:
        is_unknown = bool(below) and not any(map(log.known, cells[:2]))
        return is_unknown and not _resembles(cells[0], [row.cells[0] for row in below])
    if not below:
        has_ids = sum(map(names.is_id, cells)) > 1
        return has_ids or bool(names.weight_columns(cells, range(2, len(cells))))
    heading = Heading(None, len(cells), [row.cells for row in below])
    numeric = [
        column
        for column in range(len(cells))
        if (values := heading.values(column)) and 10 * sum(map(is_number, values)) > 8 * len(values)
    ]
    if names.weight_columns(cells, [column for column in numeric if column]):
        return True
    if _recurs(cells[:2], below):
        return False
    if numeric[:2] == [0, 1]:
        return True
    if any(column > 1 and not _NO_VALUE.fullmatch(cells[column]) for column in numeric):
        return True
    return bool(names.endpoint_pairs(cells)) and not _resembles(cells[0], [below[0].cells[0]])


def _resembles(label: str, others: list[str]) -> bool:
    """Whether a label is built like one of the others, as `n1` is like `n7`."""
    return _pattern_of(label) in map(_pattern_of, others)


def _pattern_of(label: str) -> str:
    if label.isalpha() and label.isupper() and len(label) <= 4:
        return "A" * len(label)
    return re.sub(r"(?<![^\W_])[^\W\d_]$", "a", re.sub(r"\d+", "0", label))


def _recurs(labels: list[str], below: list[Row]) -> bool:
    return any(label and label in row.cells for row in below for label in labels)


def _commented_header(line: str, dialect: Dialect, width: int, log: InputLog) -> list[str] | None:
    """The names in a comment such as `# FromNodeId ToNodeId`."""
    block = LineBlock(line.lstrip(MARKS).encode() + b"\n", 1)
    for delimiter in (dialect.delimiter, ",", SPACES):
        for row in sample(block, Dialect(delimiter), 1):
            pairs = names.endpoint_pairs(row.cells, loosely=False)
            is_named = any(abs(source - target) == 1 for source, target in pairs)
            if len(row.cells) == width and (is_named or _has_asked_names(row.cells, log)):
                return row.cells
    return None


def _note_possible_header(rows: list[Row], log: InputLog) -> None:
    """Warn of a first row whose words never come again, or that numbers a data frame's columns."""
    first, *below = rows
    if log.known or len(below) < 2:
        return
    if first.cells == ["0", "1", "2"][: len(first.cells)]:
        is_odd = not any(all(map(is_whole, row.cells)) for row in below)
    else:
        is_odd = not (any(map(is_number, first.cells)) or _recurs(first.cells, below))
        is_odd = is_odd and _recurs(below[0].cells, below[1:])
    if is_odd:
        log.notice(
            f"line {first.line} ({excerpt(', '.join(first.cells))}) was read as an edge; "
            f"if it is a header, pass --skip-rows {first.line}"
        )
