"""Text with an edge a row: CSV, TSV, whitespace lists, SNAP, KONECT, `.cedge` and NetworkX."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from streamoracle.edges.batch import Distances, LabelledEdges
from streamoracle.formats.arcs import as_declared, good_arcs
from streamoracle.formats.arrow import Mask
from streamoracle.formats.faults import Faults
from streamoracle.formats.frames import with_keys
from streamoracle.formats.infer.columns import choose_columns
from streamoracle.formats.infer.dialects import choose_dialect, title_of
from streamoracle.formats.infer.heading import Heading
from streamoracle.formats.infer.kinds import KONECT, kind_of, refuse_other_shapes, usual_columns
from streamoracle.formats.infer.outside import with_inherited_header
from streamoracle.formats.infer.preamble import Preamble, find_preamble
from streamoracle.formats.infer.selection import Selection, select_columns
from streamoracle.formats.input_log import ColumnDoubt, InputLog
from streamoracle.formats.limits import MAX_COLUMNS
from streamoracle.formats.options import ReadOptions
from streamoracle.formats.pipeline import map_behind
from streamoracle.formats.readers import counts
from streamoracle.formats.readers.attributes import AttributeWeights
from streamoracle.formats.text.lines import LineBlock, TextInput
from streamoracle.formats.text.rows import SPACES, Dialect, FieldRows, Fields, read_rows, split
from streamoracle.formats.text.weights import WeightParser, cheaper_direction, with_carried

_DIRECTION = re.compile(  # as in the comments of SNAP and KONECT
    r"[#%\s]*((?P<directed>directed(?! by)|asym)|undirected|sym|bip)\b", re.IGNORECASE
)
_NEEDS_QUOTES = "; a label or a number with a separator in it needs double quotes"
_NO_EDGE = "too many lines above this one are not edges; pass --skip-rows"
_TITLES = {"snap": "SNAP", "konect": "KONECT", "cedge": "cedge", "sif": "SIF"}


def read_edge_list(text: TextInput, log: InputLog, suffix: str) -> Iterator[LabelledEdges]:
    if (table := open_table(text, log, suffix)) is None:
        return
    preamble, dialect = table.preamble, table.dialect
    guesses = dialect.delimiter == SPACES and not (log.options.format or log.lists_vertices)
    may_count = guesses and counts.may_open_with_counts(preamble, text.in_last_block())
    batches = map_behind(table.edges, table.rows(text, table.selection.wanted))
    if preamble.counts:
        batches = counts.after_count_lines(batches, preamble, log)
    elif may_count:
        batches = counts.after_possible_counts(batches, preamble, log)
    yield from as_declared(batches, table.is_directed, log)


def open_table(text: TextInput, log: InputLog, suffix: str) -> EdgeTable | None:
    """What the top of the text says about its rows, if it has any."""
    dialect = choose_dialect(text, log)
    while (preamble := find_preamble(text.peek(), dialect, log)) is None:
        if not text.peek().data:
            return None
        _refuse_broken_rows(text.take(), dialect, log)
        dialect = choose_dialect(text, log)
    with log.placing_doubts(preamble.place):
        preamble = preamble._replace(heading=with_inherited_header(preamble.heading, dialect, log))
        return EdgeTable(preamble, dialect, log, suffix)


def _refuse_broken_rows(block: LineBlock, dialect: Dialect, log: InputLog) -> None:
    """Text with no sound row holds comments, or rows whose fault the user should hear of."""
    rows, _ = split(block, dialect, [0])
    unmarked = rows.take(np.flatnonzero(~rows.marked))
    if len(unmarked.lines):
        faults = unmarked.faults(2, None)
        raise log.error(faults.cause(0) if faults.bad[0] else _NO_EDGE, int(unmarked.lines[0]))


class EdgeTable:
    """Turns rows into edges, as the top of the file says."""

    def __init__(self, preamble: Preamble, dialect: Dialect, log: InputLog, suffix: str) -> None:
        self.preamble, self.dialect, self._log = preamble, dialect, log
        heading = preamble.heading
        konect = KONECT.match(preamble.comments[0]) if preamble.comments else None
        kind = log.options.format or ("konect" if konect else kind_of(preamble, suffix))
        if not (konect or dialect.attributes):
            refuse_other_shapes(preamble, dialect, log)
        if heading.width >= MAX_COLUMNS:
            raise ColumnDoubt(f"there are more columns than the limit of {MAX_COLUMNS - 1:,}")
        self._parser = WeightParser(log.options, dialect.delimiter, marks_numbers=log.marks_numbers)
        self._attributes: AttributeWeights | None = None
        title = _TITLES.get(kind, title_of(dialect))
        if dialect.attributes:
            log.describe(title, self._take_attributes(heading))
        else:
            self.selection = select_columns(heading, log, usual_columns(kind, heading, konect, log))
            self.selection.describe(title, log)
        self._fewest, self._most = self._widths(kind)
        declared = next(filter(None, map(_DIRECTION.match, preamble.comments)), None)
        is_declared = self.selection.way is None and self.selection.reverse is None
        self.is_directed = bool(declared["directed"]) if declared and is_declared else None
        if konect and konect["kind"] == "bip" and kind == "konect":
            log.findings.is_bipartite = True
            log.notice(
                "the graph is bipartite and numbers each side from 1, "
                "so its vertices are named left:1, right:1 and so on"
            )

    def _take_attributes(self, heading: Heading) -> str:
        options = self._log.options
        dicts = [row[-1] for row in heading.rows if row[-1].startswith("{")]
        self._attributes = AttributeWeights(dicts, self._log)
        ends = choose_columns(
            Heading(None, 2), ReadOptions(source=options.source, target=options.target)
        )
        columns = ends._replace(weight=None if options.unweighted and not options.directed else 2)
        carried = 2 if self._attributes.chosen.carried else None
        self.selection = Selection(heading, columns, None, {}, None, carried)
        return (
            Heading(None, 2)
            .describe(ends)
            .replace("unweighted", self._attributes.chosen.description)
        )

    def _widths(self, kind: str) -> tuple[int, int | None]:
        """The fewest and most fields of a row. A row of another width may have slipped."""
        heading, columns = self.preamble.heading, self.selection.columns
        stored = [-1 if column in self.selection.constants else column for column in columns.wanted]
        if self.dialect.attributes:
            return 2, 3
        if kind == "konect" or (self._log.lists_vertices and not heading.names):
            return max(stored) + 1, None
        if self._log.options.unweighted and not heading.names and heading.width <= 3:
            return max(stored) + 1, 3
        if self.dialect.delimiter == SPACES:
            return heading.width, heading.width
        return max(stored[:2]) + 1, heading.width

    def rows(self, text: TextInput, columns: list[int]) -> Iterator[FieldRows]:
        """The rest of the text. `columns` must begin with those that the selection wants."""
        text.skip_to(self.preamble.first_line)
        constants = self.selection.constants
        for rows in read_rows(text, self.dialect, columns, self._log):
            for slot, column in enumerate(columns):
                if column in constants:
                    rows.columns[slot] = Fields.repeating(constants[column], len(rows.lines))
            yield rows

    def edges(self, rows: FieldRows) -> LabelledEdges:
        rows = self.data_rows(rows)
        edges, faults, costs = self._parse(rows)
        self._refuse_a_title(rows, faults)
        if (carried := self.selection.carried) is not None:
            fields = rows.columns[self.selection.wanted.index(carried)]
            name = self.selection.carried_name
            if self._attributes:
                fields, name = self._attributes.carried(fields), self._attributes.chosen.carried
            values = self._parser.carried(fields, faults)
            edges = with_carried(edges, values, name, faults, self._log.options)
        if keys := self.selection.keys:
            named = [rows.columns[self.selection.wanted.index(at)].strings() for at in keys]
            edges = with_keys(edges, named, faults, self._log.options)
        ways = self._attributes.ways(rows.columns[-1], faults) if self._attributes else None
        if way := self.selection.way:
            tags = rows.columns[-len(way.positions) :]
            ways = way.ways([fields.strings() for fields in tags], faults)
        self._log.saw(self._parser.reading)
        return good_arcs(edges, faults, rows.lines, self._log, ways, costs)

    def data_rows(self, rows: FieldRows) -> FieldRows:
        ignored = self._comments(rows) | self._repeated_headers(rows)
        return rows.take(np.flatnonzero(~ignored)) if ignored.any() else rows

    def faults(self, rows: FieldRows, may_lack_ends: bool = False) -> Faults:
        """The rows of the wrong width. Under a header, a short row is one with empty fields."""
        is_padded = bool(self.preamble.heading.names) and self.dialect.delimiter != SPACES
        fewest = min(self._fewest, 2) if is_padded else self._fewest
        return rows.faults(0 if may_lack_ends else fewest, self._most, _NEEDS_QUOTES)

    def _refuse_a_title(self, rows: FieldRows, faults: Faults) -> None:
        """A first row of the wrong width is more often a title than a damaged edge."""
        preamble, fails = self.preamble, self._log.options.on_bad_row == "fail"
        if fails and faults.bad[:1].any() and rows.lines[0] == preamble.place:
            found, expected = int(rows.widths[0]), preamble.heading.width
            if found != expected:
                cause = (
                    f"expected {expected} fields, as in the rows below, but found {found}; "
                    f"if this line is a title, pass --skip-rows {preamble.place}"
                )
                raise self._log.error(cause, preamble.place)

    def _parse(
        self, rows: FieldRows, is_trial: bool = False
    ) -> tuple[LabelledEdges, Faults, list[Distances]]:
        """The edges, the bad ones among them, and the costs forward and back if there are two."""
        faults, costs = self.faults(rows), []
        edges = rows.edges(faults, None)
        if (weight := self.selection.columns.weight) is None or self._log.options.unweighted:
            return edges, faults, []
        fields = rows.columns[2]
        if self._attributes:
            weights = self._attributes(fields, faults, None if is_trial else rows.lines)
        elif self.selection.reverse is not None:
            costs = [self._parser.costs(each, faults) for each in rows.columns[2:4]]
            weights = cheaper_direction(costs[0], costs[1], faults)
        else:
            title = self.selection.heading.title(weight)
            faults.add(fields.starts == fields.ends, f"the weight is missing: {title} is empty")
            weights = self._parser(fields, faults)
        return edges._replace(weights=weights), faults, costs

    def _comments(self, rows: FieldRows) -> Mask:
        """Which rows like `#a,b,1` are comments. The user hears of those that could be either."""
        comments = rows.marked
        marked = np.flatnonzero(comments)
        if len(marked):
            sound = marked[~self._parse(rows.take(marked), is_trial=True)[1].bad]
            if self.preamble.marks_start_labels:
                comments[sound] = False
                message = "read {} starting with # or % as edges; a comment starts with '# '"
            else:
                message = "took {} starting with # or % for comments; quote a label that starts so"
            self._log.tally(message, len(sound))
        return comments

    def _repeated_headers(self, rows: FieldRows) -> Mask:
        """The copies of the header that joining files end to end leaves behind."""
        header, known = self.preamble.heading.names or (), self._log.known
        ends = [name for at, name in enumerate(header) if at in self.selection.columns[:2]]
        if not ends or (known and all(map(known, ends))):
            return np.zeros(len(rows.lines), np.bool_)
        repeated = np.ones(len(rows.lines), np.bool_)
        for fields, column in zip(rows.columns, self.selection.wanted, strict=False):
            if column >= len(header):
                continue
            name = np.frombuffer(header[column].encode(), np.uint8)
            repeated &= fields.ends - fields.starts == len(name)
            if not repeated.any():
                break
            for offset, letter in enumerate(name):
                alike = np.flatnonzero(repeated)
                repeated[alike] = fields.data[fields.starts[alike] + offset] == letter
        self._log.tally("skipped {} repeating the header", int(repeated.sum()))
        return repeated
