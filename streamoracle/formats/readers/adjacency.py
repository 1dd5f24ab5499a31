"""Lines that list any number of neighbours, as METIS and Pajek have them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from streamoracle.edges.batch import Counts
from streamoracle.formats.text.lines import LineBlock
from streamoracle.formats.text.rows import Fields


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
