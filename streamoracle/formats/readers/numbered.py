"""DIMACS and Matrix Market: a header with the sizes, then edges between vertices 1 to n."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from streamoracle.edges.batch import LabelledEdges
from streamoracle.formats.arcs import as_declared
from streamoracle.formats.display import excerpt
from streamoracle.formats.faults import Faults
from streamoracle.formats.input_log import InputLog
from streamoracle.formats.readers.declared import Sizes
from streamoracle.formats.reading import Reading
from streamoracle.formats.text.lines import TextInput
from streamoracle.formats.text.rows import MARKS, Dialect, FieldRows, read_rows, sample
from streamoracle.formats.text.weights import WeightParser

COUNT = r"([0-9]{1,100})"
DIMACS_PROBLEM = re.compile(rf"p\s+([A-Za-z]+)\s+{COUNT}\s+{COUNT}")
MATRIX_BANNER = re.compile(r"%%?MatrixMarket\b(.*)", re.IGNORECASE)
_MATRIX_SIZE = re.compile(rf"{COUNT}\s+{COUNT}\s+{COUNT}")


def read_dimacs(text: TextInput, log: InputLog) -> Iterator[LabelledEdges]:
    """Shortest-path files (`a u v w`), `p edge` files (`e u v`) and PACE files (`u v`)."""
    line, header = text.peek().first_line(comments="c" + MARKS)
    problem = DIMACS_PROBLEM.fullmatch(header)
    if not problem:
        cause = f"expected the DIMACS line `p sp VERTICES ARCS` but found {excerpt(header)}"
        raise log.error(cause, line)
    sizes = Sizes(int(problem[2]), int(problem[3]), line).check_limits(log)
    text.skip_to(line + 1)
    dialect = Dialect(comments="cn" + MARKS, multiline=False)
    first = next((row.cells for row in sample(text.peek(), dialect, 1)), ["a"])
    letter = "" if first[0].isdigit() else "e" if first[0] == "e" else "a"
    has_weights = problem[1] == "sp" or len(first) - len(letter) > 2
    width = len(letter) + 2 + has_weights
    is_weighted = has_weights and not log.options.unweighted
    describe("DIMACS", is_weighted, log)
    if letter == "a":
        log.note_sign()
    is_directed = None if letter == "a" else False
    weights = WeightParser(log.options)
    found = 0
    for rows in read_rows(text, dialect, list(range(width)), log):
        found += len(rows.lines)
        faults = rows.faults(width, width)
        if letter:
            _check_letter(rows, letter, faults)
        rows = rows._replace(columns=rows.columns[len(letter) :])
        edges = numbered_edges(rows, faults, sizes, weights if is_weighted else None, log)
        yield from as_declared([edges], is_directed, log)
    counts_both_ways = letter == "e" and 2 * found == sizes.edges
    sizes.check_found(2 * found if counts_both_ways else found, log)
    yield from sizes.declare()


def _check_letter(rows: FieldRows, letter: str, faults: Faults) -> None:
    fields = rows.columns[0]
    faults.add(
        (fields.ends - fields.starts != 1) | (fields.data[fields.starts] != ord(letter)),
        lambda row: f"expected a line that starts with '{letter}', not {excerpt(fields.text(row))}",
    )


def read_matrix_market(text: TextInput, log: InputLog) -> Iterator[LabelledEdges]:
    line, first = text.peek().first_line()
    banner = MATRIX_BANNER.match(first)
    words = banner[1].lower().split() if banner else []
    if "array" in words or "vector" in words:
        cause = (
            "a dense Matrix Market array is not read; convert it with "
            "`scipy.io.mmwrite('edges.mtx', scipy.sparse.coo_array(scipy.io.mmread(FILE)))`"
        )
        raise log.error(cause, line)
    if "complex" in words and not log.options.unweighted:
        raise log.error("complex entries cannot be lengths; pass --unweighted", line)
    sizes = _matrix_sizes(text, log)
    dialect = Dialect(comments=MARKS, multiline=False)
    width = 4 if "complex" in words else 3 if {"real", "integer", "double"} & set(words) else 2
    if width == 2 and any(len(row.cells) == 3 for row in sample(text.peek(), dialect, 1)):
        width = 3
    is_weighted = width == 3 and "pattern" not in words and not log.options.unweighted
    describe("Matrix Market", is_weighted, log)
    if "general" in words:
        log.note_sign()
    is_directed = False if {"symmetric", "skew-symmetric", "hermitian"} & set(words) else None
    weights = WeightParser(log.options) if is_weighted else None
    found = 0
    for rows in read_rows(text, dialect, [0, 1, 2], log):
        found += len(rows.lines)
        edges = numbered_edges(rows, rows.faults(width, width), sizes, weights, log)
        yield from as_declared([edges], is_directed, log)
    sizes.check_found(found, log)
    yield from sizes.declare()


def _matrix_sizes(text: TextInput, log: InputLog) -> Sizes:
    line, header = text.peek().first_line(comments=MARKS)
    size = _MATRIX_SIZE.fullmatch(header)
    if not size:
        raise log.error(f"expected `ROWS COLUMNS ENTRIES` but found {excerpt(header)}", line)
    rows, columns, entries = map(int, size.groups())
    sizes = Sizes(max(rows, columns), entries, line).check_limits(log)
    if rows != columns and not log.options.bipartite:
        cause = (
            f"a {rows} by {columns} matrix is not square, so it is no graph's adjacency matrix; "
            "if rows and columns are two kinds of vertex, pass --bipartite; "
            f"if row i and column i are one vertex, pass --format whitespace --skip-rows {line}"
        )
        raise log.error(cause, line)
    text.skip_to(line + 1)
    return sizes


def describe(title: str, is_weighted: bool, log: InputLog) -> None:
    log.describe(title, f"vertices by number, {'weighted' if is_weighted else 'unweighted'}")
    log.saw(Reading(weighted=is_weighted))


def numbered_edges(
    rows: FieldRows, faults: Faults, sizes: Sizes, weights: WeightParser | None, log: InputLog
) -> LabelledEdges:
    """The good edges of rows whose columns are source, target and, if it is wanted, weight."""
    sources, targets = (sizes.numbers(fields, faults) for fields in rows.columns[:2])
    lengths = weights(rows.columns[2], faults) if weights else np.ones(len(sources))
    return log.good_edges(LabelledEdges(sources, targets, lengths), faults, rows.lines)
