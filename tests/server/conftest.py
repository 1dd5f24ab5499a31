import asyncio
import threading

import pytest

from streamoracle.server.service import Service
from streamoracle.server.versions import Watcher
from tests.broker.base import HOST, free_port
from tests.server.helpers import Client
from tests.support import random_graph


@pytest.fixture(scope="session")
def graph():
    """Of several components."""
    return random_graph(3, 60, 70)


@pytest.fixture(scope="session")
def oracle(graph):
    return graph.build(paths=True)


@pytest.fixture
def file(oracle, tmp_path):
    oracle.save(path := tmp_path / "served.oracle")
    return path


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


@pytest.fixture
def client(start, file):
    return start(file)
