"""METIS graphs: a header `n m [fmt [ncon]]`, then line i lists the neighbours of vertex i."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from streamoracle.edges.batch import Counts, LabelledEdges
from streamoracle.formats.display import excerpt
from streamoracle.formats.faults import Faults
from streamoracle.formats.input_log import InputLog
from streamoracle.formats.readers.adjacency import Words, split_words
from streamoracle.formats.readers.declared import Sizes
from streamoracle.formats.readers.numbered import COUNT, describe
from streamoracle.formats.text.lines import LineBlock, TextInput
from streamoracle.formats.text.weights import WeightParser

SUFFIXES = (".graph", ".metis", ".chaco")
_HEADER = re.compile(rf"{COUNT}\s+{COUNT}(?:\s+([01]{{1,3}})(?:\s+([0-9]{{1,3}}))?)?")
_SAMPLE_BYTES = 2**16


class _Header(NamedTuple):
    vertices: int
    edges: int
    line: int
    leading: int  # words of a line before its neighbours: the vertex's size and weights
    has_weights: bool

    def neighbours(self, words: Words) -> Counts:
        places = words.columns - self.leading
        return np.flatnonzero((places >= 0) & (places % (1 + self.has_weights) == 0))


def _header(block: LineBlock) -> _Header | None:
    line, text = block.first_line(comments="%")
    if not (match := _HEADER.fullmatch(text)):
        return None
    has_sizes, has_vertex_weights, has_weights = (flag == "1" for flag in (match[3] or "").zfill(3))
    leading = has_sizes + has_vertex_weights * int(match[4] or 1)
    return _Header(int(match[1]), int(match[2]), line, leading, has_weights)


def is_metis(text: TextInput, suffix: str) -> bool:
    """Whether the top of the text is a header and neighbour lists that agree with each other."""
    block = text.peek()
    header = _header(block)
    if header is None:
        return False
    cut = block.data.find(b"\n", _SAMPLE_BYTES) + 1 or len(block.data)
    words = split_words(LineBlock(block.data[:cut], block.line))
    first = int(np.searchsorted(words.lines, header.line, side="right"))
    widths = words.widths[first:]
    if suffix in SUFFIXES and (len(set(widths[widths > 0].tolist())) != 1 or widths.max() > 4):
        return True
    chosen = header.neighbours(words)
    chosen = chosen[words.rows[chosen] >= first]
    sources = words.rows[chosen] - first + 1
    targets = words.fields.take(chosen).whole_numbers()
    if not len(chosen) or targets.min() < 1 or max(targets.max(), sources[-1]) > header.vertices:
        return False
    seen = targets <= len(widths)
    pairs = set(zip(sources[seen].tolist(), targets[seen].tolist(), strict=True))
    if any(source == target or (target, source) not in pairs for source, target in pairs):
        return False
    is_ragged = len(set(widths[widths > 0].tolist())) > 2
    if cut == len(block.data) and text.in_last_block():
        is_whole = bool(seen.all()) and len(chosen) == 2 * header.edges
        is_uneven = len(set(widths.tolist()) - {0}) > 1 or widths.max() == 1
        return (is_whole and (is_uneven or len(widths) >= header.vertices)) or (
            is_ragged and bool(pairs)
        )
    return bool(pairs) or is_ragged or suffix in SUFFIXES


def read_metis(text: TextInput, log: InputLog) -> Iterator[LabelledEdges]:
    header = _header(text.peek())
    if header is None:
        line, found = text.peek().first_line(comments="%")
        cause = f"expected the METIS line `VERTICES EDGES [FORMAT]` but found {excerpt(found)}"
        raise log.error(cause, line)
    sizes = Sizes(header.vertices, header.edges, header.line).check_limits(log)
    text.skip_to(header.line + 1)
    is_weighted = header.has_weights and not log.options.unweighted
    describe("METIS", is_weighted, log)
    parser = WeightParser(log.options) if is_weighted else None
    vertices = listed = 0
    for block in text.blocks():
        words = split_words(block)
        edges = _edges(words, vertices + 1, header, sizes, parser, log)
        vertices += len(words.lines)
        listed += len(header.neighbours(words))
        yield edges
    sizes.check_found(listed // 2, log)
    yield from sizes.declare()


def _edges(
    words: Words,
    first_vertex: int,
    header: _Header,
    sizes: Sizes,
    parser: WeightParser | None,
    log: InputLog,
) -> LabelledEdges:
    """An edge for each neighbour listed, so each edge comes twice, as in a DIMACS road file."""
    chosen = header.neighbours(words)
    rows = words.rows[chosen]
    faults = Faults(len(chosen))
    sources = rows + first_vertex
    faults.add(
        sources > sizes.vertices,
        f"there are more neighbour lists than the {sizes.vertices} that line {sizes.line} declares",
    )
    targets = sizes.numbers(words.fields.take(chosen), faults)
    weights = np.ones(len(chosen))
    if header.has_weights:
        is_last = words.columns[chosen] == words.widths[rows] - 1
        faults.add(is_last, "the last neighbour has no weight")
        following = words.fields.take(chosen + ~is_last)
        weights = parser(following, faults) if parser else weights
    return log.good_edges(LabelledEdges(sources, targets, weights), faults, words.lines[rows])
