"""What a worker shows of itself. It outlasts the worker's agents."""

from __future__ import annotations

from dataclasses import dataclass, field

from streamoracle.engines.kafka.pulse import Pulse


@dataclass
class WorkerStatus:
    shards: int = 0  # that are assigned to it
    running: int = 0  # commands
    passes: int = 0  # that its shards have ended
    pulse: Pulse = field(default_factory=Pulse)
