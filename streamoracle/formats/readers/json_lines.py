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
from streamoracle.formats.input_log import Faults, InputLog
from streamoracle.formats.options import ReadOptions
from streamoracle.formats.records.json_edges import load_object, merge, parse_objects
from streamoracle.formats.text.lines import LineBlock, TextInput


def is_json_lines(block: LineBlock) -> bool:
    return bool(re.match(r'\{\s*["}]', block.first_line(comments="#/")[1]))


def read_json_lines(text: TextInput, log: InputLog) -> Iterator[LabelledEdges]:
    options = _name_the_fields(text.peek(), log)
    weighted = total = 0
    for block in text.blocks():
        lines = arrow.from_bytes(block.data.splitlines())
        filled = np.flatnonzero(~arrow.matches(lines, r"^\s*($|#|//)"))
        parts = list(parse_objects(lines, filled, options))
        edges, causes = merge(parts)
        faults = Faults(len(lines))
        faults.add_each(causes)
        log.settle(faults, range(block.line, block.line + len(lines)))
        if log.sought is not None:
            log.seek([edges.sources, edges.targets], block.line + filled[~faults.bad[filled]])
        weighted += sum(part.weighted for part in parts)
        total += len(edges.weights)
        yield edges
    if 0 < weighted < total:
        log.tally("found no weight on {}; those edges weigh 1", total - weighted)


def _name_the_fields(block: LineBlock, log: InputLog) -> ReadOptions:
    """Choose fields as for any table, and make that choice the options for every record."""
    items = []
    for _, line in islice(block.lines(), SAMPLE_ROWS):
        with suppress(ValueError):
            items.append(load_object(line))
    keys = list(dict.fromkeys(key for item in items for key in item))
    if len(keys) < 2:
        log.describe("JSON Lines")
        return log.options
    top = [[item.get(key) for item in items] for key in keys]
    columns = columns_of(keys, top, "JSON Lines", log)
    source, target, weight = (None if column is None else keys[column] for column in columns)
    is_optional = log.options.weight is None and weight == "weight"
    if not all(keys[column].strip() for column in columns.wanted):
        raise log.error("a field has no name")
    return replace(
        log.options, source=source, target=target, weight=None if is_optional else weight
    )
