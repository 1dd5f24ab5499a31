"""Dropping a client that stalls in its headers, or stops reading its reply.

aiohttp has no deadline for either. So a `Connection` stands between each socket and aiohttp's
protocol, passes everything on, and keeps a timer running while it is the client's turn.
"""

from __future__ import annotations

import asyncio
import socket
import struct
from collections.abc import Callable
from contextlib import suppress
from typing import cast

STALL_SECONDS = 10.0
_RESET_ON_CLOSE = struct.pack("ii", 1, 0)  # else the system keeps the unsent bytes for minutes


class Connection(asyncio.Protocol):
    def __init__(self, http: asyncio.Protocol, on_stall: Callable[[str], object]) -> None:
        """`on_stall` is told where the client stalled: in "headers" or "reply"."""
        self._http, self._on_stall = http, on_stall
        self._timers: dict[str, asyncio.TimerHandle] = {}
        self._is_in_request = False

    def begin_request(self) -> None:
        self._is_in_request = True
        self._stop_waiting("headers")

    def end_request(self) -> None:
        self._is_in_request = False

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        # Any unsent byte then pauses writing, so a reply ends only when all of it is sent.
        self._transport.set_write_buffer_limits(0)
        self._wait_for("headers")
        self._http.connection_made(transport)

    def data_received(self, data: bytes) -> None:
        if not self._is_in_request:
            self._wait_for("headers")
        self._http.data_received(data)

    def eof_received(self) -> bool | None:
        return self._http.eof_received()

    def pause_writing(self) -> None:
        self._wait_for("reply")
        self._http.pause_writing()

    def resume_writing(self) -> None:
        self._stop_waiting("reply")
        self._http.resume_writing()

    def connection_lost(self, exc: Exception | None) -> None:
        for part in list(self._timers):
            self._stop_waiting(part)
        self._http.connection_lost(exc)

    def _wait_for(self, part: str) -> None:
        if part not in self._timers:
            loop = asyncio.get_running_loop()
            self._timers[part] = loop.call_later(STALL_SECONDS, self._drop, part)

    def _stop_waiting(self, part: str) -> None:
        if timer := self._timers.pop(part, None):
            timer.cancel()

    def _drop(self, part: str) -> None:
        self._on_stall(part)
        with suppress(OSError):
            link = self._transport.get_extra_info("socket")
            link.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _RESET_ON_CLOSE)
        self._transport.abort()
