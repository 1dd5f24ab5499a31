"""Which columns or attributes are coordinates, and whether they are degrees."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from streamoracle.edges.points import DEGREES, PLANE, Positions, are_degrees
from streamoracle.formats.display import excerpt
from streamoracle.formats.geometry import is_geometry, is_point, other_words
from streamoracle.formats.words import words

_AXES = (  # the words for the two, and their system if they tell it
    (("lon", "lng", "long", "longitude"), ("lat", "latitude"), DEGREES),
    (("x", "xcoord"), ("y", "ycoord"), None),
    (("easting",), ("northing",), PLANE),
)


class Axes(NamedTuple):
    """Two columns, by position. A column of geometry is both."""

    x: int
    y: int
    system: str | None
    rest: tuple[str, ...]  # the other words of both names, as of `from_lon` and `from_lat`


@lru_cache(maxsize=256)
def axes_among(header: tuple[str, ...]) -> list[Axes]:
    """Longitude and latitude first, and otherwise from the left."""
    found = []
    for across, up, system in _AXES:
        xs, ys = (_by_other_words(header, spellings) for spellings in (across, up))
        found += [Axes(x, ys[rest], system, rest) for rest, x in xs.items() if rest in ys]
    return found


def geometry_axes(header: Sequence[str], values: Callable[[int], Sequence[str]]) -> list[Axes]:
    """The columns of geometry whose first value is a point."""
    return [
        Axes(at, at, None, other_words(name))
        for at, name in enumerate(header)
        if is_geometry(name) and any(map(is_point, values(at)[:1]))
    ]


def describe(axes: Axes, header: Sequence[str]) -> str:
    return " and ".join(excerpt(header[at]) for at in dict.fromkeys(axes[:2]))


def is_axis(name: str) -> bool:
    return any(_by_other_words([name], (*across, *up)) for across, up, _ in _AXES)


def _by_other_words(header: Sequence[str], spellings: Sequence[str]) -> dict[tuple[str, ...], int]:
    found: dict[tuple[str, ...], int] = {}
    for column, name in enumerate(header):
        if len(rest := tuple(w for w in words(name) if w not in spellings)) == len(words(name)) - 1:
            found.setdefault(rest, column)
    return found


def best_axes(header: Sequence[str], system: str | None = None) -> Axes | None:
    """Those that suit the `system`, if one is known, and have the plainest names."""
    return min(
        axes_among(tuple(header)),
        key=lambda axes: (not suits(axes, system), len(axes.rest)),
        default=None,
    )


def suits(axes: Axes, system: str | None) -> bool:
    return system is None or (axes.system == DEGREES) == (system == DEGREES)


def guess_system(positions: Positions, notices: list[str]) -> str:
    """Of `x` and `y`, which OSMnx uses for degrees too. In doubt, the user is told."""
    if not are_degrees(positions).all() or (positions % 1 == 0).all():
        return PLANE
    # A drawing lies around its origin, and hardly any town or country around 0°, 0°.
    if np.hypot(*positions.T).min() > np.ptp(positions, axis=0).max():
        notices.append("took x and y for degrees; name them easting and northing if they are not")
        return DEGREES
    notices.append("took x and y for a plane; name them lon and lat if they are degrees")
    return PLANE
