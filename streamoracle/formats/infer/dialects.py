"""What separates the fields of a table, judged from its first rows."""

from __future__ import annotations

import re
from collections import Counter
from itertools import islice

from streamoracle.formats.infer import names
from streamoracle.formats.infer.heading import is_number
from streamoracle.formats.input_log import InputLog
from streamoracle.formats.text.lines import LineBlock, TextInput
from streamoracle.formats.text.rows import MARKS, SPACES, Dialect, Row, sample

_TITLES = {"\t": "TSV", ";": "CSV with semicolons", ",": "CSV", SPACES: "whitespace list"}
_DELIMITERS = "\t;,|"  # a tie goes to the first, since 1,5 may be a number
_ALLOWED = {None: _DELIMITERS, "networkx": _DELIMITERS, "csv": ";,|"}
_OTHERWISE = {"csv": ",", "tsv": "\t"}
_ROWS = 200
_SEPARATOR_LINE = re.compile(rb'"?sep=([\t -/:-@|~])"?[,;\t]*[\r\n]', re.IGNORECASE)
_ATTRIBUTES = re.compile(r"""[^{]+?(?:([\t,;|]) ?| )\{(?:['"]|\}$)""")
# What a database's shell or Markdown draws around a table, and the count of rows below it.
_RULE = re.compile(
    rb"(?<![^\r\n])((?=[^\r\n]*---)[-+|:, ]++|\(\d+ rows?( affected)?\)|\d+ rows? in set[^\r\n]*)"
    rb" *(?![^\r\n])"
)
_TUPLE_ENDS = re.compile(  # the vertices of a NetworkX grid: (0, 0) (0, 1)
    rb'(?<![^\r\n])(\([^"\r\n]{1,200}?\)) (\([^"\r\n]{1,200}?\))(?!\S)'
)
_DECIMAL_COMMA = re.compile(r"\d+(,\d+)?")


def title_of(dialect: Dialect) -> str:
    if dialect.attributes:
        return "NetworkX edge list"
    return _TITLES.get(dialect.delimiter, f"text separated by '{dialect.delimiter}'")


def choose_dialect(text: TextInput, log: InputLog) -> Dialect:
    """The dialect of the text, which loses its `sep=` line and the rules of a printed table."""
    block = text.peek()
    if stated := _SEPARATOR_LINE.match(block.data):
        text.skip_to(block.line + 1)
        return Dialect(stated[1].decode())
    if any(_RULE.match(line.encode()) for _, line in islice(block.lines(), 3)):
        text.rewrite(_RULE, b"")
    if _TUPLE_ENDS.match(block.first_line(comments=MARKS)[1].encode()):
        text.rewrite(_TUPLE_ENDS, rb'"\1" "\2"')
    block, format_name = text.peek(), log.options.format
    if format_name in (None, "networkx") and (delimiter := _before_attributes(block)):
        return Dialect(delimiter, attributes=True)
    fallback = Dialect(_OTHERWISE.get(format_name or "", SPACES))
    samples = {
        delimiter: _unmarked(block, Dialect(delimiter))
        for delimiter in _ALLOWED.get(format_name, "")
        if delimiter.encode() in block.data
    }
    fits = {delimiter: _fit(rows) for delimiter, rows in samples.items()}
    best = max(fits, key=fits.__getitem__, default=None)
    if best is None or not fits[best]:
        return fallback
    if format_name != "csv" and _is_really_spaced(best, samples[best], _unmarked(block, fallback)):
        return fallback
    return Dialect(best)


def usual_width(rows: list[Row]) -> int:
    """The commonest number of fields; on a tie, the earliest that is enough for an edge."""
    widths = Counter(len(row.cells) for row in rows if len(row.cells) > 1)
    return widths.most_common(1)[0][0] if widths else 1


def _unmarked(block: LineBlock, dialect: Dialect) -> list[Row]:
    rows = sample(block, dialect, _ROWS)
    return [row for row in rows if not row.marked] or rows


def _before_attributes(block: LineBlock) -> str | None:
    """The delimiter in front of NetworkX attribute dicts, if the first rows end with any."""
    lines = (line for _, line in islice(block.lines(), _ROWS) if line[:1] not in MARKS)
    for line in islice(lines, 5):
        if line.endswith("}") and (match := _ATTRIBUTES.match(line)):
            return match[1] or SPACES
    return None


def _fit(rows: list[Row]) -> float:
    """How well a delimiter explains the rows: 0 if most of them do not have it."""
    width = usual_width(rows)
    has_header = any(names.endpoint_pairs(row.cells, loosely=False) for row in rows[:10])
    split = [row for row in rows if len(row.cells) > 1]
    reaches_the_end = bool(rows) and len(rows[-1].cells) > 1 and len(rows) < 10
    if not split or (2 * len(split) < len(rows) and not has_header and not reaches_the_end):
        return 0
    return has_header + sum(len(row.cells) == width for row in rows) / len(rows)


def _is_really_spaced(delimiter: str, rows: list[Row], spaced: list[Row]) -> bool:
    """Whether tabs are mere blanks among others, or commas are those of decimals."""
    if not (rows and spaced):
        return False
    body = spaced[1:] or spaced
    if delimiter == ",":
        return usual_width(rows) == 2 and all(
            len(row.cells) > 2
            and _DECIMAL_COMMA.fullmatch(row.cells[-1])
            and "," not in "".join(row.cells[:-1])
            for row in body
        )
    if delimiter != "\t":
        return False
    is_even = len({len(row.cells) for row in spaced}) == 1
    if is_even and len({len(row.cells) for row in rows}) > 1:
        return len(rows[0].cells) != max(len(row.cells) for row in rows) or not any(
            names.endpoint_pairs(row.cells) for row in rows[:1]
        )
    has_header = not all(is_number(cell) for cell in spaced[0].cells)
    numeric = all(is_number(cell) for row in body for cell in row.cells)
    return numeric and (is_even or not has_header)
