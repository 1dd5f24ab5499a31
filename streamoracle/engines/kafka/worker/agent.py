"""The Faust application: one agent on the commands topic, and the table of checkpoints.

Faust gives each partition of the commands topic, and the same partition of the changelog, to one
worker. A partition is a shard. The agent hands each command to that shard's thread and returns
at once, so a rebalance never waits for a pass; a shard that moves away is abandoned in mid-pass.
"""

from __future__ import annotations

import asyncio
import logging
import os
import socket
from collections.abc import AsyncIterable, Awaitable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from streamoracle.compute.threads import available_threads
from streamoracle.engines.kafka.worker.checkpoints import Checkpoints, forget_shard
from streamoracle.engines.kafka.worker.faust_setup import new_app
from streamoracle.engines.kafka.worker.host import AbandonedError, ShardHost
from streamoracle.engines.kafka.worker.spooled_table import SpooledTable
from streamoracle.engines.kafka.worker.status import WorkerSetup
from streamoracle.errors import BrokerError, InputError, StreamOracleError
from streamoracle.kafka.client import topics
from streamoracle.kafka.client.connection import Connection, Record, Span
from streamoracle.kafka.client.faults import RefusedError
from streamoracle.kafka.wire.epochs import epoch_of
from streamoracle.kafka.wire.messages import OPENING, Command, Reply

_HEARTBEAT_SECONDS = 1.0
_log = logging.getLogger(__name__)


@dataclass
class AssignedShard:
    """A shard on this worker, with its last command and, once that has ended, the reply."""

    host: ShardHost
    command: Command
    reply: Reply | None = None


class ShardAgent:
    def __init__(
        self,
        connection: Connection,
        shards: int,
        setup: WorkerSetup,
    ) -> None:
        self.epoch = 0  # the highest that is known; a lower one's commands are ignored
        self._connection, self._shards = connection, shards
        self._threads, self._setup = setup.threads or available_threads(), setup
        self._on_notice, self._status, self._outbox = setup.on_notice, setup.status, setup.outbox
        self._name = f"{socket.gethostname()}:{os.getpid()}"
        self._assigned: set[int] | None = None
        self._held: dict[int, AssignedShard] = {}
        self._tasks: set[asyncio.Future[None]] = set()
        self._executors = [ThreadPoolExecutor(1, f"shard-{shard}") for shard in range(shards)]
        self._reporter = ThreadPoolExecutor(1, "reports")
        self._received_to: dict[int, int] = {}  # by shard, the offset after its last command
        self._is_behind = False

        self.app = new_app(connection, shards)
        self._table = self.app.tables.add(
            SpooledTable(
                self.app,
                name="checkpoints",
                key_type=bytes,
                value_type=bytes,
                partitions=shards,
                changelog_topic=self._topic("checkpoints", acks=False, allow_empty=True),
                recovery_buffer_size=8,
                beacon=self.app.tables.beacon,
            )
        )
        self.app.agent(self._topic("commands"), name="shards")(self._receive)
        self.app.on_partitions_assigned.connect(self._on_assigned)

    async def send_heartbeats(self) -> None:
        """Tell the controller, for as long as this runs, which shards are slow and not gone."""
        status, read = self._status, 0
        while True:
            await asyncio.sleep(_HEARTBEAT_SECONDS)
            running = [held.host for held in self._held.values() if held.reply is None]
            status.running, earlier = len(running), read
            if (read := sum(host.edges_read for host in running)) != earlier or not running:
                status.pulse.beat()
            is_quiet = status.pulse.quiet_seconds() > 2 * _HEARTBEAT_SECONDS
            for shard in list(self._assigned or ()):
                held = self._held.get(shard)
                if self.app.rebalancing or self._is_behind or (held and held.reply is None):
                    result = {"edges": held.host.edges_read if held else 0, "is_quiet": is_quiet}
                    await self._send(Reply(shard, self._name, "working", result=result))

    def backlog(self, commands: Mapping[int, Span]) -> object:
        """None if Faust has delivered these commands, else a value that changes as it gets on."""
        self._is_behind = False
        for shard in commands.keys() & (self._assigned or ()):
            start, stop = commands[shard]
            # Until a first command comes, those that are there may be another worker's, and done.
            self._is_behind |= max(start, self._received_to.setdefault(shard, stop)) < stop
        if self._assigned is None or self.app.rebalancing or self._is_behind:
            return dict(self._received_to), self._table.data.recovered
        return None

    def abandon_all(self) -> None:
        self._status.shards = self._status.running = 0
        for shard in list(self._held):
            self._abandon(shard)
        for executor in (*self._executors, self._reporter):
            executor.shutdown(wait=False, cancel_futures=True)

    def _topic(self, role: str, **options: bool) -> Any:
        topic = topics.topic(role, self._connection.address.topic, self._shards)
        return self.app.topic(
            topic.name, partitions=topic.partitions, key_type=bytes, value_type=bytes, **options
        )

    async def _receive(self, stream: Any) -> None:
        events: AsyncIterable[Any] = stream.events()
        async for event in events:
            message = event.message
            self._received_to[message.partition] = message.offset + 1
            if 0 < (epoch := epoch_of(message.key)) < self.epoch:
                continue
            self.epoch = max(self.epoch, epoch)
            try:
                self._accept(message.partition, Command.decode(message.value))
            except InputError as error:
                self._on_notice(f"ignored a command: {error}")

    def _accept(self, shard: int, command: Command) -> None:
        held = self._held.get(shard)
        if held and held.command.session == command.session:
            if command.sequence <= held.command.sequence:  # a repeat: its reply may have been lost
                if held.reply and command.sequence == held.command.sequence:
                    self._spawn(self._send(held.reply))
                return
            if held.reply and command.sequence == held.command.sequence + 1:
                self._start_command(shard, AssignedShard(held.host, command))
                return
            self._abandon(shard)  # another worker has taken this shard further
        if command.verb in OPENING:
            self._abandon(shard)
            checkpoints = Checkpoints(self._connection, self._table, shard)
            threads = max(1, self._threads // len(self._assigned or [shard]))
            outbox = self._outbox if self._outbox and self._outbox.epoch == self.epoch else None
            host = ShardHost(
                self._connection,
                shard,
                self._shards,
                checkpoints,
                threads,
                outbox,
                self._setup.table_named,
            )
            self._start_command(shard, AssignedShard(host, command))
        else:
            self._spawn(self._send(self._reply(shard, command, state="lost")))

    def _start_command(self, shard: int, held: AssignedShard) -> None:
        self._held[shard] = held
        self._spawn(self._perform(shard, held))

    async def _perform(self, shard: int, held: AssignedShard) -> None:
        command, loop = held.command, asyncio.get_running_loop()
        try:
            result = await loop.run_in_executor(self._executors[shard], held.host.perform, command)
            held.reply = self._reply(shard, command, result=result)
            self._status.passes += held.host.edges_read > 0
            self._status.pulse.beat()
        except AbandonedError:
            return
        except StreamOracleError as error:
            held.reply = self._reply(shard, command, state="failed", error=str(error))
        except Exception as error:
            _log.exception("shard %d failed in %s", shard, command.verb)
            held.reply = self._reply(shard, command, state="failed", error=repr(error))
        if self._held.get(shard) is held:
            await self._send(held.reply)

    def _reply(self, shard: int, command: Command, **outcome: Any) -> Reply:
        return replace(
            Reply(shard, self._name, "done", command.session, command.sequence), **outcome
        )

    async def _send(self, reply: Reply) -> None:
        name = topics.topic("reports", self._connection.address.topic).name
        send = partial(self._connection.append, name, 0, [Record(None, reply.encode())])
        try:
            await asyncio.get_running_loop().run_in_executor(self._reporter, send)
        except RefusedError as error:  # the controller cannot hear of it
            _log.warning("%s", error)
        except BrokerError as error:
            _log.info("a reply was not sent, and the controller will ask again: %s", error)

    async def _on_assigned(self, app: object, assigned: set[Any], **_: object) -> None:
        shards = {partition for _, partition in assigned}
        for shard in (self._assigned or set()) - shards:
            self._abandon(shard)
            forget_shard(self._table, shard)
            self._received_to.pop(shard, None)
        if shards != self._assigned:
            numbers = ", ".join(map(str, sorted(shards))) or "none"
            self._on_notice(f"holding shards: {numbers} (of {self._shards})")
        self._assigned, self._status.shards = shards, len(shards)

    def _abandon(self, shard: int) -> None:
        if held := self._held.pop(shard, None):
            held.host.abandon()

    def _spawn(self, work: Awaitable[None]) -> None:
        task = asyncio.ensure_future(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
