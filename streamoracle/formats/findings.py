"""What the reading of one input has found. Parsers add to it, and their caller reads it."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from streamoracle.formats.arrow import Mask
from streamoracle.formats.display import counted, excerpt
from streamoracle.formats.node_points import NodePoints
from streamoracle.formats.reading import Reading


@dataclass
class Weightless:
    """The edges that lack the weight which others have."""

    edges: int = 0  # with a weight or not
    count: int = 0
    first: str = ""
    name: str = "weight"

    def add(self, is_missing: Mask, lines: NDArray[Any], name: str = "weight") -> None:
        self.name = name
        self.edges += len(is_missing)
        self.count += int(is_missing.sum())
        if self.count and not self.first:
            self.first = f"on line {lines[is_missing.argmax()]}"


@dataclass
class Findings:
    reading: Reading = field(default_factory=Reading)
    unit: str = "line"  # what the places of the latest edges are counted in
    is_directed: bool | None = None  # as the input declares
    direction_sign: str | None = None  # of a direction that was ignored
    is_bipartite: bool = False  # the input says so itself
    sides: str = ""  # the two ends, if their names suggest two id spaces
    carried_name: str = ""
    has_node_attributes: bool = False  # which --label-by could name
    node_points: NodePoints = field(default_factory=NodePoints)
    weightless: Weightless = field(default_factory=Weightless)
    has_stand_ins: bool = False  # for bytes that could not be decoded
    skipped_rows: int = 0
    first_skipped: str = ""
    details: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    tallies: Counter[tuple[str, str]] = field(default_factory=Counter)  # by message and unit
    checks: set[str] = field(default_factory=set)  # those that are made once, and have been

    @property
    def description(self) -> str:
        ignored = "" if self.direction_sign is None else "; direction ignored"
        return "; ".join(self.details) + ignored

    @property
    def notices(self) -> list[str]:
        notices = self.remarks + [
            message.format(counted(rows, unit)) for (message, unit), rows in self.tallies.items()
        ]
        if 0 < (lack := self.weightless).count < lack.edges:
            notices.append(
                f"edges without {excerpt(lack.name)} weigh 1: {lack.count:,} of {lack.edges:,}, "
                f"the first {lack.first}"
            )
        if self.skipped_rows:
            skipped = counted(self.skipped_rows, "bad row")
            notices.append(f"skipped {skipped}, the first at {self.first_skipped}")
        return notices
