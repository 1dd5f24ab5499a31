"""The reply to each question, from one version. Nothing here knows of HTTP."""

from __future__ import annotations

import math
from typing import Any

from msgspec import UNSET

from streamoracle.errors import InputError
from streamoracle.oracle.query import legible
from streamoracle.oracle.questions import complete_to
from streamoracle.server.messages import (
    MAX_NEAREST_PAIRS,
    MAX_NEAREST_ROWS,
    DistanceReply,
    DistancesQuestion,
    DistancesReply,
    MatrixQuestion,
    MatrixReply,
    NearestQuestion,
    NearestReply,
    Neighbour,
    PathReply,
    WithinQuestion,
    WithinReply,
    check_limit,
    number,
    numbers,
)
from streamoracle.server.origins import Version


def distance(version: Version, source: str, target: str) -> DistanceReply:
    lower, upper = legible(version.description, *version.oracle.bounds(source, target))
    return DistanceReply(number(upper), number(lower), version.id)


def distances(version: Version, asked: DistancesQuestion) -> DistancesReply:
    bounds = version.oracle.intervals(asked.sources, asked.targets, missing=_missing(asked))
    lower, upper = legible(version.description, *bounds)
    return DistancesReply(numbers(upper), numbers(lower), version.id)


def matrix(version: Version, asked: MatrixQuestion) -> MatrixReply:
    rows = version.oracle.matrix(
        asked.sources, asked.targets, limit=asked.limit, missing=_missing(asked)
    )
    return MatrixReply(
        sources=list(map(str, asked.sources)),
        targets=list(map(str, asked.targets)),
        distances=list(map(numbers, rows)),
        version=version.id,
    )


def nearest(version: Version, asked: NearestQuestion) -> NearestReply:
    if asked.sources is UNSET:
        found = version.oracle.nearest(asked.source, asked.among, asked.n, limit=asked.limit)
        entries = [Neighbour(vertex=vertex, distance=number(length)) for vertex, length in found]
        return NearestReply(source=str(asked.source), nearest=entries, version=version.id)
    vertices, lengths = version.oracle.nearest_many(
        asked.sources, asked.among, asked.n, limit=asked.limit
    )
    entries = []
    for source, *row in zip(asked.sources, vertices.tolist(), lengths.tolist(), strict=True):
        reached = [each for each in zip(*row, strict=True) if each[0] is not None]
        entries += [
            Neighbour(source=str(source), vertex=vertex, distance=number(length))
            for vertex, length in reached or [(None, math.inf)]
        ]
    return NearestReply(nearest=entries, version=version.id)


def within(version: Version, asked: WithinQuestion) -> WithinReply:
    """Source by source, so that too many results are refused as soon as there are."""
    oracle, entries = version.oracle, list[Neighbour]()
    if asked.among is None and version.description.labelled_edges is None:  # it cannot search
        check_limit(len(asked.starts) * len(oracle), MAX_NEAREST_PAIRS, "pairs")
    for source in asked.starts:
        found = oracle.within(source, asked.limit, asked.among)
        check_limit(len(entries) + len(found), MAX_NEAREST_ROWS, "results")
        name = UNSET if asked.sources is UNSET else str(source)
        entries += [
            Neighbour(source=name, vertex=v, distance=number(length)) for v, length in found
        ]
    return WithinReply(
        source=UNSET if asked.source is UNSET else str(asked.source),
        within=entries,
        complete_to=number(complete_to(asked.limit, oracle.stretch_bound)),
        version=version.id,
    )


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


def _missing(asked: DistancesQuestion | MatrixQuestion) -> float | None:
    if asked.missing is UNSET:
        return None
    return math.nan if asked.missing is None else asked.missing
