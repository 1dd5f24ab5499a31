"""The reply to each question, from one version. Nothing here knows of HTTP."""

from __future__ import annotations

import math
from collections.abc import Iterable
from itertools import repeat
from typing import Any

from msgspec import UNSET, structs

from streamoracle.errors import InputError
from streamoracle.index.sketch_query import round_lower_bound
from streamoracle.queries.answers import Answers, carries
from streamoracle.queries.asking import Asking, check_limit
from streamoracle.queries.avoiding import avoid_notice
from streamoracle.queries.matrix import matrix as ask_matrix
from streamoracle.queries.nearest import nearest as ask_nearest
from streamoracle.queries.pairs import pairs
from streamoracle.queries.places import Places, named
from streamoracle.queries.routes import FoundRoute, route, routes
from streamoracle.queries.within import within as ask_within
from streamoracle.server.exchange import Exchange
from streamoracle.server.messages import (
    MAX_CARRIED,
    MAX_NEAREST_PAIRS,
    MAX_NEAREST_ROWS,
    DistanceQuery,
    DistanceReply,
    DistancesQuestion,
    DistancesReply,
    MatrixQuestion,
    MatrixReply,
    NearestQuestion,
    NearestReply,
    Neighbour,
    PathQuery,
    PathReply,
    RouteReply,
    SnapQuestion,
    SnapReply,
    WithinQuestion,
    WithinReply,
    asking,
    number,
    numbers,
)
from streamoracle.server.origins import Version


def quick_distance(version: Version, asked: DistanceQuery) -> DistanceReply | None:
    """Answer a question that has no options, unless it would hold up the event loop."""
    if version.description.carry is not None:
        return None
    if (bounds := version.single_pairs.bounds_quickly(asked.source, asked.target)) is None:
        return None
    lower, upper = round_lower_bound(version.description, *bounds)
    return DistanceReply(number(upper), number(lower), version.id)


def distance(version: Version, asked: DistanceQuery) -> DistanceReply:
    oracle, ask = version.oracle, asking(asked)
    bounds = version.single_pairs.bounds(asked.source, asked.target, ask)
    lower, upper = round_lower_bound(oracle.description, *bounds)
    reply = DistanceReply(number(upper), number(lower), version.id)
    reply.warning = avoid_notice(oracle, ask) or UNSET
    if carries(oracle, ask):
        source, target = (named(oracle, [end], ask) for end in (asked.source, asked.target))
        sums = pairs(oracle, source, target, ask).carried
        reply.carried = UNSET if sums is None else number(float(sums[0]))
    return reply


def distances(exchange: Exchange, asked: DistancesQuestion) -> DistancesReply:
    found = pairs(exchange.oracle, *_both_ends(exchange, asked), exchange.ask)
    lower, upper = round_lower_bound(exchange.oracle.description, found.lower, found.upper)
    sums = UNSET if found.carried is None else numbers(found.carried)
    warning = avoid_notice(exchange.oracle, exchange.ask) or UNSET
    return DistancesReply(
        numbers(upper), numbers(lower), exchange.version, sums, exchange.snapped, warning
    )


def matrix(exchange: Exchange, asked: MatrixQuestion) -> MatrixReply:
    sources, targets = _both_ends(exchange, asked)
    ends = exchange.given_names(sources), exchange.given_names(targets)
    ((cells, sums),) = ask_matrix(exchange.oracle, sources, targets, exchange.ask)
    carried = UNSET if sums is None else list(map(numbers, sums))
    return MatrixReply(
        *ends, list(map(numbers, cells)), exchange.version, carried, exchange.snapped
    )


def nearest(exchange: Exchange, asked: NearestQuestion) -> NearestReply:
    sources, among = _sources(exchange, asked), exchange.places("among", asked.among)
    blocks = ask_nearest(exchange.oracle, [sources], among, asked.n, exchange.ask)
    return NearestReply(
        source=exchange.given_names(sources)[0] if asked.sources is UNSET else UNSET,
        nearest=_neighbours(exchange, blocks, with_source=asked.sources is not UNSET),
        version=exchange.version,
        snapped=exchange.snapped,
    )


def within(exchange: Exchange, asked: WithinQuestion) -> WithinReply:
    oracle, ask, sources = exchange.oracle, exchange.ask, _sources(exchange, asked)
    among = None if asked.among is None else exchange.places("among", asked.among)
    if among is None and not oracle.description.has_exact_labels:  # it cannot search
        check_limit(sources.size * len(oracle.names), MAX_NEAREST_PAIRS, "pairs")
    blocks = ask_within(oracle, sources, among, ask, most=MAX_NEAREST_ROWS)
    return WithinReply(
        source=exchange.given_names(sources)[0] if asked.sources is UNSET else UNSET,
        within=_neighbours(exchange, blocks, with_source=asked.sources is not UNSET),
        complete_to=number(ask.complete_to(oracle.description.stretch_bound)),
        version=exchange.version,
        snapped=exchange.snapped,
    )


def snap(exchange: Exchange, asked: SnapQuestion) -> SnapReply:
    found = exchange.snap(asked.points)
    return SnapReply(found.vertices, found.offsets, found.warning, version=exchange.version)


def path(exchange: Exchange, asked: PathQuery) -> PathReply:
    oracle = exchange.oracle
    if not oracle.description.paths:
        raise InputError("this oracle has no routes: build it with --paths")
    source, target = oracle.names.find(asked.source), oracle.names.find(asked.target)
    every = [] if asked.n is None else routes(oracle, source, target, asked.n, exchange.ask)
    first = every[0] if every else route(oracle, source, target, exchange.ask)
    return PathReply(
        *structs.astuple(_route_reply(exchange, first)),
        source=asked.source,
        target=asked.target,
        distance=number(first.answer),
        version=exchange.version,
        routes=UNSET if asked.n is None else [_route_reply(exchange, each) for each in every],
        warning=avoid_notice(oracle, exchange.ask) or UNSET,
    )


def _route_reply(exchange: Exchange, found: FoundRoute) -> RouteReply:
    reply = RouteReply(exchange.names(found.vertices), number(found.length))
    if found.carried is not None:
        reply.carried = number(found.carried)
    if exchange.oracle.description.coordinates:
        points = exchange.oracle.map.positions(found.vertices).tolist()
        reply.coordinates = [None if math.isnan(x) else (x, y) for x, y in points]
    return reply


def info(version: Version) -> dict[str, Any]:
    return {**version.oracle.info, "version": version.id}


def warm(version: Version) -> None:
    """Load or compile the kernels of every route, for labels as text and as numbers."""
    oracle, ask = version.oracle, Asking(limit=0, missing=math.nan)
    named(oracle, [0, len(oracle.names) + 1], ask)
    places = named(oracle, [oracle.names[0]] * 2, ask)
    pairs(oracle, places, places, ask)
    list(ask_nearest(oracle, [places], places, 1, ask))
    if oracle.description.has_exact_labels:
        list(ask_within(oracle, places, None, ask))
    if oracle.description.paths:
        route(oracle, 0, 0, ask)
    if oracle.description.coordinates and len((chart := oracle.map).placed):
        chart.far_notice(chart.snap(chart.positions(chart.placed[:1]))[1])


def _both_ends(
    exchange: Exchange, asked: DistancesQuestion | MatrixQuestion
) -> tuple[Places, Places]:
    if carries(exchange.oracle, exchange.ask):
        check_limit(asked.pairs, MAX_CARRIED, 'carried sums (`"carried": false` asks for none)')
    return exchange.places("sources", asked.sources), exchange.places("targets", asked.targets)


def _sources(exchange: Exchange, asked: NearestQuestion | WithinQuestion) -> Places:
    if asked.source is UNSET:
        return exchange.places("sources", asked.sources or [])
    return exchange.places("source", [asked.source])


def _neighbours(
    exchange: Exchange, blocks: Iterable[Answers], with_source: bool
) -> list[Neighbour]:
    entries = []
    for found in blocks if with_source else map(Answers.of_one_source, blocks):
        sources = (
            exchange.given_names(found.sources, found.source_rows) if with_source else repeat(UNSET)
        )
        sums: Iterable[Any] = (
            repeat(UNSET) if found.carried is None else map(number, found.carried.tolist())
        )
        rows = zip(
            exchange.names(found.vertices), found.distances.tolist(), sources, sums, strict=False
        )
        entries += [
            Neighbour(source=source, vertex=vertex, distance=number(length), carried=total)
            for vertex, length, source, total in rows
        ]
    return entries
