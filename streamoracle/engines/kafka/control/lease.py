"""One controller at a time, by a lease kept in a topic. Its renewals carry the run's status.

The log's order settles everything. A contender waits until the holder has released the lease or
has been silent for `LEASE_SECONDS` by the contender's own clock, then writes a claim with the
next epoch. The first claim of an epoch wins it. A holder that reads a higher epoch has lost.
"""

from __future__ import annotations

import os
import socket
import threading
import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from aiokafka import ConsumerRecord

from streamoracle.engines.kafka.client import topics
from streamoracle.engines.kafka.client.connection import Connection, Record, Span
from streamoracle.engines.kafka.client.reading import latest, read
from streamoracle.errors import StreamOracleError

LEASE_SECONDS = 5.0
RENEW_SECONDS = 0.5
_RECENT = 32  # records; a beaten claim or a deposed holder adds one each


class LeaseError(StreamOracleError):
    """Another controller has the topic."""


@dataclass(frozen=True)
class Claim:
    """See topics/schemas/lease.json."""

    epoch: int
    holder: str
    host: str
    process: int
    shards: int
    renewed: float
    released: bool = False
    status: dict[str, Any] = field(default_factory=dict)

    def __str__(self) -> str:
        return f"process {self.process} on {self.host}"


def current_claim(connection: Connection) -> Claim | None:
    """The last word of the latest holder, if there ever was one."""
    return _last_word(latest(connection, _topic(connection).name, _RECENT))


class Lease:
    """A lease that is held. Get one from `hold_lease`."""

    def __init__(self, connection: Connection, claim: Claim, read_to: int) -> None:
        self.status: Callable[[], dict[str, Any]] = dict  # goes out with each renewal
        self._connection, self._claim, self._read_to = connection, claim, read_to
        self._turn = threading.Lock()
        self._failure: Exception | None = None
        self._ended = threading.Event()

    def check(self) -> None:
        """Raise if a renewal has found the lease lost."""
        if self._failure is not None:
            raise self._failure

    def renew(self, released: bool = False) -> None:
        """Write the claim again, and make sure that nobody came before it."""
        name = _topic(self._connection).name
        with self._turn:
            self.check()
            if self._claim.released:
                return
            claim = replace(
                self._claim, renewed=time.time(), released=released, status=self.status()
            )
            record = Record(str(claim.epoch).encode(), topics.encode("lease", asdict(claim)))
            written = self._connection.append(name, 0, [record])
            unread, self._read_to = Span(self._read_to, written.start), written.stop
            for records in read(self._connection, name, {0: unread}):
                self._judge(records, is_new=self._claim.renewed == 0)
            self._claim = claim

    def _judge(self, earlier: Iterable[ConsumerRecord], is_new: bool) -> None:
        for rival in map(_claim_in, earlier):
            if rival.epoch > self._claim.epoch or (is_new and rival.epoch == self._claim.epoch):
                self._failure = _taken(self._connection, rival)
                raise self._failure

    def _keep_renewing(self) -> None:
        try:
            while not self._ended.wait(RENEW_SECONDS):
                self.renew()
        except Exception as error:
            self._failure = error

    def _release(self) -> None:
        with suppress(Exception):  # a lease that cannot be released expires
            self.renew(released=True)

    @contextmanager
    def _renewing(self) -> Iterator[None]:
        threading.Thread(target=self._keep_renewing, name="lease", daemon=True).start()
        try:
            yield
        finally:
            self._ended.set()
            releasing = threading.Thread(target=self._release, name="lease", daemon=True)
            releasing.start()
            releasing.join(LEASE_SECONDS)


@contextmanager
def hold_lease(connection: Connection, shards: int) -> Iterator[Lease]:
    """Become the controller. Workers then serve `shards` shards, or stand down if that is 0."""
    connection.create_if_absent(_topic(connection))
    previous, read_to = _await_vacancy(connection)
    epoch = previous.epoch + 1 if previous else 1
    claim = Claim(epoch, uuid.uuid4().hex, socket.gethostname(), os.getpid(), shards, renewed=0)
    lease = Lease(connection, claim, read_to)
    lease.renew()
    with lease._renewing():
        yield lease


def _await_vacancy(connection: Connection) -> tuple[Claim | None, int]:
    name = _topic(connection).name
    recent = latest(connection, name, _RECENT)
    first = _last_word(recent)
    deadline = time.monotonic() + LEASE_SECONDS
    while first and not first.released and time.monotonic() < deadline:
        time.sleep(RENEW_SECONDS / 2)
        recent = latest(connection, name, _RECENT)
        now = _last_word(recent)
        if now and now != first and not now.released:
            raise _taken(connection, now)
        first = now
    return first, recent[-1].offset + 1 if recent else 0


def _last_word(records: Sequence[ConsumerRecord]) -> Claim | None:
    """A claim that was beaten is never renewed, so it is the last only for a moment."""
    return max(map(_claim_in, reversed(records)), key=lambda claim: claim.epoch, default=None)


def _claim_in(record: ConsumerRecord) -> Claim:
    return Claim(**topics.decode("lease", record.value))


def _topic(connection: Connection) -> topics.Topic:
    return topics.topic("controller", connection.address.topic)


def _taken(connection: Connection, rival: Claim) -> LeaseError:
    return LeaseError(
        f"another controller is already running on the topic {connection.address.topic}: {rival}"
    )
