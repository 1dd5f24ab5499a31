"""Text with an edge a row: CSV, TSV, whitespace lists, SNAP, KONECT, `.cedge` and NetworkX."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from streamoracle.edges.batch import Distances, LabelledEdges
from streamoracle.formats import arrow
from streamoracle.formats.arrow import Mask
from streamoracle.formats.display import excerpt
from streamoracle.formats.infer import names
from streamoracle.formats.infer.columns import (
    ColumnDoubt,
    Columns,
    Heading,
    choose_columns,
    is_number,
    is_whole,
    note_weight,
)
from streamoracle.formats.infer.dialects import choose_dialect, title_of
from streamoracle.formats.infer.preamble import Preamble, find_layout
from streamoracle.formats.input_log import DIRECTION_IGNORED, Faults, InputLog
from streamoracle.formats.limits import MAX_COLUMNS
from streamoracle.formats.pipeline import map_behind
from streamoracle.formats.readers import counts
from streamoracle.formats.readers.attributes import AttributeWeights
from streamoracle.formats.text.lines import LineBlock, TextInput
from streamoracle.formats.text.rows import SPACES, Dialect, FieldRows, Fields, read_rows, split
from streamoracle.formats.text.weights import WeightParser

_KONECT = re.compile(r"%\s*(?P<kind>sym|asym|bip)\s+(?P<weights>\w+)")
_SNAP = re.compile(r"#\s*(Nodes:\s*\d+\s+Edges:|FromNodeId)")
_DIRECTED = re.compile(r"\b(directed|asym)\b", re.IGNORECASE)
_WHOLE_WITH_POINT = re.compile(r"\d+\.0+|\d(\.\d+)?[eE]\+\d+")
_TUPLE = re.compile(r"[(\[][^)\]\n]*\n.*[)\]]", re.DOTALL)  # of cells joined by line ends
_NEEDS_QUOTES = "; a label or a number with a separator in it needs double quotes"
_NO_EDGE = "too many lines above this one are not edges; pass --skip-rows"
_ARROWS = frozenset(["->", "--", "<->"])
_TITLES = {"snap": "SNAP", "konect": "KONECT", "cedge": "cedge"}


def read_edge_list(text: TextInput, log: InputLog, suffix: str) -> Iterator[LabelledEdges]:
    dialect = choose_dialect(text, log)
    while (layout := find_layout(text.peek(), dialect, log)) is None:
        if not text.peek().data:
            return
        _refuse_broken_rows(text.take(), dialect, log)
        dialect = choose_dialect(text, log)
    try:
        table = _EdgeTable(layout, dialect, log, suffix)
    except ColumnDoubt as doubt:
        raise log.error(str(doubt), layout.place) from None
    guesses = dialect.delimiter == SPACES and not (log.options.format or log.lists_vertices)
    may_count = guesses and counts.may_open_with_counts(layout, text.in_last_block())
    text.skip_to(layout.first_line)
    batches = map_behind(table.edges, read_rows(text, dialect, table.columns.wanted, log))
    if layout.counts:
        yield from counts.after_count_lines(batches, layout, log)
    elif may_count:
        yield from counts.after_possible_counts(batches, layout, log)
    else:
        yield from batches


def _refuse_broken_rows(block: LineBlock, dialect: Dialect, log: InputLog) -> None:
    """Text with no sound row holds comments, or rows whose fault the user should hear of."""
    rows, _ = split(block, dialect, [0])
    unmarked = rows.take(np.flatnonzero(~rows.marked))
    if len(unmarked.lines):
        faults = unmarked.faults(2, None)
        raise log.error(faults.cause(0) if faults.bad[0] else _NO_EDGE, int(unmarked.lines[0]))


class _EdgeTable:
    """Turns rows into edges, as the top of the file says."""

    def __init__(self, layout: Preamble, dialect: Dialect, log: InputLog, suffix: str) -> None:
        self._layout, self._log = layout, log
        heading = layout.heading
        if heading.width >= MAX_COLUMNS:
            raise ColumnDoubt(f"there are more columns than the limit of {MAX_COLUMNS - 1:,}")
        if not log.options.format and _holds_tuples(heading):
            raise ColumnDoubt(
                "these are printed tuples; take off their brackets and quotes, as by "
                """tr -d "()[]'", or pass --format csv if those belong to the labels"""
            )
        konect = _KONECT.match(layout.comments[0]) if layout.comments else None
        kind = log.options.format or ("konect" if konect else _kind_of(layout, suffix))
        self._is_bipartite = bool(konect and konect["kind"] == "bip" and kind == "konect")
        self._weights: Callable[[Fields, Faults], Distances]
        if dialect.attributes:
            description = self._take_attributes(heading)
        else:
            usual = _usual_columns(kind, heading, konect) or _known_columns(heading, log)
            self.columns = choose_columns(heading, log.options, usual)
            self._weights = WeightParser(log.options, semicolons=dialect.delimiter == ";")
            description = heading.describe(self.columns)
            if heading.names and self.columns.weight is not None:
                note_weight(log, heading.names[self.columns.weight])
        self._fewest, self._most = self._widths(dialect, kind)
        log.describe(_TITLES.get(kind, title_of(dialect)), description)
        self._remark_on(heading)

    def _take_attributes(self, heading: Heading) -> str:
        options = self._log.options
        dicts = [row[-1] for row in heading.rows if row[-1].startswith("{")]
        self._weights = weights = AttributeWeights(dicts, self._log)
        ends = choose_columns(Heading(None, 2), replace(options, weight=None))
        self.columns = ends._replace(weight=None if options.unweighted else 2)
        return Heading(None, 2).describe(ends).replace("unweighted", weights.description)

    def _widths(self, dialect: Dialect, kind: str) -> tuple[int, int | None]:
        """The fewest and most fields of a row. A row of another width may have slipped."""
        heading, needed = self._layout.heading, max(self.columns.wanted) + 1
        if dialect.attributes:
            return 2, 3
        if kind == "konect" or (self._log.lists_vertices and not heading.names):
            return needed, None
        if self._log.options.unweighted and not heading.names and heading.width <= 3:
            return needed, 3
        if dialect.delimiter == SPACES:
            return heading.width, heading.width
        return max(self.columns[:2]) + 1, heading.width

    def _remark_on(self, heading: Heading) -> None:
        header = heading.names or ()
        types = [index for index, name in enumerate(header) if names.words(name) == ("type",)]
        stated = self._layout.comments + [value for at in types for value in heading.values(at)]
        if any(map(_DIRECTED.search, stated)):
            self._log.describe(DIRECTION_IGNORED)
        if self._is_bipartite:
            self._log.notice(
                "the graph is bipartite and numbers each side from 1, "
                "so its vertices are named left:1, right:1 and so on"
            )
        for column in self.columns[:2]:
            labels = [label for label in heading.values(column) if not is_whole(label)]
            if labels and all(map(_WHOLE_WITH_POINT.fullmatch, labels)):
                self._log.notice(
                    f"labels are text as written, so {excerpt(labels[0])} in "
                    f"{heading.title(column)} is not the vertex {float(labels[0]):.0f}"
                )

    def edges(self, rows: FieldRows) -> LabelledEdges:
        ignored = self._comments(rows) | self._repeated_headers(rows)
        if ignored.any():
            rows = rows.take(np.flatnonzero(~ignored))
        edges, faults = self._parse(rows)
        self._refuse_a_title(rows, faults)
        edges = self._log.good_edges(edges, faults, rows.lines)
        if self._is_bipartite:
            sources = arrow.concatenate("left:", edges.sources)
            return LabelledEdges(sources, arrow.concatenate("right:", edges.targets), edges.weights)
        return edges

    def _refuse_a_title(self, rows: FieldRows, faults: Faults) -> None:
        """A first row of the wrong width is more often a title than a damaged edge."""
        layout, fails = self._layout, self._log.options.on_bad_row == "fail"
        if fails and faults.bad[:1].any() and rows.lines[0] == layout.place:
            found, expected = int(rows.widths[0]), layout.heading.width
            if found != expected:
                cause = (
                    f"expected {expected} fields, as in the rows below, but found {found}; "
                    f"if this line is a title, pass --skip-rows {layout.place}"
                )
                raise self._log.error(cause, layout.place)

    def _parse(self, rows: FieldRows) -> tuple[LabelledEdges, Faults]:
        faults = rows.faults(self._fewest, self._most, _NEEDS_QUOTES)
        return rows.edges(faults, None if self.columns.weight is None else self._weights), faults

    def _comments(self, rows: FieldRows) -> Mask:
        """Which rows like `#a,b,1` are comments. The user hears of those that could be either."""
        comments = rows.marked
        marked = np.flatnonzero(comments)
        if len(marked):
            sound = marked[~self._parse(rows.take(marked))[1].bad]
            if self._layout.marks_start_labels:
                comments[sound] = False
                message = "read {} starting with # or % as edges; a comment starts with '# '"
            else:
                message = "took {} starting with # or % for comments; quote a label that starts so"
            self._log.tally(message, len(sound))
        return comments

    def _repeated_headers(self, rows: FieldRows) -> Mask:
        """The copies of the header that joining files end to end leaves behind."""
        header, known = self._layout.heading.names, self._log.known
        if header and known and all(known(header[column]) for column in self.columns[:2]):
            header = None
        repeated = np.full(len(rows.lines), bool(header))
        for fields, column in zip(rows.columns, self.columns.wanted, strict=True):
            if not header or column >= len(header):
                break
            name = np.frombuffer(header[column].encode(), np.uint8)
            repeated &= fields.ends - fields.starts == len(name)
            if not repeated.any():
                break
            for offset, letter in enumerate(name):
                alike = np.flatnonzero(repeated)
                repeated[alike] = fields.data[fields.starts[alike] + offset] == letter
        self._log.tally("skipped {} repeating the header", int(repeated.sum()))
        return repeated


def _holds_tuples(heading: Heading) -> bool:
    """Whether each row opens a bracket in its first field and closes it in a later one."""
    rows = heading.rows[:20]
    return bool(rows) and all(_TUPLE.match("\n".join(row)) for row in rows)


def _kind_of(layout: Preamble, suffix: str) -> str:
    if any(map(_SNAP.match, layout.comments)):
        return "snap"
    heading = layout.heading
    if heading.names or heading.width != 4:
        return ""
    return "cedge" if suffix == ".cedge" or _numbers_its_edges(heading) else ""


def _numbers_its_edges(heading: Heading) -> bool:
    """Whether the rows read `id u v length`, and could hardly be `u v weight time`."""
    rows = heading.rows
    if len(rows) < 5 or not all(
        len(row) == 4 and all(map(is_whole, row[:3])) and is_number(row[3]) for row in rows
    ):
        return False
    ids = [int(row[0]) for row in rows]
    is_path = (
        len({int(row[1]) - int(row[0]) for row in rows} - {0}) == 1 and rows[0][0] != rows[0][1]
    )
    has_lengths = any("." in row[3] for row in rows)
    return ids[0] < 2 and ids == list(range(ids[0], ids[0] + len(ids))) and has_lengths > is_path


def _usual_columns(kind: str, heading: Heading, konect: re.Match[str] | None) -> Columns | None:
    if kind == "cedge":
        if heading.width != 4:
            raise ColumnDoubt(f"a cedge row reads `id u v length`, not {heading.width} fields")
        return Columns(1, 2, 3)
    if kind == "konect":
        has_weights = heading.width > 2 and not (konect and konect["weights"] == "unweighted")
        return Columns(0, 1, 2 if has_weights else None)
    if (
        not heading.names
        and heading.width in (3, 4)
        and _ARROWS.issuperset(heading.values(1) or "?")
    ):
        return Columns(0, 2, 3 if heading.width == 4 else None)
    return None


def _known_columns(heading: Heading, log: InputLog) -> Columns | None:
    """In a file of pairs whose header is of no help, the first two columns that hold vertices."""
    if log.known is None or not heading.names or names.endpoint_pairs(heading.names):
        return None
    holding = [
        column
        for column, name in enumerate(heading.names)
        if any(map(log.known, heading.values(column)[:20])) and not names.is_row_number(name)
    ]
    return Columns(holding[0], holding[1], None) if len(holding) >= 2 else None
