"""A controller's hold on a topic: the lease, the work topics, and the line to the workers."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import NamedTuple

from streamoracle.compute.threads import in_parallel
from streamoracle.engines.kafka.control.dispatch import Dispatcher
from streamoracle.engines.kafka.control.lease import Lease, hold_lease
from streamoracle.engines.kafka.control.worker_pool import WorkerPool
from streamoracle.kafka.client import permissions, topics
from streamoracle.kafka.client.connection import Connection
from streamoracle.kafka.client.reading import Cursor
from streamoracle.kafka.wire.pointers import oracle_topic

_OWN_WORKER_SECONDS = 120.0  # our own workers are known to be alive, so only a hang is waited out
_OUTAGE_SECONDS = 900.0  # a run has work to lose, and a cluster may take minutes to restart
_GATHER_SECONDS = 20.0
_WORK = ("oracle", "progress", "packed", "reports", "inputs", "outputs", "checkpoints")


class WorkerConfig(NamedTuple):
    shards: int
    slots: int  # see `dispatch`; one for each shard and for each worker
    dividers: int  # slots that share a divided pass; each holds the tables
    workers: int  # to start; 0 if they are external
    threads: int  # for each of those
    patience: float  # seconds to wait for an external worker


class Session:
    def __init__(
        self,
        connection: Connection,
        lease: Lease,
        worker_pool: WorkerPool,
        reports: Cursor,
        worker_config: WorkerConfig,
    ) -> None:
        patience = _OWN_WORKER_SECONDS if worker_config.workers else worker_config.patience
        self.connection, self.lease = connection, lease
        self.dispatcher = Dispatcher(
            connection,
            reports,
            worker_pool.inbox,
            lease.epoch,
            worker_config.slots,
            patience,
            self.watch,
            worker_pool.kill_all,
        )
        self._worker_pool = worker_pool

    def watch(self) -> None:
        """Call this while waiting. It raises if the wait should end."""
        self.lease.check()
        self._worker_pool.replace_dead_workers()

    def rest(self) -> None:
        """Like `watch`, between jobs."""
        self._worker_pool.forgive_kills()
        self.watch()

    def await_workers(self) -> None:
        """Wait until our workers have shared out the slots, since a shard that moves restarts."""
        group = topics.worker_group(self.connection.address.topic, self.dispatcher.slots)
        deadline = time.monotonic() + _GATHER_SECONDS
        while self._worker_pool.size > 1 and time.monotonic() < deadline:
            members, is_settled = self.connection.group_state(group)
            if is_settled and members >= self._worker_pool.size:
                return
            self.watch()
            time.sleep(0.05)

    def empty(self, *roles: str) -> None:
        """Delete the records of some work topics, if the user may."""
        connection, slots = self.connection, self.dispatcher.slots
        names = [topics.topic(role, connection.address.topic, slots).name for role in roles]

        def truncation(name: str) -> Callable[[], None]:
            topic_id, spans = connection.extent(name)
            cuts = {partition: stop for partition, (start, stop) in spans.items() if start < stop}
            return partial(connection.truncate, name, cuts, topic_id)

        if "outputs" in roles:
            self._worker_pool.inbox.clear()
        with connection.tidying():
            planned = in_parallel(truncation, names, len(names))
            self.lease.confirm()  # so whatever a successor writes lies beyond the cuts
            in_parallel(lambda truncate: truncate(), planned, len(names))


@contextmanager
def open_session(connection: Connection, worker_config: WorkerConfig) -> Iterator[Session]:
    address, slots = connection.address, worker_config.slots
    parties = ["controller", "worker"] if worker_config.workers else ["controller"]
    permissions.require_for(connection, parties, slots)
    connection.outlast(_OUTAGE_SECONDS)
    published = oracle_topic(connection)
    with ExitStack() as stack:
        lease = stack.enter_context(hold_lease(connection, slots, published.highest_epoch()))
        worker_pool = stack.enter_context(
            WorkerPool(address, worker_config.workers, worker_config.threads, lease.epoch)
        )
        connection.create(*(topics.topic(role, address.topic, slots) for role in _WORK))
        # Workers take this topic as the sign that the others exist.
        connection.create(topics.topic("commands", address.topic, slots))
        name = topics.topic("reports", address.topic).name
        reports = Cursor(connection, name, 0, connection.spans(name)[0].stop)
        session = Session(connection, lease, worker_pool, reports, worker_config)
        session.empty("commands", "packed", "inputs", "outputs")
        yield session
        session.empty("packed")
