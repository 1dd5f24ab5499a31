"""A worker process: it runs the Faust agent for whatever shard count the controller asks.

It waits for a first controller, outlives any number of runs, and starts the agent afresh when the
shard count changes, or Faust crashes or stalls. It needs nothing but the cluster.
"""

from __future__ import annotations

import asyncio
import logging
import os
import threading
import time
from collections.abc import Coroutine
from contextlib import suppress
from typing import Any, NoReturn

from streamoracle.engines.kafka.control.lease import Claim, current_claim
from streamoracle.engines.kafka.worker.agent import ShardAgent
from streamoracle.engines.kafka.worker.status import WorkerSetup
from streamoracle.errors import BrokerError
from streamoracle.kafka.client import permissions, topics
from streamoracle.kafka.client.address import Address
from streamoracle.kafka.client.connection import Connection
from streamoracle.kafka.client.faults import DeniedError

_LOOK_SECONDS = 0.5
_STALLED_LOOKS = 40  # in a row, answered by the cluster, in which Faust has not got on
_REST_SECONDS = 1.0  # between agents
_STOP_SECONDS = 5.0
_log = logging.getLogger(__name__)


def serve_and_exit(address: Address, stop: threading.Event, setup: WorkerSetup) -> NoReturn:
    """`serve` as a whole process, which waits for neither a running kernel nor an absent broker."""

    def exit_soon_after_stop() -> None:
        stop.wait()
        time.sleep(_STOP_SECONDS)
        os._exit(0)

    # Faust's consumer thread ends with a traceback if it is stopped while the broker is away.
    threading.excepthook = lambda ended: _log.info("a thread failed", exc_info=ended.exc_value)
    threading.Thread(target=exit_soon_after_stop, daemon=True).start()
    serve(address, stop, setup)
    os._exit(0)


def serve(address: Address, stop: threading.Event, setup: WorkerSetup) -> None:
    """Work until `stop` is set. A missing permission is an error, as is no cluster at the start."""
    with Connection(address) as connection:
        known = [topics.topic(role, address.topic).name for role in ("edges", "controller")]
        permissions.require(connection, {name: [permissions.READ] for name in known})
        setup.on_notice(f"waiting for work on {address}")
        while not stop.is_set():
            claim = None
            setup.status.pulse.beat()
            try:
                if claim := _claim_to_serve(connection):
                    permissions.require_for(connection, ["worker"], claim.shards)
                    asyncio.run(_serve_shards(address, claim, stop, setup))
            except DeniedError:
                raise
            except BrokerError as error:
                setup.on_notice(str(error))
            stop.wait(_REST_SECONDS if claim else _LOOK_SECONDS)


def _claim_to_serve(connection: Connection) -> Claim | None:
    claim = current_claim(connection)
    if claim is None or not claim.shards:
        return None
    # The controller creates this topic last. Faust would have the broker create it wrongly.
    return claim if connection.partition_count(_commands(connection, claim)) else None


async def _serve_shards(
    address: Address, claim: Claim, stop: threading.Event, setup: WorkerSetup
) -> None:
    # The controller decides how long an outage may last. Closing ends the shards' requests.
    with Connection(address, setup.on_notice, patient=True) as connection:
        agent = ShardAgent(connection, claim.shards, setup)
        agent.epoch = claim.epoch
        if cause := await _run_agent(agent, _watch(connection, agent, claim), stop):
            setup.on_notice(f"starting the agent again: {cause}")


async def _run_agent(
    agent: ShardAgent, watch: Coroutine[Any, Any, str | None], stop: threading.Event
) -> str | None:
    """Until `stop` or the end of `watch`. Returns the fault, if one has ended it."""
    starting = asyncio.ensure_future(agent.app.start())
    heartbeats = asyncio.ensure_future(agent.send_heartbeats())
    watching = asyncio.ensure_future(watch)
    try:
        while not (stop.is_set() or watching.done()):
            await asyncio.sleep(0.05)
            if agent.app.crashed or (starting.done() and starting.exception()):
                return repr(agent.app.crash_reason or starting.exception())
        return watching.result() if watching.done() else None
    finally:
        for task in (heartbeats, watching):
            task.cancel()
        agent.abandon_all()
        with suppress(TimeoutError):
            await asyncio.wait_for(agent.app.stop(), _STOP_SECONDS)


async def _watch(connection: Connection, agent: ShardAgent, served: Claim) -> str | None:
    """Until other shards are wanted, or the agent has a fault that it would not get over."""
    name = _commands(connection, served)
    first = await asyncio.to_thread(connection.extent, name)
    backlog, stalled = None, 0
    while stalled < _STALLED_LOOKS:
        await asyncio.sleep(_LOOK_SECONDS)
        claim = await asyncio.to_thread(current_claim, connection)
        commands = await asyncio.to_thread(connection.extent, name)
        if claim is None or claim.shards != served.shards or commands.id != first.id:
            return None
        agent.epoch = max(agent.epoch, claim.epoch)
        earlier, backlog = backlog, agent.backlog(commands.spans)
        stalled = stalled + 1 if backlog is not None and backlog == earlier else 0
    return "Faust has stalled"


def _commands(connection: Connection, claim: Claim) -> str:
    return topics.topic("commands", connection.address.topic, claim.shards).name
