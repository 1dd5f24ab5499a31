"""The coordinates that an oracle stores."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from streamoracle.edges.names import VertexNames
from streamoracle.edges.points import Points, Positions

if TYPE_CHECKING:
    from streamoracle.edges.bundle import Arrays


class Coordinates:
    """Positions under names of their own, which need not be vertices yet."""

    def __init__(self, names: VertexNames, positions: Positions, system: str) -> None:
        self.names, self.positions, self.system = names, positions, system

    @classmethod
    def of(cls, tables: list[Points]) -> Coordinates:
        """Join tables that are in one system. A later table overrides an earlier one."""
        names = VertexNames.of(each.labels for each in tables)
        positions = np.empty((len(names), 2))
        for each in tables:
            positions[names.find_all(each.labels)] = each.positions
        return cls(names, positions, tables[-1].system)

    @classmethod
    def from_arrays(cls, arrays: Arrays, system: str) -> Coordinates:
        names = VertexNames.from_arrays(arrays, "point_label")
        return cls(names, arrays["point_positions"].reshape(len(names), 2), system)

    def to_arrays(self) -> Arrays:
        return self.names.to_arrays("point_label") | {"point_positions": self.positions.ravel()}

    def points(self) -> Points:
        return Points(self.names.column(), self.positions, self.system)
