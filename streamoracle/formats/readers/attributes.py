"""Weights in the attribute dicts of NetworkX edge lists. Dicts are matched, never evaluated."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from streamoracle.edges.batch import Counts, Distances
from streamoracle.formats import arrow
from streamoracle.formats.arrow import Array
from streamoracle.formats.display import excerpt
from streamoracle.formats.faults import Faults
from streamoracle.formats.infer.columns import choose_columns
from streamoracle.formats.infer.heading import Heading, is_position, named
from streamoracle.formats.infer.selection import followed, reading_of
from streamoracle.formats.infer.ways import WayColumn, Ways, way_column
from streamoracle.formats.infer.weighing import note_weight
from streamoracle.formats.input_log import ColumnDoubt, InputLog
from streamoracle.formats.options import extended
from streamoracle.formats.reading import PLAIN_WEIGHT, Reading
from streamoracle.formats.text.rows import Fields
from streamoracle.formats.text.weights import check_weights

_STRING = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_SKIPPED = rf"""(?:[^'"{{}}]|{_STRING}|\{{[^{{}}]*\}})*?"""  # so that only outer keys are found
_VALUE = r"""\s*:\s*(?:[\w.]+\()?['"]?(?P<value>[^,'"})\s]*)"""  # 2.5, '2.5' or np.float64(2.5)
_ITEM = re.compile(rf"""[{{,]\s*['"](?P<key>[^'"]{{1,200}})['"]{_VALUE}""")


class Attributes(NamedTuple):
    """The keys that are read."""

    weight: str  # later edges may have one, even if the first do not
    carried: str  # empty if there is none
    way: WayColumn | None  # only under --directed
    description: str


class AttributeWeights:
    """Reads one attribute of every edge. An edge without it weighs 1, as it does in NetworkX."""

    def __init__(self, dicts: list[str], log: InputLog) -> None:
        items = [{item["key"]: item["value"] for item in _ITEM.finditer(text)} for text in dicts]
        self.chosen, self._weightless = choose_attributes(items, log), log.findings.weightless

    def __call__(self, fields: Fields, faults: Faults, lines: Counts | None) -> Distances:
        """`lines` is None for rows that are only tried, and not counted."""
        dicts = fields.strings()
        faults.add(
            ~arrow.matches(dicts, r"^(\{.*\})?$"),
            lambda row: f"{excerpt(fields.text(row))} is not a dict of attributes",
        )
        found = _extract(dicts, self.chosen.weight)
        present = arrow.to_mask(found.is_valid())
        if lines is not None:
            self._weightless.add(~present, lines, self.chosen.weight)
        values = Fields.of(found.field("value"))
        weights = np.where(present, values.numbers(), 1.0)
        check_weights(weights, faults, values.text)
        return weights

    def carried(self, fields: Fields) -> Fields:
        return Fields.of(_extract(fields.strings(), self.chosen.carried).field("value"))

    def ways(self, fields: Fields, faults: Faults) -> Ways | None:
        if (way := self.chosen.way) is None:
            return None
        dicts = fields.strings()
        return way.ways([_extract(dicts, name).flatten()[0] for name in way.names], faults)


def _extract(dicts: Array, key: str) -> Array:
    pattern = rf"""^\{{{_SKIPPED}['"]{re.escape(key)}['"]{_VALUE}"""
    return arrow.compute().extract_regex(dicts, pattern)


def choose_attributes(items: list[dict[str, str]], log: InputLog) -> Attributes:
    keys, asked = list(dict.fromkeys(key for item in items for key in item)), log.options.carried
    found = [] if asked is None else named(keys, str(asked))
    if not (found or asked is None or log.options.may_lack_carried) and items:
        raise ColumnDoubt(_no_attribute(asked, "--carry", keys))
    carried = log.findings.carried_name = keys[found[0]] if found else ""
    weight = _weight_attribute(items, keys, carried, log)
    heading = _heading(items, [key for key in keys if key != weight])
    names, way = heading.names or (), None
    if not log.declares_ways:
        way = way_column(names, (), heading.values, log.options.settled)
    others = [name for name in names if way is None or name != way.name]
    log.saw(reading_of((None, None, weight), None, way, others, log.options))
    words = f"weight attribute {excerpt(weight)}" if weight else "unweighted"
    return Attributes(weight or PLAIN_WEIGHT, carried, followed(way, heading, log), words)


def _heading(items: list[dict[str, str]], keys: list[str]) -> Heading:
    return Heading(keys, len(keys), [[item.get(key, "") for key in keys] for item in items])


def _no_attribute(asked: object, flag: str, keys: list[str]) -> str:
    found = ", ".join(map(excerpt, keys[:10])) or "none"
    return f"no attribute {excerpt(asked)} for {flag}; found {found}"


def _weight_attribute(
    items: list[dict[str, str]], keys: list[str], carried: str, log: InputLog
) -> str | None:
    """Which key of the edges' attributes is the weight, by the rules for a table's columns."""
    options = log.options
    if options.unweighted:
        return None
    if options.weight is not None and is_position(options.weight):
        raise ColumnDoubt("--weight takes the name of an attribute here, not a position")
    if options.weight is not None and not named(keys, str(options.weight)):
        raise ColumnDoubt(_no_attribute(options.weight, "--weight", keys))
    if options.weight is None and carried not in (options.settled or Reading()).weight_names:
        keys = [key for key in keys if key != carried]
    header = ["(source)", "(target)", *keys]
    chosen = extended(options, source=1, target=2, carried=None)
    weight = choose_columns(_heading(items, header), chosen).weight
    if weight is None:
        return None
    note_weight(log, header[weight])
    return header[weight]
