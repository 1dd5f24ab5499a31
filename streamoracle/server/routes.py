"""The routes, and the threads that they run on.

A single query takes microseconds, and runs on the event loop. Other work goes to one of three
pools, so that a request waits only behind its own kind: short batches, long ones, and paths. A
single query that turns out to need a long search starts again among the paths.
"""

from __future__ import annotations

import asyncio
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, NamedTuple

import msgspec
from aiohttp import web

from streamoracle.compute.threads import available_threads
from streamoracle.errors import StreamOracleError
from streamoracle.server import answers, messages, metrics
from streamoracle.server.exchange import Exchange
from streamoracle.server.memory import Claim
from streamoracle.server.messages import Asked, PairQuery, Question
from streamoracle.server.origins import Version
from streamoracle.server.transfer import read_body
from streamoracle.server.versions import Watcher

_SHORT_BODY_BYTES = 1 << 16
_SHORT_PAIRS = 10_000
_SHORT_SUMS = 100  # pairs whose carried sums are wanted
_ARCS_A_PAIR = 100  # that a search scans in the time that a short batch takes for a pair of labels
_MOST_LONG_THREADS = 4  # each needs working memory, and spreads its kernels over all cores anyway

# Only the id, since a request outlives its reply: aiohttp keeps it until the connection's next.
VERSION_ID = web.RequestKey("version", str)
CLAIM = web.RequestKey("claim", Claim)
IS_TRUSTED = web.RequestKey("is_trusted", bool)  # it has the token, or none is needed


class NotReadyError(StreamOracleError):
    """There is no version yet."""


class Endpoint(NamedTuple):
    path: str
    summary: str
    handler: Callable[[web.Request], Awaitable[web.Response]]
    reply: Any  # the type of its JSON, or `str` for plain text
    question: type[Question] | None = None  # the body of a POST
    query: type[PairQuery] | None = None  # the parameters of a GET

    @property
    def method(self) -> str:
        return "POST" if self.question else "GET"


def json_response(reply: object, status: int = 200) -> web.Response:
    body = msgspec.json.encode(reply)
    return web.Response(body=body, status=status, content_type="application/json")


class Routes:
    def __init__(self, watcher: Watcher) -> None:
        self.metrics = metrics.Metrics(watcher)
        self._watcher = watcher
        self._short = ThreadPoolExecutor(available_threads(), "short")
        self._long = ThreadPoolExecutor(min(available_threads(), _MOST_LONG_THREADS), "long")
        self._paths = ThreadPoolExecutor(available_threads(), "paths")

    def endpoints(self) -> list[Endpoint]:
        def post(
            path: str, summary: str, answer: Any, kind: type[Question], reply: type
        ) -> Endpoint:
            return Endpoint(path, summary, partial(self._batch, kind, answer), reply, kind)

        return [
            Endpoint(
                "/distance",
                "The distance between two vertices, and a lower bound",
                self._distance,
                messages.DistanceReply,
                query=messages.DistanceQuery,
            ),
            post(
                "/distances",
                "Distances and lower bounds, pair by pair",
                answers.distances,
                messages.DistancesQuestion,
                messages.DistancesReply,
            ),
            post(
                "/matrix",
                "The distance from every source to every target",
                answers.matrix,
                messages.MatrixQuestion,
                messages.MatrixReply,
            ),
            post(
                "/nearest",
                "The vertices of a set that are closest to a source, or to each of many",
                answers.nearest,
                messages.NearestQuestion,
                messages.NearestReply,
            ),
            post(
                "/within",
                "The vertices that are at most a limit from a source, or from each of many",
                answers.within,
                messages.WithinQuestion,
                messages.WithinReply,
            ),
            post(
                "/snap",
                "The nearest vertex to each point, if the oracle has coordinates",
                answers.snap,
                messages.SnapQuestion,
                messages.SnapReply,
            ),
            Endpoint(
                "/path",
                "A route over input edges, if the oracle is exact or was built with --paths",
                self._path,
                messages.PathReply,
                query=messages.PathQuery,
            ),
            Endpoint("/info", "The oracle's parameters, size and guarantee", self._info, dict),
            Endpoint("/health", "Whether it can answer", self._health, messages.HealthReply),
            Endpoint("/metrics", "Figures for Prometheus", self._metrics, str),
            Endpoint("/", "These routes", self._routes, messages.RoutesReply),
        ]

    def close(self) -> None:
        for pool in (self._short, self._long, self._paths):
            pool.shutdown(wait=False, cancel_futures=True)

    async def _distance(self, request: web.Request) -> web.Response:
        version = self._version(request)
        asked = messages.decode_query(request.query, messages.DistanceQuery, request.path)
        if len(request.query) == 2 and (reply := answers.quick_distance(version, asked)):
            return json_response(reply)
        return await _respond_from(self._paths, partial(answers.distance, version, asked))

    async def _batch(
        self, kind: type[Asked], answer: Callable[[Exchange, Asked], object], request: web.Request
    ) -> web.Response:
        body = await read_body(request, claim := request[CLAIM])
        version = self._version(request)

        def answer_if_there_is_room() -> object:
            question = messages.decode(body, kind)  # only now: it is far larger than the body
            claim.check(question.reply_bytes)
            return answer(Exchange(version, question, claim.check), question)

        is_small = len(body) <= _SHORT_BODY_BYTES
        if is_small and (short := _if_short(messages.decode(body, kind), version)):
            exchange = Exchange(version, short, claim.check)
            return await _respond_from(self._short, partial(answer, exchange, short))
        return await _respond_from(self._long, answer_if_there_is_room)

    async def _path(self, request: web.Request) -> web.Response:
        version = self._version(request)
        asked = messages.decode_query(request.query, messages.PathQuery, request.path)
        exchange = Exchange(version, asked, request[CLAIM].check)
        return await _respond_from(self._paths, partial(answers.path, exchange, asked))

    async def _info(self, request: web.Request) -> web.Response:
        return json_response(answers.info(self._version(request)))

    async def _health(self, request: web.Request) -> web.Response:
        version, problem = self._version(request), self._problem(request)
        standing = self._watcher.standing
        reply = messages.HealthReply(
            status="ok",
            version=version.id,
            seconds_since_check=round(self._watcher.seconds_since_check, 3),
            age_seconds=round(version.age_seconds, 3),
            lag=standing.lag,
            follower_alive=standing.is_follower_alive,
        )
        if problem:
            reply.status, reply.message = "stale", problem
        elif standing.is_left_behind:
            reply.status, reply.message = "behind", "the topic has new records, and no follower"
        return json_response(reply)

    async def _routes(self, _: web.Request) -> web.Response:
        routes = {f"{each.method} {each.path}": each.summary for each in self.endpoints()}
        routes["GET /openapi.json"] = "These routes in OpenAPI 3.1, with their parameters"
        return json_response(messages.RoutesReply(routes))

    async def _metrics(self, _: web.Request) -> web.Response:
        headers = {"Content-Type": metrics.CONTENT_TYPE}
        return web.Response(body=self.metrics.text(), headers=headers)

    def _version(self, request: web.Request) -> Version:
        if (version := self._watcher.current) is None:
            raise NotReadyError(f"no oracle yet: {self._problem(request)}")
        request[VERSION_ID] = version.id
        return version

    def _problem(self, request: web.Request) -> str | None:
        """It names files and brokers, which are not for anyone who may ask for /health."""
        problem = self._watcher.problem
        return "send the token to see why" if problem and not request[IS_TRUSTED] else problem


async def _respond_from(pool: ThreadPoolExecutor, answer: Callable[[], object]) -> web.Response:
    loop = asyncio.get_running_loop()
    return await loop.run_in_executor(pool, lambda: json_response(answer()))


def _if_short(question: Asked, version: Version) -> Asked | None:
    has_sums = version.description.carry and getattr(question, "carried", False)
    cost = question.pairs * max(1.0, version.oracle.index.pair_cost / _ARCS_A_PAIR)
    is_short = cost <= (_SHORT_SUMS if has_sums else _SHORT_PAIRS)
    return question if is_short and not messages.asking(question).avoids else None
