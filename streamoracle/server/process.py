"""The server's life: listen, answer until a signal comes, and drain."""

from __future__ import annotations

import asyncio
import ipaddress
import logging
import os
import signal
import sys
from contextlib import suppress

from aiohttp import web

from streamoracle.errors import StreamOracleError
from streamoracle.server.service import Service

DRAIN_SECONDS = 20.0
_GRACE_SECONDS = 0.2  # for requests that were on their way when the signal came
_SWITCH_SECONDS = 0.0005  # the event loop waits this long for the GIL after each system call
_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)

log = logging.getLogger(__name__)
# aiohttp answers what is not HTTP with 400. Without a handler, it prints a traceback as well.
logging.getLogger("aiohttp.server").addHandler(logging.NullHandler())


def serve(service: Service, host: str, port: int) -> None:
    """Return after a signal. Raise if the first version is not worth waiting for."""
    sys.setswitchinterval(_SWITCH_SECONDS)
    asyncio.run(_serve(service, host, port))


async def _serve(service: Service, host: str, port: int) -> None:
    loop = asyncio.get_running_loop()
    endings: asyncio.Queue[Exception | None] = asyncio.Queue()
    signals = [each for each in _SIGNALS if signal.getsignal(each) != signal.SIG_IGN]
    for number in signals:
        loop.add_signal_handler(number, endings.put_nowait, None)
    runner = service.runner(shutdown_seconds=DRAIN_SECONDS)
    await runner.setup()
    listener = None
    try:
        listener = await _listen(service, runner, host, port)
        service.watcher.start(lambda error: loop.call_soon_threadsafe(endings.put_nowait, error))
        if error := await endings.get():
            raise error
        for number in signals:  # a second one ends the process at once
            loop.remove_signal_handler(number)
            signal.signal(number, signal.SIG_DFL)
    finally:
        service.watcher.stop()
        if listener is not None:
            listener.close()
        with suppress(TimeoutError):
            await asyncio.wait_for(_drain(service, runner), DRAIN_SECONDS)
        service.routes.close()


async def _listen(service: Service, runner: web.AppRunner, host: str, port: int) -> asyncio.Server:
    try:
        listener = await service.listen(runner, host, port)
    except (OSError, UnicodeError) as error:
        code = getattr(error, "errno", None) or 0  # below 0 for a name that is not found
        cause = os.strerror(code) if code > 0 else error
        raise StreamOracleError(f"cannot listen on {host}:{port}: {cause}") from error
    for address, bound_port, *_ in (each.getsockname() for each in listener.sockets):
        log.info(
            f"listening on http://{f'[{address}]' if ':' in address else address}:{bound_port}"
        )
        if not (service.token or ipaddress.ip_address(address).is_loopback):
            log.warning("anyone who can reach this address may ask: set STREAMORACLE_TOKEN")
    return listener


async def _drain(service: Service, runner: web.AppRunner) -> None:
    """aiohttp's own shutdown stops reading, which would strand a body that is still arriving."""
    service.is_draining = True
    if runner.server is not None and runner.server.connections:
        log.info("finishing the requests in progress")
        await asyncio.sleep(_GRACE_SECONDS)
    while service.routes.metrics.in_progress:
        await asyncio.sleep(0.01)
    await runner.cleanup()
