"""What the controller and the workers say to each other. See topics/schemas/."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field
from typing import Any, Literal

from streamoracle.kafka.client import topics
from streamoracle.kafka.wire.blobs import Blob

OPEN, CLOSE, SURVEY = "open", "close", "survey"
OPENING = (OPEN, SURVEY)  # these need nothing from earlier commands


@dataclass(frozen=True)
class Command:
    """A shard runs the commands of one session once each, in sequence, from an `OPENING` one."""

    session: str
    sequence: int
    verb: str
    arguments: dict[str, Any] = field(default_factory=dict)
    attachment: Blob | None = None  # in the inputs topic

    def encode(self) -> bytes:
        return topics.encode("command", asdict(self))

    @classmethod
    def decode(cls, value: bytes | None) -> Command:
        fields = topics.decode("command", value)
        fields["attachment"] = fields["attachment"] and Blob(*fields["attachment"])
        return cls(**fields)


@dataclass(frozen=True)
class Reply:
    """The outcome of a command or, with the state "working", only a heartbeat."""

    shard: int
    worker: str
    state: Literal["working", "done", "lost", "failed"]
    session: str = ""
    sequence: int = 0
    result: dict[str, Any] = field(default_factory=dict)
    error: str = ""

    def answers(self, command: Command) -> bool:
        return (self.session, self.sequence) == (command.session, command.sequence)

    def encode(self) -> bytes:
        return topics.encode("report", asdict(self))

    @classmethod
    def decode(cls, value: bytes | None) -> Reply:
        fields = topics.decode("report", value)
        fields.pop("attachment", None)  # of version 1
        return cls(**fields)
