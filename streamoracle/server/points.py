"""Points in a request's body, which stand for their nearest vertices."""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np
from msgspec import UNSET

from streamoracle.errors import InputError
from streamoracle.oracle.coordinates import REMOTE
from streamoracle.oracle.oracle import stored
from streamoracle.server.messages import (
    MAX_NEAREST_PAIRS,
    MAX_POINTS,
    Asked,
    Point,
    Snapped,
    SnapQuestion,
    SnapReply,
    check_limit,
)
from streamoracle.server.origins import Version

_FIELDS = ("source", "sources", "targets", "among")


def snap(version: Version, asked: SnapQuestion) -> SnapReply:
    found = _snapped(version, asked.points)
    return SnapReply(found.vertices, found.offsets, found.warning, version=version.id)


def taking_points(answer: Callable[[Version, Asked], Any]) -> Callable[[Version, Asked], Any]:
    """`answer` gets labels alone, and its reply says what the points were taken for."""

    @wraps(answer)
    def with_points(version: Version, asked: Asked) -> Any:
        given = {name: getattr(asked, name, None) for name in _FIELDS}
        lists = {name: each if isinstance(each, list) else [each] for name, each in given.items()}
        points = {
            name: [item for item in items if isinstance(item, tuple)]
            for name, items in lists.items()
            if tuple in set(map(type, items))
        }
        check_limit(sum(map(len, points.values())), MAX_POINTS, "points")
        snapped = {name: _snapped(version, each, f"`{name}`, ") for name, each in points.items()}
        for name, found in snapped.items():
            vertices = iter(found.vertices)
            labels = [next(vertices) if isinstance(item, tuple) else item for item in lists[name]]
            setattr(asked, name, labels[0] if name == "source" else labels)
        reply = answer(version, asked)
        reply.snapped = snapped or UNSET
        return reply

    return with_points


def _snapped(version: Version, points: list[Point], place: str = "") -> Snapped:
    if version.description.coordinates is None:
        raise InputError("this oracle has no coordinates: build it with --coordinates")
    chart = stored(version.oracle).map
    positions = np.array(points, np.float64).reshape(-1, 2)
    try:
        remote = chart.count_remote(positions)
    except InputError as error:
        raise InputError(f"{place}{error}") from None
    what = f"points more than {REMOTE / 1000:g} km from the network (are they swapped?)"
    check_limit(remote, MAX_NEAREST_PAIRS // len(chart.names), what)
    vertices, offsets = chart.snap(positions)
    labels = list(map(str, chart.names.take(vertices).tolist()))
    return Snapped(labels, offsets.tolist(), chart.far_notice(offsets) or UNSET)
