"""Weights in the attribute dicts of NetworkX edge lists. Dicts are matched, never evaluated."""

from __future__ import annotations

import re

import numpy as np

from streamoracle.edges.batch import Counts, Distances
from streamoracle.formats import arrow
from streamoracle.formats.arrow import Array
from streamoracle.formats.display import excerpt
from streamoracle.formats.infer.columns import (
    Heading,
    choose_columns,
    is_position,
    named,
    note_weight,
)
from streamoracle.formats.infer.selection import followed
from streamoracle.formats.infer.ways import WayColumn, Ways, way_column
from streamoracle.formats.input_log import ColumnDoubt, Faults, InputLog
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
        self.description, self._way = choose_attributes(items, log)
        self._weightless = log.weightless

    def __call__(self, fields: Fields, faults: Faults, lines: Counts | None) -> Distances:
        """`lines` is None for rows that are only tried, and not counted."""
        dicts = fields.strings()
        faults.add(
            ~arrow.matches(dicts, r"^(\{.*\})?$"),
            lambda row: f"{excerpt(fields.text(row))} is not a dict of attributes",
        )
        found = _extract(dicts, self._weightless.name)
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


def choose_attributes(items: list[dict[str, str]], log: InputLog) -> tuple[str, WayColumn | None]:
    """Words for the weight, and the attribute to follow under --directed.

    The keys of the weight and of the carried value go to the log.
    """
    keys, asked = list(dict.fromkeys(key for item in items for key in item)), log.options.carried
    found = [] if asked is None else named(keys, str(asked))
    if not (found or asked is None or log.options.may_lack_carried) and items:
        raise ColumnDoubt(_no_attribute(asked, "--carry", keys))
    log.carried_name = keys[found[0]] if found else ""
    weight = _weight_attribute(items, keys, log)
    log.weightless.name = weight or "weight"  # later edges may have one
    heading = _heading(items, [key for key in keys if key != weight])
    way = way_column(heading.names or (), (), heading.values) if log.is_directed is None else None
    words = f"weight attribute {excerpt(weight)}" if weight else "unweighted"
    return words, followed(way, heading, log)


def _heading(items: list[dict[str, str]], keys: list[str]) -> Heading:
    return Heading(keys, len(keys), [[item.get(key, "") for key in keys] for item in items])


def _no_attribute(asked: object, flag: str, keys: list[str]) -> str:
    found = ", ".join(map(excerpt, keys[:10])) or "none"
    return f"no attribute {excerpt(asked)} for {flag}; found {found}"


def _weight_attribute(items: list[dict[str, str]], keys: list[str], log: InputLog) -> str | None:
    """Which key of the edges' attributes is the weight, by the rules for a table's columns."""
    options = log.options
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
    chosen = ReadOptions(source=1, target=2, weight=options.weight)
    weight = choose_columns(_heading(items, header), chosen).weight
    if weight is None:
        return None
    note_weight(log, header[weight])
    return header[weight]
