"""Lines that list any number of neighbours, as METIS, Pajek and adjacency lists have them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from streamoracle.edges.batch import Counts, LabelledEdges
from streamoracle.formats import arrow
from streamoracle.formats.faults import Faults
from streamoracle.formats.input_log import InputLog
from streamoracle.formats.reading import Reading
from streamoracle.formats.text.lines import LineBlock, TextInput
from streamoracle.formats.text.rows import SPACES, Fields


class Words(NamedTuple):
    """Every blank-separated word of a block, outside `%` comments."""

    fields: Fields
    rows: Counts  # by word: its row. Blank lines are rows; comments are not
    columns: Counts  # by word: its place in the row
    lines: Counts  # by row
    widths: Counts  # by row


def split_words(block: LineBlock) -> Words:
    text = block.data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    data = np.frombuffer(text, np.uint8)
    changes = np.flatnonzero(np.diff(data > ord(" "), prepend=False)).astype(np.int32)
    starts, ends = changes[0::2], changes[1::2]
    words_so_far = np.searchsorted(starts, np.flatnonzero(data == ord("\n")))
    widths = np.diff(words_so_far, prepend=0)
    is_row = np.ones(len(widths), np.bool_)
    is_row[widths > 0] = data[starts[(words_so_far - widths)[widths > 0]]] != ord("%")
    kept = np.repeat(is_row, widths)
    widths = widths[is_row]
    rows = np.repeat(np.arange(len(widths)), widths)
    columns = np.arange(len(rows)) - (np.cumsum(widths) - widths)[rows]
    lines = np.flatnonzero(is_row) + block.line
    return Words(Fields(data, starts[kept], ends[kept]), rows, columns, lines, widths)


def read_adjacency_list(text: TextInput, log: InputLog) -> Iterator[LabelledEdges]:
    """Lines of a vertex, perhaps with a colon, and its neighbours, as NetworkX writes them."""
    log.describe("adjacency list", "unweighted")
    log.saw(Reading(weighted=False))
    log = replace(log, has_exact_labels=True)
    while (first := text.peek()).data and not first.first_line(comments="#")[1]:
        text.take()
    rows = b"\n".join(line for line in first.data.splitlines() if line[:1] != b"#")[:4096]
    delimiter = next((each for each in "\t;," if each.encode() in rows), SPACES)
    separator = r":?\s+" if delimiter == SPACES else rf"\s*{delimiter}\s*|:\s+"
    compute = arrow.compute()
    for block in text.blocks():
        lines = arrow.from_bytes(block.data.splitlines())
        lines = compute.replace_substring_regex(lines, r'^\s*#.*|^\s+|:?\s*$|"', "")
        lists = compute.split_pattern_regex(lines, separator)
        labels, starts = lists.flatten(), arrow.to_numpy(lists.offsets, np.int32)
        rows_of = np.repeat(np.arange(len(lines)), np.diff(starts))
        is_filled = np.diff(arrow.offsets_of(labels)) > 0
        is_first = np.arange(len(labels)) == starts[rows_of]
        listed = np.flatnonzero(is_filled & ~is_first)
        sources, targets = arrow.take(labels, starts[rows_of[listed]]), arrow.take(labels, listed)
        faults = Faults(len(listed))
        faults.check_labels(sources, "source")
        faults.check_labels(targets, "target")
        edges = LabelledEdges(sources, targets, np.ones(len(listed)))
        edges = log.good_edges(edges, faults, rows_of[listed] + block.line)
        yield edges._replace(declared=arrow.take(labels, np.flatnonzero(is_filled & is_first)))
