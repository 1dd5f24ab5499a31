"""Weights in the attribute dicts of NetworkX edge lists. Dicts are matched, never evaluated."""

from __future__ import annotations

import re

import numpy as np

from streamoracle.edges.batch import Counts, Distances
from streamoracle.formats import arrow
from streamoracle.formats.arrow import Array
from streamoracle.formats.display import excerpt
from streamoracle.formats.infer.columns import (
    ColumnDoubt,
    Heading,
    choose_columns,
    is_position,
    named,
    note_weight,
)
from streamoracle.formats.infer.selection import followed
from streamoracle.formats.infer.ways import WayColumn, Ways, way_column
from streamoracle.formats.input_log import Faults, InputLog
from streamoracle.formats.options import ReadOptions
from streamoracle.formats.text.rows import Fields
from streamoracle.formats.text.weights import check_weights

_STRING = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_SKIPPED = rf"""(?:[^'"{{}}]|{_STRING}|\{{[^{{}}]*\}})*?"""  # so that only outer keys are found
_VALUE = r"""\s*:\s*(?:[\w.]+\()?['"]?(?P<value>[^,'"})\s]*)"""  # 2.5, '2.5' or np.float64(2.5)
_ITEM = re.compile(rf"""[{{,]\s*['"](?P<key>[^'"]{{1,200}})['"]{_VALUE}""")


class AttributeWeights:
    """Reads one attribute of every edge. An edge without it weighs 1, as it does in NetworkX."""

    def __init__(self, dicts: list[str], log: InputLog) -> None:
        items = [{item["key"]: item["value"] for item in _ITEM.finditer(text)} for text in dicts]
        log.carried_name = carried_attribute(items, log)
        key = weight_attribute(items, log)
        self.description = describe_attribute(key)
        self._key = key or "weight"  # later edges may have one
        self._way = way_attribute(items, key, log)
        self._weightless, log.weightless.name = log.weightless, self._key

    def __call__(self, fields: Fields, faults: Faults, lines: Counts | None) -> Distances:
        """`lines` is None for rows that are only tried, and not counted."""
        dicts = fields.strings()
        faults.add(
            ~arrow.matches(dicts, r"^(\{.*\})?$"),
            lambda row: f"{excerpt(fields.text(row))} is not a dict of attributes",
        )
        found = _extract(dicts, self._key)
        present = arrow.to_mask(found.is_valid())
        if lines is not None:
            self._weightless.add(~present, lines)
        values = Fields.of(found.field("value"))
        weights = np.where(present, values.numbers(), 1.0)
        check_weights(weights, faults, values.text)
        return weights

    def carried(self, fields: Fields, key: str) -> Fields:
        return Fields.of(_extract(fields.strings(), key).field("value"))

    def ways(self, fields: Fields, faults: Faults) -> Ways | None:
        way = self._way
        return way and way.ways(_extract(fields.strings(), way.name).flatten()[0], faults)


def _extract(dicts: Array, key: str) -> Array:
    pattern = rf"""^\{{{_SKIPPED}['"]{re.escape(key)}['"]{_VALUE}"""
    return arrow.compute().extract_regex(dicts, pattern)


def describe_attribute(key: str | None) -> str:
    return f"weight attribute {excerpt(key)}" if key else "unweighted"


def carried_attribute(items: list[dict[str, str]], log: InputLog) -> str:
    """The key to carry, if any."""
    keys, asked = list(dict.fromkeys(key for item in items for key in item)), log.options.carried
    if asked is None or not items:
        return ""
    if found := named(keys, str(asked)):
        return keys[found[0]]
    if log.options.may_lack_carried:
        return ""
    raise ColumnDoubt(_no_attribute(asked, "--carry", keys))


def _no_attribute(asked: object, flag: str, keys: list[str]) -> str:
    found = ", ".join(map(excerpt, keys[:10])) or "none"
    return f"no attribute {excerpt(asked)} for {flag}; found {found}"


def weight_attribute(items: list[dict[str, str]], log: InputLog) -> str | None:
    """Which key of the edges' attributes is the weight, by the rules for a table's columns."""
    options = log.options
    keys = list(dict.fromkeys(key for item in items for key in item))
    if options.unweighted:
        return None
    if options.weight is None and options.usual_weight in keys:
        return options.usual_weight
    if options.weight is not None and is_position(options.weight):
        raise ColumnDoubt("--weight takes the name of an attribute here, not a position")
    if options.weight is not None and not named(keys, str(options.weight)):
        raise ColumnDoubt(_no_attribute(options.weight, "--weight", keys))
    if options.weight is None:
        keys = [key for key in keys if key != log.carried_name]
    header = ["(source)", "(target)", *keys]
    rows = [["", "", *(item.get(key, "") for key in keys)] for item in items]
    chosen = ReadOptions(source=1, target=2, weight=options.weight)
    weight = choose_columns(Heading(header, len(header), rows), chosen).weight
    if weight is None:
        return None
    note_weight(log, header[weight])
    return header[weight]


def way_attribute(
    items: list[dict[str, str]], weight: str | None, log: InputLog
) -> WayColumn | None:
    """The attribute to follow under --directed. A graph that declares its direction has none."""
    keys = [key for key in dict.fromkeys(key for item in items for key in item) if key != weight]
    heading = Heading(keys, len(keys), [[item.get(key, "") for key in keys] for item in items])
    way = way_column(keys, (), heading.values) if log.is_directed is None else None
    return followed(way, heading, log)
