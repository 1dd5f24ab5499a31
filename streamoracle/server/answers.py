"""The reply to each question, from one version. Nothing here knows of HTTP."""

from __future__ import annotations

import math
from typing import Any

from msgspec import UNSET

from streamoracle.errors import InputError
from streamoracle.server.messages import (
    DistanceReply,
    DistancesQuestion,
    DistancesReply,
    MatrixQuestion,
    MatrixReply,
    NearestQuestion,
    NearestReply,
    Neighbour,
    PathReply,
    number,
    numbers,
)
from streamoracle.server.origins import Version


def distance(version: Version, source: str, target: str) -> DistanceReply:
    lower, upper = version.oracle.bounds(source, target)
    return DistanceReply(number(upper), number(lower), version.id)


def distances(version: Version, asked: DistancesQuestion) -> DistancesReply:
    missing = None
    if asked.missing is not UNSET:
        missing = math.nan if asked.missing is None else asked.missing
    lower, upper = version.oracle.intervals(asked.sources, asked.targets, missing=missing)
    return DistancesReply(numbers(upper), numbers(lower), version.id)


def matrix(version: Version, asked: MatrixQuestion) -> MatrixReply:
    rows = version.oracle.matrix(asked.sources, asked.targets)
    return MatrixReply(
        sources=list(map(str, asked.sources)),
        targets=list(map(str, asked.targets)),
        distances=list(map(numbers, rows)),
        version=version.id,
    )


def nearest(version: Version, asked: NearestQuestion) -> NearestReply:
    if asked.sources is UNSET:
        found = version.oracle.nearest(asked.source, asked.among, asked.n)
        entries = [Neighbour(vertex=vertex, distance=number(length)) for vertex, length in found]
        return NearestReply(source=str(asked.source), nearest=entries, version=version.id)
    vertices, lengths = version.oracle.nearest_many(asked.sources, asked.among, asked.n)
    entries = []
    for source, *row in zip(asked.sources, vertices.tolist(), lengths.tolist(), strict=True):
        reached = [each for each in zip(*row, strict=True) if each[0] is not None]
        entries += [
            Neighbour(source=str(source), vertex=vertex, distance=number(length))
            for vertex, length in reached or [(None, math.inf)]
        ]
    return NearestReply(nearest=entries, version=version.id)


def path(version: Version, source: str, target: str) -> PathReply:
    if not version.description.paths:
        raise InputError("this oracle has no routes: build it with --paths")
    route = version.oracle.route(source, target)
    return PathReply(
        source=source,
        target=target,
        distance=number(version.oracle.distance(source, target)),
        path=route.vertices,
        length=number(route.length),
        version=version.id,
    )


def info(version: Version) -> dict[str, Any]:
    return {**version.oracle.info, "version": version.id}
