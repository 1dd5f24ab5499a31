"""The application, and what every request goes through: the token, errors as JSON, metrics."""

from __future__ import annotations

import hmac
import logging
import time

from aiohttp import web
from aiohttp.typedefs import Handler
from msgspec import UNSET

from streamoracle.errors import InputError, UnknownVertexError
from streamoracle.server.messages import MAX_BODY_BYTES, ErrorReply, TooLargeError
from streamoracle.server.openapi import describe
from streamoracle.server.routes import IS_TRUSTED, VERSION, NotReadyError, Routes, json_response
from streamoracle.server.versions import Watcher

_MESSAGE_CHARACTERS = 500  # a message may quote the request
_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 503: {"Retry-After": "1"}}

log = logging.getLogger(__name__)


class Service:
    def __init__(self, watcher: Watcher, token: str | None = None) -> None:
        self.watcher, self.routes, self.token = watcher, Routes(watcher), token
        self.is_draining = False
        self.app = web.Application(middlewares=[self._handle], client_max_size=MAX_BODY_BYTES)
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
            shutdown_timeout=shutdown_seconds,
        )

    @web.middleware
    async def _handle(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        started, metrics = time.perf_counter(), self.routes.metrics
        resource = request.match_info.route.resource
        route = "other" if resource is None else resource.canonical
        request[IS_TRUSTED] = is_trusted = self._is_trusted(request)
        metrics.in_progress += 1
        try:
            if is_trusted or route == "/health":
                response = await handler(request)
            else:
                message = "send the server's token as `Authorization: Bearer TOKEN`"
                response = _error_response(request, 401, "unauthorized", message)
        except Exception as error:
            response = _explain(request, error)
        finally:
            metrics.in_progress -= 1
        metrics.record(route, response.status, time.perf_counter() - started)
        if self.is_draining:
            response.force_close()
        if request.transport is not None:
            # A reply then counts as sent only when all of it is, and a drain waits for that.
            request.transport.set_write_buffer_limits(0)
        return response

    def _is_trusted(self, request: web.Request) -> bool:
        if self.token is None:
            return True
        scheme, _, token = request.headers.get("Authorization", "").partition(" ")
        given = token.strip().encode(errors="replace")
        return scheme.lower() == "bearer" and hmac.compare_digest(given, self.token.encode())


def _explain(request: web.Request, error: Exception) -> web.Response:
    match error:
        case UnknownVertexError():
            return _error_response(request, 404, "unknown_vertex", str(error))
        case TooLargeError():
            return _error_response(request, 413, "too_large", str(error))
        case InputError():
            return _error_response(request, 400, "bad_request", str(error))
        case NotReadyError():
            return _error_response(request, 503, "not_ready", str(error))
        case web.HTTPNotFound():
            message = f"there is no route {request.path!r}; /openapi.json lists them"
            return _error_response(request, 404, "unknown_route", message)
        case web.HTTPMethodNotAllowed():
            message = f"{request.path} takes {error.headers['Allow']}, not {request.method}"
            response = _error_response(request, 405, "wrong_method", message)
            response.headers["Allow"] = error.headers["Allow"]
            return response
    log.error(f"failed on {request.method} {request.path}", exc_info=error)
    return _error_response(request, 500, "internal", "the server has failed; its log says why")


def _error_response(request: web.Request, status: int, name: str, message: str) -> web.Response:
    version = request[VERSION].id if VERSION in request else UNSET
    message = message[:_MESSAGE_CHARACTERS].encode(errors="replace").decode()
    response = json_response(ErrorReply(name, message, version), status)
    response.headers.update(_HEADERS.get(status, {}))
    return response
