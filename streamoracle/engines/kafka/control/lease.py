"""One controller at a time, by a lease kept in a topic. Its renewals carry the run's status.

The log's order settles everything. A contender waits until the holder has released the lease or
has been silent for `LEASE_SECONDS` by the contender's own clock, then writes a claim with the
next epoch. The first claim of an epoch wins it. A holder that reads a higher epoch is deposed.

A controller keys its records by epoch (see `wire.epochs`). It deletes records only up to offsets
that it read before a `confirm`: a successor writes after that, and so beyond them. It deletes
topics by id, after saying so in a renewal: a successor deletes them first, and makes new ones.
"""

from __future__ import annotations

import os
import socket
import threading
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from aiokafka import ConsumerRecord

from streamoracle.errors import StreamOracleError
from streamoracle.kafka.client import topics
from streamoracle.kafka.client.connection import Connection, Record, Span
from streamoracle.kafka.client.faults import OutageError, RecordsGoneError
from streamoracle.kafka.client.reading import latest, read
from streamoracle.kafka.wire import epochs

LEASE_SECONDS = 5.0
RENEW_SECONDS = 0.5
_DELETING = "deleting"  # in a status: topics' ids by name


class LeaseError(StreamOracleError):
    """Another controller has the topic."""

    code, restart_can_help = "lease_held", True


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
    """The last word of the latest holder. A beaten claim is that only for a moment."""
    record = epochs.last_word(latest(connection, _topic(connection).name, epochs.RECENT))
    return _claim_in(record) if record else None


class Lease:
    """A lease that is held. Get one from `hold_lease`."""

    def __init__(self, connection: Connection, claim: Claim) -> None:
        self.epoch = claim.epoch
        self.status: Callable[[], dict[str, Any]] = dict  # goes out with each renewal
        self.doomed: dict[str, str | None] = {}  # topics that an earlier holder may yet delete
        self._connection, self._claim, self._name = connection, claim, _topic(connection).name
        self._read_to: int | None = None
        self._turn = threading.Lock()
        self._failure: Exception | None = None
        self._ended = threading.Event()

    def check(self) -> None:
        """Raise if a renewal has found the lease lost."""
        if self._failure is not None:
            raise self._failure

    def confirm(self) -> int:
        """Make sure that no successor has started by now. Returns the epoch."""
        self.renew()
        return self.epoch

    def delete_topics(self, names: Sequence[str]) -> None:
        ids = self._connection.topic_ids(names)
        self.status = lambda: {_DELETING: ids}
        self.confirm()
        self._connection.delete_by_id(ids)

    def renew(self, released: bool = False) -> None:
        """Write the claim again, and make sure that nobody came before it."""
        with self._turn:
            self.check()
            if self._claim.released:
                return
            claim = replace(
                self._claim, renewed=time.time(), released=released, status=self.status()
            )
            try:
                self._write(claim)
            except RecordsGoneError:
                self._failure = self._deposed("`streamoracle clean`, or whoever deleted its lease")
            self.check()
            self._claim = claim

    def _write(self, claim: Claim) -> None:
        record = Record(epochs.key_of(self.epoch), topics.encode("lease", asdict(claim)))
        start, stop = self._connection.append(self._name, 0, [record])
        if start != self._read_to:
            before = {0: Span(max(self._first_offset(), start - epochs.RECENT), start)}
            fetches = read(self._connection, self._name, before)
            self._judge([_claim_in(record) for records in fetches for record in records])
        self._read_to = stop

    def _first_offset(self) -> int:
        return self._connection.spans(self._name).get(0, Span(0, 0)).start

    def _judge(self, earlier: Sequence[Claim]) -> None:
        highest = 0
        for rival in earlier:
            if self._read_to is None and rival.epoch >= self.epoch:
                self._failure = _taken(self._connection, rival)
            elif rival.epoch > self.epoch:
                self._failure = self._deposed(rival)
            if rival.epoch >= highest and _DELETING in rival.status:
                self.doomed = {} if rival.released else rival.status[_DELETING]
            highest = max(highest, rival.epoch)

    def _deposed(self, by: object) -> LeaseError:
        return LeaseError(
            f"this controller fell silent, and was deposed on the topic "
            f"{self._connection.address.topic} by {by}"
        )

    def _keep_renewing(self) -> None:
        try:
            while not self._ended.wait(RENEW_SECONDS):
                with suppress(OutageError):  # the work in hand decides how long to wait
                    self.renew()
        except Exception as error:
            self._failure = error

    def _release(self) -> None:
        def attempt() -> None:
            with suppress(Exception):  # a lease that cannot be released expires
                self.renew(released=True)

        self._ended.set()
        releasing = threading.Thread(target=attempt, name="lease", daemon=True)
        releasing.start()
        releasing.join(LEASE_SECONDS)

    @contextmanager
    def _renewing(self) -> Iterator[None]:
        threading.Thread(target=self._keep_renewing, name="lease", daemon=True).start()
        try:
            yield
        except BaseException as error:
            self._release()
            if isinstance(error, StreamOracleError):
                self.check()  # being deposed explains whatever else has gone wrong
            raise
        self._release()


@contextmanager
def hold_lease(connection: Connection, shards: int, above: int = 0) -> Iterator[Lease]:
    """Become the controller. Workers then serve `shards` shards, or stand down if that is 0.

    The epoch is higher than `above`. A topic's first is the time in milliseconds, so that epochs
    keep rising when `clean` has deleted the lease.
    """
    lease = _claim(connection, shards, above)
    if lease.doomed:  # the lease's own topic among them
        connection.delete_by_id(lease.doomed)
        lease = _claim(connection, shards, above)
    with lease._renewing():
        yield lease


def _claim(connection: Connection, shards: int, above: int) -> Lease:
    connection.create_if_absent(_topic(connection))
    previous = _await_vacancy(connection)
    epoch = max(previous.epoch if previous else time.time_ns() // 10**6, above) + 1
    claim = Claim(epoch, uuid.uuid4().hex, socket.gethostname(), os.getpid(), shards, renewed=0)
    lease = Lease(connection, claim)
    lease.renew()
    return lease


def _await_vacancy(connection: Connection) -> Claim | None:
    """Silence is counted in looks that were answered, so that an outage does not count."""
    claim = current_claim(connection)
    pause = RENEW_SECONDS / 2
    for _ in range(round(LEASE_SECONDS / pause)):
        if claim is None or claim.released:
            break
        time.sleep(pause)
        earlier, claim = claim, current_claim(connection)
        if claim and claim != earlier and not claim.released:
            raise _taken(connection, claim)
    return claim


def _claim_in(record: ConsumerRecord) -> Claim:
    return Claim(**topics.decode("lease", record.value))


def _topic(connection: Connection) -> topics.Topic:
    return topics.topic("controller", connection.address.topic)


def _taken(connection: Connection, rival: Claim) -> LeaseError:
    return LeaseError(
        f"another controller is already running on the topic {connection.address.topic}: {rival}"
    )
