"""The application, and what every request goes through: token, memory, errors, metrics."""

from __future__ import annotations

import asyncio
import hmac
import logging
import time
import traceback
from typing import cast

from aiohttp import web
from aiohttp.typedefs import Handler
from msgspec import UNSET

from streamoracle.errors import InputError, OptionError, UnknownVertexError
from streamoracle.queries.asking import TooLargeError
from streamoracle.server.connections import Connection
from streamoracle.server.memory import BusyError, Claim
from streamoracle.server.messages import ErrorReply
from streamoracle.server.openapi import describe
from streamoracle.server.routes import (
    CLAIM,
    IS_TRUSTED,
    VERSION_ID,
    NotReadyError,
    Routes,
    json_response,
)
from streamoracle.server.transfer import WHOLE_BYTES, StalledBodyError, send_in_pieces
from streamoracle.server.versions import Watcher

_IDLE_SECONDS = 75.0  # between requests; proxies keep an idle connection for 60 s
_MESSAGE_CHARACTERS = 500  # a message may quote the request
_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 503: {"Retry-After": "1"}}

log = logging.getLogger(__name__)


class Service:
    def __init__(self, watcher: Watcher, token: str | None = None) -> None:
        self.watcher, self.routes, self.token = watcher, Routes(watcher), token
        self.is_draining = False
        self.app = web.Application(middlewares=[self._handle])
        endpoints = self.routes.endpoints()
        description = describe(endpoints, needs_token=token is not None)

        async def openapi(_: web.Request) -> web.Response:
            return json_response(description)

        self.app.add_routes(web.route(each.method, each.path, each.handler) for each in endpoints)
        self.app.router.add_get("/openapi.json", openapi)

    def runner(self, shutdown_seconds: float) -> web.AppRunner:
        return web.AppRunner(
            self.app,
            access_log=None,
            auto_decompress=False,
            handler_cancellation=True,  # work that still waits for a thread goes with its client
            keepalive_timeout=_IDLE_SECONDS,
            shutdown_timeout=shutdown_seconds,
        )

    async def listen(self, runner: web.AppRunner, host: str, port: int) -> asyncio.Server:
        """`runner` must have been set up."""
        http, on_stall = runner.server, self.routes.metrics.record_stall
        assert http is not None
        loop = asyncio.get_running_loop()
        return await loop.create_server(
            lambda: Connection(http(), on_stall), host, port, backlog=1024
        )

    @web.middleware
    async def _handle(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        if request.transport is None:
            raise asyncio.CancelledError  # the client has gone
        connection = cast(Connection, request.transport.get_protocol())
        metrics = self.routes.metrics
        request[CLAIM] = claim = Claim(metrics.memory)
        connection.begin_request()
        metrics.in_progress += 1
        try:
            response = await self._respond(request, handler)
            if self.is_draining or not request.content.is_eof():
                response.force_close()
            if _size(response) <= WHOLE_BYTES:
                return response
            return await send_in_pieces(request, response)
        except asyncio.CancelledError as error:
            _let_go(error)
            raise
        finally:
            metrics.in_progress -= 1
            connection.end_request()
            claim.hold(0)

    async def _respond(self, request: web.Request, handler: Handler) -> web.Response:
        started, metrics = time.perf_counter(), self.routes.metrics
        resource = request.match_info.route.resource
        route = "other" if resource is None else resource.canonical
        request[IS_TRUSTED] = is_trusted = self._is_trusted(request)
        try:
            if is_trusted or route == "/health":
                response = cast(web.Response, await handler(request))
                request[CLAIM].hold(size if (size := _size(response)) > WHOLE_BYTES else 0)
            else:
                message = "send the server's token as `Authorization: Bearer TOKEN`"
                response = _error_response(request, 401, "unauthorized", message)
        except Exception as error:
            if isinstance(error, StalledBodyError):
                metrics.record_stall("body")
            response = _explain(request, error)
            _let_go(error)
        metrics.record(route, response.status, time.perf_counter() - started)
        return response

    def _is_trusted(self, request: web.Request) -> bool:
        if self.token is None:
            return True
        scheme, _, token = request.headers.get("Authorization", "").partition(" ")
        given = token.strip().encode(errors="replace")
        return scheme.lower() == "bearer" and hmac.compare_digest(given, self.token.encode())


def _size(response: web.Response) -> int:
    return len(response.body) if isinstance(response.body, bytes) else 0


def _let_go(error: BaseException | None) -> None:
    """An error and its frames form a cycle, which would keep a version and a body alive."""
    while error is not None:
        traceback.clear_frames(error.__traceback__)
        error.__traceback__, error = None, error.__context__


def _explain(request: web.Request, error: Exception) -> web.Response:
    match error:
        case UnknownVertexError():
            return _error_response(request, 404, "unknown_vertex", str(error))
        case TooLargeError():
            return _error_response(request, 413, "too_large", str(error))
        case InputError() | OptionError():
            return _error_response(request, 400, "bad_request", str(error))
        case NotReadyError():
            return _error_response(request, 503, "not_ready", str(error))
        case BusyError():
            return _error_response(request, 503, "busy", str(error))
        case web.HTTPNotFound():
            message = f"there is no route {request.path!r}; / and /openapi.json list them"
            return _error_response(request, 404, "unknown_route", message)
        case web.HTTPMethodNotAllowed():
            message = f"{request.path} takes {error.headers['Allow']}, not {request.method}"
            response = _error_response(request, 405, "wrong_method", message)
            response.headers["Allow"] = error.headers["Allow"]
            return response
    log.error(f"failed on {request.method} {request.path}", exc_info=error)
    return _error_response(request, 500, "internal", "the server has failed; its log says why")


def _error_response(request: web.Request, status: int, name: str, message: str) -> web.Response:
    version = request.get(VERSION_ID, UNSET)
    message = message[:_MESSAGE_CHARACTERS].encode(errors="replace").decode()
    response = json_response(ErrorReply(name, message, version), status)
    response.headers.update(_HEADERS.get(status, {}))
    return response
