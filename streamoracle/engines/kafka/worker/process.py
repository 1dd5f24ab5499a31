"""A worker process: it runs the Faust agent for whatever shard count the controller asks.

It waits for a first controller, outlives any number of runs, and starts the agent afresh when the
shard count changes or Faust crashes. It needs nothing but the cluster.
"""

from __future__ import annotations

import asyncio
import logging
import os
import threading
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from tempfile import TemporaryDirectory
from typing import NoReturn

from streamoracle.engines.kafka.client import topics
from streamoracle.engines.kafka.client.address import Address
from streamoracle.engines.kafka.client.connection import Connection
from streamoracle.engines.kafka.client.faults import OutageError
from streamoracle.engines.kafka.control.lease import current_claim
from streamoracle.engines.kafka.worker.agent import ShardAgent
from streamoracle.errors import BrokerError

_LOOK_SECONDS = 0.5
_REST_SECONDS = 1.0  # between agents; also lets `clean` finish before its topic is read again
_STOP_SECONDS = 5.0
_log = logging.getLogger(__name__)


def serve_and_exit(
    address: Address, stop: threading.Event, threads: int | None, on_notice: Callable[[str], None]
) -> NoReturn:
    """`serve` as a whole process, which waits for neither a running kernel nor an absent broker."""

    def exit_soon_after_stop() -> None:
        stop.wait()
        time.sleep(_STOP_SECONDS)
        os._exit(0)

    # Faust's consumer thread ends with a traceback if it is stopped while the broker is away.
    threading.excepthook = lambda ended: _log.info("a thread failed", exc_info=ended.exc_value)
    threading.Thread(target=exit_soon_after_stop, daemon=True).start()
    serve(address, stop, threads, on_notice)
    os._exit(0)


def serve(
    address: Address,
    stop: threading.Event,
    threads: int | None = None,
    on_notice: Callable[[str], None] = lambda text: None,
) -> None:
    """Work until `stop` is set. A cluster that cannot be reached at the start is an error."""
    with Connection(address) as connection:
        on_notice(f"waiting for work on {address}")
        while not stop.is_set():
            shards = _shards_wanted(connection, otherwise=0)
            connection.release_topics()
            try:
                if shards:
                    asyncio.run(_serve_shards(address, shards, stop, threads, on_notice))
            except BrokerError as error:
                on_notice(str(error))
            stop.wait(_REST_SECONDS if shards else _LOOK_SECONDS)


def _shards_wanted(connection: Connection, otherwise: int) -> int:
    try:
        claim = current_claim(connection)
        if claim is None or not claim.shards:
            return 0
        # The controller creates this topic last. Faust would have the broker create it wrongly.
        commands = topics.topic("commands", connection.address.topic, claim.shards)
        return claim.shards if connection.partition_count(commands.name) else 0
    except OutageError as error:
        _log.warning("%s", error)
        return otherwise


async def _serve_shards(
    address: Address,
    shards: int,
    stop: threading.Event,
    threads: int | None,
    on_notice: Callable[[str], None],
) -> None:
    # A connection of its own, because a client that has used a topic never forgets it.
    with Connection(address) as connection, TemporaryDirectory(prefix="streamoracle-") as folder:
        agent = ShardAgent(connection, shards, folder, threads, on_notice)
        if cause := await _run_agent(agent, _await_change(connection, shards), stop):
            on_notice(f"starting the agent again after {cause!r}")


async def _run_agent(
    agent: ShardAgent, change: Awaitable[None], stop: threading.Event
) -> BaseException | None:
    """Until `stop` or `change`. Returns the cause if it crashes first."""
    starting = asyncio.ensure_future(agent.app.start())
    heartbeats = asyncio.ensure_future(agent.send_heartbeats())
    looking = asyncio.ensure_future(change)
    try:
        while not (stop.is_set() or looking.done() or agent.app.crashed):
            await asyncio.sleep(0.05)
            if starting.done() and starting.exception():
                return starting.exception()
        return agent.app.crash_reason
    finally:
        for task in (heartbeats, looking):
            task.cancel()
        agent.abandon_all()
        with suppress(TimeoutError):
            await asyncio.wait_for(agent.app.stop(), _STOP_SECONDS)


async def _await_change(connection: Connection, shards: int) -> None:
    while await asyncio.to_thread(_shards_wanted, connection, shards) == shards:
        await asyncio.sleep(_LOOK_SECONDS)
