"""Pajek networks: `*Vertices n`, then sections of edges. Edges name vertices by number."""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Iterator
from itertools import islice

import numpy as np

from streamoracle.edges.batch import LabelledEdges
from streamoracle.formats.arcs import as_declared
from streamoracle.formats.display import excerpt
from streamoracle.formats.faults import Faults
from streamoracle.formats.input_log import InputLog, without
from streamoracle.formats.readers.adjacency import split_words
from streamoracle.formats.readers.declared import Sizes
from streamoracle.formats.readers.node_labels import NodeLabels
from streamoracle.formats.readers.numbered import COUNT
from streamoracle.formats.reading import Reading
from streamoracle.formats.text.lines import LineBlock, TextInput
from streamoracle.formats.text.rows import Dialect, Row, sample, split
from streamoracle.formats.text.weights import WeightParser, check_weights

OPENING = re.compile(r"\*(vertices\s+\d|network\b)", re.IGNORECASE)
_SECTION = re.compile(rb"(?<![^\r\n])[ \t]*\*")
_VERTICES = re.compile(rf"\*vertices\s+{COUNT}(\s+\d+)?", re.IGNORECASE)
_DIALECT = Dialect(comments="%", multiline=False)
_MOST_SECTIONS = 1000
_ABOUT_VERTICES = ("*partition", "*vector", "*permutation", "*cluster")


def read_pajek(text: TextInput, log: InputLog) -> Iterator[LabelledEdges]:
    nodes = NodeLabels(log, "number")
    return nodes.renamed(_read(text, nodes, log))


def _read(text: TextInput, nodes: NodeLabels, log: InputLog) -> Iterator[LabelledEdges]:
    weights = "unweighted" if log.options.unweighted else "weighted where a weight is given"
    log.describe("Pajek", f"{nodes.description}, {weights}")
    log.saw(Reading(weighted=not log.options.unweighted))
    sizes, found, previous = None, 0, ""
    for line, title, blocks in _sections(text, log):
        name = title.split()[0].lower()
        if name == "*vertices" and previous not in _ABOUT_VERTICES:
            sizes = _declared(title, line, sizes, log)
            for row in _vertex_rows(blocks, log):
                nodes.add(row.cells[0], dict(zip(["label"], row.cells[1:], strict=False)))
        elif name in ("*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix"):
            if sizes is None:
                raise log.error(f"{excerpt(title)} comes before `*Vertices N`", line)
            for edges in _section_edges(name, blocks, sizes, log):
                found += len(edges.weights)
                if len(edges.weights):
                    yield from as_declared([edges], not name.startswith("*edges"), log)
        elif name not in ("*network", "*vertices", *_ABOUT_VERTICES):
            raise log.error(f"unknown Pajek section {excerpt(title)}", line)
        previous = name
    if sizes is None:
        raise log.error("there is no `*Vertices N` line, so this is not a Pajek network")
    sizes.check_found(found, log)
    yield from sizes.declare()


def _sections(text: TextInput, log: InputLog) -> Iterator[tuple[int, str, Iterator[LineBlock]]]:
    """Each section's line, title and text. Whatever the caller leaves unread is passed over."""
    for _ in range(_MOST_SECTIONS):
        deque(text.blocks(until=_SECTION), maxlen=0)
        line, title = text.peek().first_line()
        if not title:
            return
        text.skip_to(line + 1)
        yield line, title, text.blocks(until=_SECTION)
    raise log.error(f"there are more sections than the limit of {_MOST_SECTIONS - 1}", line)


def _declared(title: str, line: int, earlier: Sizes | None, log: InputLog) -> Sizes:
    if earlier is not None:
        raise log.error("a second network starts here; save each in a file of its own", line)
    if not (match := _VERTICES.fullmatch(title)):
        raise log.error(f"expected `*Vertices N` but found {excerpt(title)}", line)
    return Sizes(int(match[1]), None, line).check_limits(log)


def _vertex_rows(blocks: Iterator[LineBlock], log: InputLog) -> Iterator[Row]:
    """All of them for --label-by, or else enough to see whether they have labels."""
    if log.options.label_by:
        return (row for block in blocks for row in sample(block, _DIALECT, 0))
    return (row for block in islice(blocks, 1) for row in sample(block, _DIALECT, 100))


def _section_edges(
    name: str, blocks: Iterator[LineBlock], sizes: Sizes, log: InputLog
) -> Iterator[LabelledEdges]:
    if name == "*matrix":
        return _matrix(blocks, sizes, log)
    read = _lists if name.endswith("list") else _pairs
    return (read(block, sizes, log) for block in blocks)


def _pairs(block: LineBlock, sizes: Sizes, log: InputLog) -> LabelledEdges:
    """Rows of `u v`, then perhaps a weight, then perhaps how to draw the edge."""
    rows, _ = split(block, _DIALECT, [0, 1, 2])
    faults = rows.faults(2, None)
    sources, targets = (sizes.numbers(fields, faults) for fields in rows.columns[:2])
    weights = np.ones(len(sources))
    if not log.options.unweighted:
        third = rows.columns[2]
        values = third.numbers()
        is_drawing = np.isnan(values) & (rows.widths > 3)
        log.findings.weightless.add(is_missing := (rows.widths <= 2) | is_drawing, rows.lines)
        weights = np.where(is_missing, 1.0, values)
        check_weights(weights, faults, third.text)
    return log.good_edges(LabelledEdges(sources, targets, weights), faults, rows.lines)


def _lists(block: LineBlock, sizes: Sizes, log: InputLog) -> LabelledEdges:
    """Rows of a vertex and its neighbours."""
    words = split_words(block)
    chosen = np.flatnonzero(words.columns > 0)
    faults = Faults(len(chosen))
    sources = sizes.numbers(words.fields.take(chosen - words.columns[chosen]), faults)
    targets = sizes.numbers(words.fields.take(chosen), faults)
    edges = LabelledEdges(sources, targets, np.ones(len(chosen)))
    return log.good_edges(edges, faults, words.lines[words.rows[chosen]])


def _matrix(blocks: Iterator[LineBlock], sizes: Sizes, log: InputLog) -> Iterator[LabelledEdges]:
    """An adjacency matrix, in which 0 means no edge."""
    order, seen, parser = max(sizes.vertices, 1), 0, WeightParser(log.options)
    for block in blocks:
        words = split_words(block)
        sources, targets = np.divmod(np.arange(seen, seen + len(words.rows)), order)
        seen += len(words.rows)
        faults = Faults(len(sources))
        is_unweighted = log.options.unweighted
        weights = (
            (words.fields.numbers() != 0) * 1.0 if is_unweighted else parser(words.fields, faults)
        )
        edges = LabelledEdges(sources + 1, targets + 1, weights)
        edges = log.good_edges(edges, faults, words.lines[words.rows])
        yield without(edges, edges.weights == 0)
    if seen != sizes.vertices**2:
        cause = f"the matrix has {seen:,} entries, not {sizes.vertices} by {sizes.vertices}"
        raise log.error(cause, sizes.line)
