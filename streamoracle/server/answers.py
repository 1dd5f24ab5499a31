"""The reply to each question, from one version. Nothing here knows of HTTP."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from msgspec import UNSET

from streamoracle.edges.batch import Distances
from streamoracle.errors import InputError
from streamoracle.oracle.query import legible
from streamoracle.oracle.questions import complete_to
from streamoracle.server.messages import (
    MAX_CARRIED,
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
from streamoracle.server.points import taking_points


def distance(version: Version, source: str, target: str) -> DistanceReply:
    lower, upper = legible(version.description, *version.oracle.bounds(source, target))
    reply = DistanceReply(number(upper), number(lower), version.id)
    if version.description.carry:
        reply.carried = number(float(version.oracle.carried([source], [target])[0]))
    return reply


@taking_points
def distances(version: Version, asked: DistancesQuestion) -> DistancesReply:
    carries = _carries(version, asked, asked.pairs)
    bounds = version.oracle.intervals(asked.sources, asked.targets, missing=_missing(asked))
    lower, upper = legible(version.description, *bounds)
    reply = DistancesReply(numbers(upper), numbers(lower), version.id)
    if carries:
        sums = version.oracle.carried(asked.sources, asked.targets, missing=_missing(asked))
        reply.carried = numbers(sums)
    return reply


@taking_points
def matrix(version: Version, asked: MatrixQuestion) -> MatrixReply:
    def rows(find: Callable[..., Distances]) -> list[Any]:
        found = find(asked.sources, asked.targets, limit=asked.limit, missing=_missing(asked))
        return list(map(numbers, found))

    carries = _carries(version, asked, asked.pairs)
    return MatrixReply(
        sources=list(map(str, asked.sources)),
        targets=list(map(str, asked.targets)),
        distances=rows(version.oracle.matrix),
        carried=rows(version.oracle.carried_matrix) if carries else UNSET,
        version=version.id,
    )


@taking_points
def nearest(version: Version, asked: NearestQuestion) -> NearestReply:
    if asked.sources is UNSET:
        found = version.oracle.nearest(asked.source, asked.among, asked.n, limit=asked.limit)
        entries = [Neighbour(vertex=vertex, distance=number(length)) for vertex, length in found]
        _add_carried(version, asked, entries)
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
    _add_carried(version, asked, entries)
    return NearestReply(nearest=entries, version=version.id)


@taking_points
def within(version: Version, asked: WithinQuestion) -> WithinReply:
    """Source by source, so that too many results are refused as soon as there are."""
    oracle, entries = version.oracle, list[Neighbour]()
    if asked.among is None and not version.description.has_exact_labels:  # it cannot search
        check_limit(len(asked.starts) * len(oracle), MAX_NEAREST_PAIRS, "pairs")
    for source in asked.starts:
        found = oracle.within(source, asked.limit, asked.among)
        check_limit(len(entries) + len(found), MAX_NEAREST_ROWS, "results")
        name = UNSET if asked.sources is UNSET else str(source)
        entries += [
            Neighbour(source=name, vertex=v, distance=number(length)) for v, length in found
        ]
    _add_carried(version, asked, entries)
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
    reply = PathReply(
        source=source,
        target=target,
        distance=number(version.oracle.distance(source, target)),
        path=route.vertices,
        length=number(route.length),
        version=version.id,
        carried=UNSET if route.carried is None else number(route.carried),
    )
    if version.description.coordinates:
        points = zip(
            *(each.tolist() for each in version.oracle.coordinates(reply.path)), strict=True
        )
        reply.coordinates = [None if math.isnan(x) else (x, y) for x, y in points]
    return reply


def info(version: Version) -> dict[str, Any]:
    return {**version.oracle.info, "version": version.id}


def _carries(version: Version, asked: DistancesQuestion | MatrixQuestion, sums: int) -> bool:
    if carries := asked.carried and version.description.carry is not None:
        check_limit(sums, MAX_CARRIED, 'carried sums (`"carried": false` asks for none)')
    return carries


def _add_carried(
    version: Version, asked: NearestQuestion | WithinQuestion, entries: list[Neighbour]
) -> None:
    """The limit on results is that on carried sums too."""
    if asked.carried and version.description.carry:
        sources = [asked.source if each.source is UNSET else each.source for each in entries]
        sums = version.oracle.carried(sources, [each.vertex for each in entries], missing=math.inf)
        for entry, total in zip(entries, sums.tolist(), strict=True):
            entry.carried = number(total)


def _missing(asked: DistancesQuestion | MatrixQuestion) -> float | None:
    if asked.missing is UNSET:
        return None
    return math.nan if asked.missing is None else asked.missing
