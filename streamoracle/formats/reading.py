"""How an oracle's edges were read. A build settles it, and every later change is read by it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields, replace
from typing import Any

PLAIN_WEIGHT = "weight"  # as `produce` names it, whatever the column was called

# The rules of direction.
UNDIRECTED, ARCS, BY_COLUMN, ROW_FOR_EACH_WAY, TWO_WEIGHTS = (
    "undirected",
    "arcs",
    "column",
    "row for each way",
    "two weights",
)

Column = str | int  # a name, or a position from 1 where there is no header


@dataclass(frozen=True, kw_only=True)
class Reading:
    """docs/formats.md explains the fields. Whatever is None has not been settled."""

    source: Column | None = None
    target: Column | None = None
    weight: Column | None = None
    reverse_weight: str | None = None
    direction: str | None = None
    direction_column: str | None = None
    decimal: str | None = None
    delimiter: str | None = None  # of the table that showed the decimal mark
    width: int | None = None  # of a table without a header
    weighted: bool | None = None
    ignores_weights: bool = False
    stand_ins: tuple[str, ...] = ()  # columns that have since been taken for the weight
    unused: tuple[str, ...] = ()  # columns that look like a weight or a direction, and are not

    @classmethod
    def from_json(cls, facts: Mapping[str, Any]) -> Reading:
        """Fields that a later release has added are left out."""
        known: dict[str, Any] = {
            name: tuple(value) if isinstance(value := facts[name], list) else value
            for name in (each.name for each in fields(cls))
            if name in facts
        }
        return cls(**known)

    def to_json(self) -> dict[str, Any]:
        return asdict(self) | {"stand_ins": list(self.stand_ins), "unused": list(self.unused)}

    @property
    def ends(self) -> list[Column]:
        return [] if self.source is None or self.target is None else [self.source, self.target]

    @property
    def weight_names(self) -> list[str]:
        """The columns that serve as the weight, best first. Empty if the weight had no name."""
        if not isinstance(self.weight, str):
            return []
        names = self.weight, self.weight.rpartition(".")[2], PLAIN_WEIGHT, *self.stand_ins
        return list(dict.fromkeys(names))

    def joined(self, later: Reading) -> Reading:
        """With what a later input or record has settled, where this has left it open."""
        if later in (self, _NOTHING):
            return self
        if self.weight is None and later.weight is not None:
            weighing = {name: getattr(later, name) for name in ("weight", "reverse_weight")}
            joined = replace(self, **weighing, unused=later.unused)
        elif isinstance(later.weight, str) and later.weight not in self.weight_names:
            is_named = isinstance(self.weight, str)
            joined = replace(self, stand_ins=(*self.stand_ins, later.weight)) if is_named else self
        else:
            joined = self
        if self.direction is None and self.weight is None:
            joined = replace(joined, unused=later.unused)
        if self.source is None:
            joined = replace(joined, source=later.source, target=later.target, width=later.width)
        if self.direction in (None, ARCS) and later.direction:
            column = later.direction_column
            joined = replace(joined, direction=later.direction, direction_column=column)
        if self.decimal is None and later.decimal:
            joined = replace(joined, decimal=later.decimal, delimiter=later.delimiter)
        return replace(
            joined,
            weighted=self.weighted or (self.weighted if later.weighted is None else later.weighted),
            ignores_weights=self.ignores_weights or later.ignores_weights,
        )

    def only_weight(self) -> Reading:
        """What holds for another file of the same graph, which may be from another tool."""
        weight = self.weight if self.weight_names else None
        return Reading(weight=weight, stand_ins=self.stand_ins)

    def without(self, *, ends: bool, weight: bool, decimal: bool) -> Reading:
        """Without the parts that the user's options overrule."""
        reading = replace(self, source=None, target=None) if ends else self
        if weight:
            reading = replace(reading, weight=None, reverse_weight=None, stand_ins=())
            reading = replace(reading, ignores_weights=False, weighted=None)
        return replace(reading, decimal=None, delimiter=None) if decimal else reading


_NOTHING = Reading()
