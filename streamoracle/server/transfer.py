"""Reading a body and sending a reply, in pieces that count against the bound on memory.

aiohttp keeps a connection's last request and response until its next, so neither is given the
bytes to keep.
"""

from __future__ import annotations

import asyncio
from contextlib import suppress

from aiohttp import web

from streamoracle.errors import InputError
from streamoracle.queries.asking import TooLargeError, check_limit
from streamoracle.server import connections
from streamoracle.server.memory import Claim
from streamoracle.server.messages import MAX_BODY_BYTES

BODY_SECONDS = 60.0
WHOLE_BYTES = 1 << 16  # a longer reply goes in pieces
_PIECE_BYTES = 1 << 18


class StalledBodyError(InputError):
    """A body that has stopped coming, or comes too slowly."""


async def read_body(request: web.Request, claim: Claim) -> bytearray:
    """A body that is announced as too large is refused before any of it is read."""
    check_limit(request.content_length or 0, MAX_BODY_BYTES, "bytes")
    if request.headers.get("Content-Encoding", "identity").lower() != "identity":
        raise InputError("send the request's body uncompressed")
    claim.check(request.content_length or 0)
    body, clock = bytearray(), asyncio.get_running_loop().time
    end = clock() + BODY_SECONDS
    try:
        while not request.content.at_eof():
            async with asyncio.timeout_at(min(end, clock() + connections.STALL_SECONDS)):
                body += await request.content.readany()
            if len(body) > MAX_BODY_BYTES:
                raise TooLargeError(f"the body is over the limit of {MAX_BODY_BYTES:,} bytes")
            claim.hold(len(body))
    except web.RequestPayloadError as error:
        raise InputError(f"cannot read the request's body: {error}") from error
    except TimeoutError as error:
        raise StalledBodyError(
            f"the request's body did not arrive in {BODY_SECONDS:g} s, "
            f"or paused for {connections.STALL_SECONDS:g} s"
        ) from error
    return body


async def send_in_pieces(request: web.Request, whole: web.Response) -> web.StreamResponse:
    """Each piece waits for the one before, so the client has a new deadline for each."""
    assert isinstance(whole.body, bytes)
    body, response = memoryview(whole.body), web.StreamResponse(headers=whole.headers)
    response.content_length = len(body)
    if whole.keep_alive is False:
        response.force_close()
    with suppress(ConnectionError):  # the client has gone
        await response.prepare(request)
        for first in range(0, 0 if request.method == "HEAD" else len(body), _PIECE_BYTES):
            await response.write(body[first : first + _PIECE_BYTES])
            await request.writer.drain()
    return response
