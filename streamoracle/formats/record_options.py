"""What a user may say about edges that come a record at a time, from Kafka or JSON Lines."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class RecordOptions:
    def __post_init__(self) -> None:
        """Check the options."""
