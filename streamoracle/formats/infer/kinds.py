"""What kind of text table this is: one whose format fixes its columns, or one without edges."""

from __future__ import annotations

import re

from streamoracle.formats.infer import names, shapes
from streamoracle.formats.infer.heading import Columns, Heading, is_number, is_whole
from streamoracle.formats.infer.preamble import Preamble
from streamoracle.formats.infer.selection import infers_columns
from streamoracle.formats.input_log import ColumnDoubt, InputLog
from streamoracle.formats.text.rows import SPACES, Dialect

KONECT = re.compile(r"%\s*(?P<kind>sym|asym|bip)\s+(?P<weights>\w+)")
_SNAP = re.compile(r"#\s*(Nodes:\s*\d+\s+Edges:|FromNodeId)")
_TUPLE = re.compile(r"[(\[][^)\]\n]*\n.*[)\]]", re.DOTALL)  # of cells joined by line ends
_ARROWS = frozenset(["->", "--", "<->"])
_READ_MATRIX = {
    "labelled": "index_col=0)",
    "named": "header=0).pipe(lambda m: m.set_axis(m.columns))",
    "bare": "header=None)",
}


def refuse_other_shapes(preamble: Preamble, dialect: Dialect, log: InputLog) -> None:
    heading = preamble.heading
    if not log.options.format and _holds_tuples(heading):
        is_one_list = heading.rows[0][0].startswith("[(")
        edges = (
            "ast.literal_eval(open(FILE).read())"
            if is_one_list
            else "map(ast.literal_eval, open(FILE))"
        )
        raise ColumnDoubt(
            f"these are printed tuples; in Python, pass `{edges}` to build(), "
            "or pass --format csv if the brackets belong to the labels"
        )
    if not infers_columns(log):
        return
    otherwise = "if it does list edges, pass --source 1 --target 2"
    if matrix := shapes.matrix_layout(heading):
        separator = "\\s+" if dialect.delimiter == SPACES else dialect.delimiter
        settings = f"sep={separator!r}, "
        if dialect.delimiter != "," and any("," in "".join(row) for row in heading.rows):
            settings += "decimal=',', "
        if preamble.place > 1:
            settings += f"skiprows={preamble.place - 1}, "
        raise ColumnDoubt(
            "this looks like an adjacency matrix, not a list of edges; convert it with "
            f"`pandas.read_csv(FILE, {settings}{_READ_MATRIX[matrix]}.stack().loc[lambda w: w > 0]"
            f".rename_axis(['source', 'target']).to_csv('edges.csv', header=['weight'])`; "
            f"{otherwise}"
        )
    if not (log.options.format or preamble.counts) and shapes.is_adjacency_list(heading):
        raise ColumnDoubt(
            f"this looks like an adjacency list; if so, pass --format adjlist; {otherwise}"
        )


def _holds_tuples(heading: Heading) -> bool:
    """Whether each row opens a bracket in its first field and closes it in a later one."""
    rows = heading.rows[:20]
    return bool(rows) and all(_TUPLE.match("\n".join(row)) for row in rows)


def kind_of(preamble: Preamble, suffix: str) -> str:
    if any(map(_SNAP.match, preamble.comments)):
        return "snap"
    heading = preamble.heading
    if suffix == ".sif" and heading.width == 3 and not heading.names:
        return "sif"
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
    are_running = ids[0] < 2 and ids == list(range(ids[0], ids[0] + len(ids)))
    return are_running and has_lengths and not is_path


def usual_columns(
    kind: str, heading: Heading, konect: re.Match[str] | None, log: InputLog
) -> Columns | None:
    if kind == "cedge":
        if heading.width != 4:
            raise ColumnDoubt(f"a cedge row reads `id u v length`, not {heading.width} fields")
        return Columns(1, 2, 3)
    if kind == "sif":
        return Columns(0, 2, None)
    if kind == "konect":
        has_weights = heading.width > 2 and not (konect and konect["weights"] == "unweighted")
        return Columns(0, 1, 2 if has_weights else None)
    between = set(heading.values(1))
    if not heading.names and heading.width in (3, 4) and between and between <= _ARROWS:
        return Columns(0, 2, 3 if heading.width == 4 else None)
    return _known_columns(heading, log)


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
