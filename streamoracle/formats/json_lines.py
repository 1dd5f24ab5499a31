"""JSON Lines files: an object a line."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np

from streamoracle.edges.batch import LabelledEdges
from streamoracle.formats import arrow
from streamoracle.formats.frames import SAMPLE_ROWS, columns_of
from streamoracle.formats.json_edges import load_object, merge, parse_objects
from streamoracle.formats.options import ReadOptions
from streamoracle.formats.report import Faults, Report
from streamoracle.formats.text import Block, Text


def is_json_lines(block: Block) -> bool:
    return bool(re.match(r'\{\s*["}]', block.first_line(comments="#/")[1]))


def read_json_lines(text: Text, report: Report) -> Iterator[LabelledEdges]:
    options = _name_the_fields(text.peek(), report)
    weighted = total = 0
    for block in text.blocks():
        lines = arrow.from_bytes(block.data.splitlines())
        filled = np.flatnonzero(~arrow.matches(lines, r"^\s*($|#|//)"))
        parts = list(parse_objects(lines, filled, options))
        edges, causes = merge(parts)
        faults = Faults(len(lines))
        faults.add_each(causes)
        report.settle(faults, range(block.line, block.line + len(lines)))
        if report.sought is not None:
            report.seek([edges.sources, edges.targets], block.line + filled[~faults.bad[filled]])
        weighted += sum(part.weighted for part in parts)
        total += len(edges.weights)
        yield edges
    if 0 < weighted < total:
        report.tally("found no weight on {}; those edges weigh 1", total - weighted)


def _name_the_fields(block: Block, report: Report) -> ReadOptions:
    """Choose fields as for any table, and make that choice the options for every record."""
    items = []
    for _, line in islice(block.lines(), SAMPLE_ROWS):
        with suppress(ValueError):
            items.append(load_object(line))
    keys = list(dict.fromkeys(key for item in items for key in item))
    if len(keys) < 2:
        report.describe("JSON Lines")
        return report.options
    top = [[item.get(key) for item in items] for key in keys]
    columns = columns_of(keys, top, "JSON Lines", report)
    source, target, weight = (None if column is None else keys[column] for column in columns)
    is_optional = report.options.weight is None and weight == "weight"
    if not all(keys[column].strip() for column in columns.wanted):
        raise report.error("a field has no name")
    return replace(
        report.options, source=source, target=target, weight=None if is_optional else weight
    )
