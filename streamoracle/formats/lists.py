"""Files of pairs and of vertices, as queries take them, read by the rules for edges."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from streamoracle.edges.batch import LabelColumn
from streamoracle.errors import InputError, UnknownVertexError
from streamoracle.formats import arrow, names
from streamoracle.formats.columns import ColumnDoubt, Heading, is_number, is_position, named
from streamoracle.formats.dialects import choose_dialect
from streamoracle.formats.display import excerpt
from streamoracle.formats.files import name_of, open_text, read_file
from streamoracle.formats.foreign import refuse_foreign_text
from streamoracle.formats.json_lines import is_json_lines
from streamoracle.formats.layout import SAMPLE_ROWS
from streamoracle.formats.options import ReadOptions
from streamoracle.formats.parquet import is_parquet
from streamoracle.formats.report import Report
from streamoracle.formats.rows import SPACES, Dialect, Row, read_rows, sample
from streamoracle.formats.streams import STDIN, open_stream
from streamoracle.formats.text import Text

_MOST_TITLES = 5
_NOT_TEXT = (
    "this is {}, which is not read as vertices; save them as CSV, or as text with one a line"
)

Known = Callable[[str], bool]


def read_pairs(
    path: str | os.PathLike[str],
    options: ReadOptions,
    known: Known | None = None,
    notices: list[str] | None = None,
) -> Iterator[tuple[LabelColumn, LabelColumn]]:
    """Sources and targets, in order and in bounded batches. Other columns are ignored.

    `known` tells the oracle's vertices, which settles whether the first row is a header.
    What the user should hear of, such as skipped rows, is added to `notices` at the end.
    """
    report = _report(path, options, known)
    for batch in read_file(os.fspath(path), report):
        if len(batch.weights):
            yield batch.sources, batch.targets
    if notices is not None:
        notices += report.notices


def read_vertices(
    path: str | os.PathLike[str],
    options: ReadOptions,
    known: Known | None = None,
    notices: list[str] | None = None,
) -> LabelColumn:
    """The vertices of a file with one a line, or of one column of a table (`options.source`)."""
    report = _report(path, options, known)
    labels = arrow.join(list(_read_vertices(os.fspath(path), report)))
    if not len(labels):
        raise report.error("no vertices; the input is empty")
    if notices is not None:
        notices += report.notices
    return labels


def place_of(
    label: str, path: str, options: ReadOptions, known: Known | None, in_pairs: bool
) -> str:
    """Where a file names a vertex, found by reading it again. Of a pipe there is only the name."""
    report = _report(path, options, known)
    report.sought = label
    if path != STDIN and Path(path).is_file():
        try:
            with suppress(InputError):
                for _ in (read_file if in_pairs else _read_vertices)(path, report):
                    pass
        except UnknownVertexError as error:
            return error.place
    return report.name


def _read_vertices(path: str, report: Report) -> Iterator[LabelColumn]:
    with open_stream(path, report) as stream:
        if is_parquet(stream.head):
            raise report.error(_NOT_TEXT.format("Parquet"))
        text = open_text(stream, report)
        refuse_foreign_text(text.peek().data, report)
        if is_json_lines(text.peek()):
            raise report.error(_NOT_TEXT.format("JSON Lines"))
        yield from _vertices(text, report)


def _report(path: str | os.PathLike[str], options: ReadOptions, known: Known | None) -> Report:
    options = replace(options, weight=None, unweighted=True)
    return Report(name_of(os.fspath(path)), options, lists_vertices=True, known=known)


def _vertices(text: Text, report: Report) -> Iterator[LabelColumn]:
    dialect = _list_dialect(text, report)
    is_vertex = report.known or (lambda _: True)
    rows = sample(text.peek(), dialect, SAMPLE_ROWS)
    rows = [row for row in rows if not row.marked or is_vertex(row.cells[0])]
    column = 0
    if len(rows) == 1 and report.known and all(map(is_vertex, rows[0].cells)):
        yield arrow.from_bytes([cell.encode() for cell in rows[0].cells])  # typed on one line
        return
    if rows:
        column, first = _find_column(rows, report)
        if first:
            text.skip_to(rows[first - 1].line + 1)
    for batch in read_rows(text, dialect, [column], report):
        marked = np.flatnonzero(batch.marked).tolist()
        comments = [row for row in marked if not is_vertex(batch.columns[0].text(row))]
        batch = batch.take(np.delete(np.arange(len(batch.lines)), comments))
        faults = batch.faults(column + 1, None)
        labels = batch.columns[0].strings()
        faults.check_labels(labels, "vertex")
        report.settle(faults, batch.lines)
        report.seek([labels], batch.lines, faults.bad)
        yield arrow.take(labels, np.flatnonzero(~faults.bad)) if faults.bad.any() else labels


def _list_dialect(text: Text, report: Report) -> Dialect:
    """A whole line is a label, spaces and commas included, unless the file is plainly a table."""
    dialect, whole = choose_dialect(text, report), Dialect("")
    if report.options.format or report.options.source:
        return dialect
    lines = [row.cells[0] for row in sample(text.peek(), whole, 20)]
    fields = [row.cells for row in sample(text.peek(), dialect, 20)]
    if dialect.delimiter == SPACES:
        for ending in ",;":  # a spreadsheet's empty columns
            if lines and all(line.endswith(ending) for line in lines):
                return Dialect(ending)
    if report.known is None:
        is_table = dialect.delimiter != SPACES or all(
            is_number(row[0]) for row in fields[1:] or fields
        )
        return dialect if is_table else whole
    as_lines = sum(map(report.known, lines))
    as_fields = sum(any(map(report.known, cells)) for cells in fields)
    return dialect if as_fields > as_lines else whole


def _find_column(rows: list[Row], report: Report) -> tuple[int, int]:
    """The column of the vertices, and how many rows stand above them."""
    asked = report.options.source
    top = _find_header(rows, report)
    first = 0 if top is None else top + 1
    cells = rows[top or 0].cells
    body = [row.cells for row in rows[first:]]
    heading = (
        Heading(None, max(map(len, body)), body)
        if top is None
        else Heading(cells, len(cells), body)
    )
    try:
        if asked is not None:
            return heading.find("source", asked), first
    except ColumnDoubt as doubt:
        raise report.error(str(doubt), rows[top or 0].line) from None
    return _likeliest(heading, report), first


def _find_header(rows: list[Row], report: Report) -> int | None:
    """The index of the header. A lone unknown word may be a mistyped vertex, so it is none."""
    known, asked = report.known, report.options.source
    for index, row in enumerate(rows[: _MOST_TITLES if known else 1]):
        if asked is not None and not is_position(asked) and named(row.cells, str(asked)):
            return index
        if known and any(map(known, row.cells)):
            break
        if any(map(names.is_vertex, row.cells)):
            return index
    first, *below = rows
    if not below or any(map(is_number, first.cells)) or (known and any(map(known, first.cells))):
        return None
    if known and len(first.cells) == 1:
        cause = f"unknown vertex {excerpt(first.cells[0])}; if it is a header, pass --skip-rows"
        raise report.error(f"{cause} {first.line}", first.line)
    if known or all(is_number(row.cells[0]) for row in below):
        report.notice(f"took line {first.line} for a header, as it names no vertex")
        return 0
    return None


def _likeliest(heading: Heading, report: Report) -> int:
    """The column with the best name for vertices, among those that hold many of them."""
    header, known = heading.names, report.known
    columns = [column for column in range(heading.width) if not header or header[column]]
    hits = {at: sum(map(known, heading.values(at)[:20])) if known else 0 for at in columns}
    best, others = 0, columns[1:]
    if header:
        most = max(hits.values())
        best, *others = sorted(
            (column for column in columns if 2 * hits[column] >= most),
            key=lambda at: (
                not names.is_vertex(header[at]),
                names.is_row_number(header[at]),
                -hits[at],
            ),
        )
        others = [column for column in others if not names.is_plain_weight(header[column])]
    if rivals := [column for column in others if hits[column]]:
        report.notice(
            f"took the vertices from {heading.title(best)} alone, not from "
            f"{heading.listing(rivals)}; --source chooses the column"
        )
    return best
