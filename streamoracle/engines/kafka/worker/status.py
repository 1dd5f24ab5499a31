"""What outlasts a worker's agents: how it is set up, and what it shows of itself."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

from streamoracle.kafka.pulse import Pulse
from streamoracle.kafka.wire.handover import Outbox
from streamoracle.tables.phase import TableNamed


@dataclass
class WorkerStatus:
    shards: int = 0  # that are assigned to it
    running: int = 0  # commands
    passes: int = 0  # that its shards have ended
    pulse: Pulse = field(default_factory=Pulse)


@dataclass(frozen=True)
class WorkerSetup:
    table_named: TableNamed
    threads: int | None = None
    on_notice: Callable[[str], None] = lambda _: None
    status: WorkerStatus = field(default_factory=WorkerStatus)
    outbox: Outbox | None = None  # for a controller that has started this worker itself
