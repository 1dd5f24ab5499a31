"""What a follower shows of itself."""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal

from streamoracle.controller.ledger import Step
from streamoracle.controller.observer import Observer
from streamoracle.engines.kafka.stream.parsing import BadRecordError
from streamoracle.kafka.pulse import Pulse

Role = Literal["starting", "standby", "leader"]
VersionKind = Literal["whole", "patch"]


class FollowerStatus(Observer):
    """Passes all that it hears on to `display`, and takes it as a sign of life."""

    def __init__(self, display: Observer) -> None:
        self.role: Role = "starting"
        self.activity = "starting"
        self.bad_record: BadRecordError | None = None  # that holds up the next version
        self.passes = 0
        self.skipped = 0  # bad records that the last version leaves out
        self.on_version: Callable[[VersionKind, float], None] = lambda kind, seconds: None
        self.pulse = Pulse()
        self._display = display

    def begin(self, activity: str, edges: int | None = None) -> None:
        self.activity = activity
        self.pulse.beat()
        self._display.begin(activity, edges)

    def advance(self, edges: int) -> None:
        self.pulse.beat()
        self._display.advance(edges)

    def step(self, step: Step) -> None:
        self.passes += step.number is not None
        self.pulse.beat()
        self._display.step(step)

    def inform(self, message: str) -> None:
        self._display.inform(message)

    def notice(self, message: str) -> None:
        self._display.notice(message)
