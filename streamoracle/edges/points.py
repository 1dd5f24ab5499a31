"""Where vertices lie, as a reader yields it."""

from __future__ import annotations

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from streamoracle.edges.batch import LabelColumn

DEGREES, PLANE = "degrees", "plane"  # a plane that is known by its code goes by that: EPSG:32631

Positions: TypeAlias = NDArray[np.float64]  # a row of x and y, or of longitude and latitude, each


class Points(NamedTuple):
    labels: LabelColumn
    positions: Positions
    system: str


def are_unknown(positions: Positions) -> NDArray[np.bool_]:
    return np.isnan(positions[:, 0]) | np.isnan(positions[:, 1])


def are_degrees(positions: Positions) -> NDArray[np.bool_]:
    """Longitudes may also run from 0 to 360."""
    longitudes, latitudes = positions.T
    return (longitudes >= -180) & (longitudes <= 360) & (np.abs(latitudes) <= 90)


def position_faults(positions: Positions, system: str) -> NDArray[np.bool_]:
    """The rows that are no point in this system. The limit keeps squared distances finite."""
    return ~(are_degrees(positions) if system == DEGREES else np.abs(positions).max(1) < 1e150)


def position_fault(position: Positions, system: str) -> str:
    shown = "({:.10g}, {:.10g})".format(*position)
    if system != DEGREES or not np.isfinite(position).all():
        return f"{shown} is not a point: it takes two finite numbers"
    return f"{shown} is no longitude and latitude in degrees, but may be swapped, or projected"
