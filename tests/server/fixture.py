"""The fixture `start`, which serves an oracle from this process."""

import asyncio
import threading

import pytest

from streamoracle.server.service import Service
from streamoracle.server.versions import Watcher
from tests.broker.base import HOST, free_port
from tests.server.helpers import Client


@pytest.fixture
def start(monkeypatch):
    """Serve on a thread of this process, which saves starting Python and Numba again."""
    monkeypatch.setattr("streamoracle.server.versions.RETRY_SECONDS", 0.01)
    loop, running = asyncio.new_event_loop(), []
    thread = threading.Thread(target=loop.run_forever)
    thread.start()

    def run(coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, loop).result()

    async def listen(service, port):
        runner = service.runner(shutdown_seconds=1)
        await runner.setup()
        running.append((service, runner, await service.listen(runner, HOST, port)))

    def start(place, token=None, *, wait=True):
        service, client = Service(Watcher(str(place)), token), Client(free_port())
        run(listen(service, client.port))
        service.watcher.start(on_fatal=print)
        if wait:
            client.await_health(status="ok")
        return client

    yield start
    for service, runner, listener in running:
        loop.call_soon_threadsafe(listener.close)
        service.watcher.stop()
        run(runner.cleanup())
        service.routes.close()
    loop.call_soon_threadsafe(loop.stop)
    thread.join()
    loop.close()
