"""The controller's side of the conversation: a command to some shards, and all their replies.

A *slot* is a partition of the commands topic. The first slots hold the shards of the tables. Any
others only read their part of the stream, but are addressed like shards.
"""

from __future__ import annotations

import time
import uuid
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from streamoracle.errors import BrokerError
from streamoracle.kafka.client import topics
from streamoracle.kafka.client.connection import Connection, Record
from streamoracle.kafka.client.reading import Cursor
from streamoracle.kafka.wire.blobs import Blob, read_blob, write_blob
from streamoracle.kafka.wire.epochs import key_of
from streamoracle.kafka.wire.handover import Inbox
from streamoracle.kafka.wire.messages import OPENING, Command, Reply

RESEND_SECONDS = 1.0
# Faust may miss a command during a rebalance, and goes back for it only when another has come.
_FIRST_RESEND_SECONDS = 0.1


class WorkerError(BrokerError):
    """A shard has no worker, or its worker cannot do what was asked."""


class Order(NamedTuple):
    """A command, but for its place in a shard's session."""

    verb: str
    arguments: dict[str, Any]
    attachment: Blob | None = None


class Dispatcher:
    """`watch` is called every second while waiting, and raises if the wait should end.

    `on_silence` is called when a shard has been silent for half of `patience`.
    """

    def __init__(
        self,
        connection: Connection,
        reports: Cursor,
        inbox: Inbox,
        epoch: int,
        slots: int,
        patience: float,
        watch: Callable[[], None],
        on_silence: Callable[[], None],
    ) -> None:
        self.slots, self.topic = slots, connection.address.topic
        self.on_working: Callable[[Reply], None] = lambda reply: None
        self._connection, self._reports, self._key = connection, reports, key_of(epoch)
        self._patience, self._watch, self._on_silence = patience, watch, on_silence
        self._inbox = inbox
        self._last: dict[int, Command] = {}
        self._posted: tuple[list[int], Order] | None = None

    def post(self, shards: Sequence[int], order: Order) -> None:
        """Send an order now. The next `ask` collects its replies, or drops them if it differs."""
        self._posted = list(shards), order
        self._number(shards, order)
        self._send(shards)

    def ask(self, shards: Iterable[int], order: Order) -> dict[int, Reply]:
        """Send an order, again and again, until each shard has done it or says that it is lost."""
        posted, self._posted, shards = self._posted, None, list(shards)
        if posted != (shards, order):
            if posted is not None:  # a shard takes one command at a time
                self._await(posted[0])
            self._number(shards, order)
        return self._await(shards)

    def attach(self, data: bytes) -> Blob:
        """Store data that any number of orders may then refer to."""
        return write_blob(self._connection, self._name("inputs"), 0, data)

    def output(self, blob: list[Any] | str) -> bytes:
        """The data that a reply refers to. Ask for it only once."""
        if isinstance(blob, str):
            return self._inbox.take(blob)
        return read_blob(self._connection, self._name("outputs"), Blob(*blob))

    def _number(self, shards: Iterable[int], order: Order) -> None:
        for shard in shards:
            is_first = order.verb in OPENING
            last = Command(uuid.uuid4().hex, 0, "") if is_first else self._last[shard]
            self._last[shard] = Command(last.session, last.sequence + 1, *order)

    def _send(self, shards: Iterable[int]) -> None:
        self._watch()
        for shard in shards:
            record = Record(self._key, self._last[shard].encode())
            self._connection.append(self._name("commands"), shard, [record])

    def _await(self, shards: Iterable[int]) -> dict[int, Reply]:
        silence = dict.fromkeys(shards, 0.0)  # of the shards that have yet to reply
        replies: dict[int, Reply] = {}
        pause = _FIRST_RESEND_SECONDS
        while silence:
            self._send(silence)
            self._listen(silence, replies, pause)
            pause = RESEND_SECONDS
            if silent := [shard for shard, seconds in silence.items() if seconds >= self._patience]:
                raise self._no_worker(silent)
            if any(0 <= each - self._patience / 2 < RESEND_SECONDS for each in silence.values()):
                self._on_silence()
        return replies

    def _listen(self, silence: dict[int, float], replies: dict[int, Reply], seconds: float) -> None:
        """Take in replies until it is time to resend.

        Silence is counted only here, just after the broker has acknowledged the commands, so that
        an outage is not held against the workers.
        """
        deadline = time.monotonic() + seconds
        for shard in silence:
            silence[shard] += seconds
        while silence and (left := deadline - time.monotonic()) > 0:
            for reply in (Reply.decode(record.value) for record in self._reports.poll(left)):
                if reply.shard not in silence:
                    continue
                silence[reply.shard] = 0
                if reply.state == "working":
                    self.on_working(reply)
                elif reply.answers(self._last[reply.shard]):
                    replies[reply.shard] = _unless_failed(reply)
                    del silence[reply.shard]

    def _no_worker(self, shards: list[int]) -> WorkerError:
        which = "" if len(shards) == self.slots else f" for shard {', '.join(map(str, shards))}"
        return WorkerError(
            f"no workers answered{which} within {self._patience:g} s: start some with "
            f"`streamoracle worker {self._connection.address}`, or wait longer with --worker-wait"
        )

    def _name(self, role: str) -> str:
        return topics.topic(role, self.topic, self.slots).name


def _unless_failed(reply: Reply) -> Reply:
    if reply.state == "failed":
        raise WorkerError(f"{reply.error} (shard {reply.shard}, on the worker {reply.worker})")
    return reply
