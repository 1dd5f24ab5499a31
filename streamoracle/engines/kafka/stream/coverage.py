"""Which records of which topic an oracle was built from, and how the topic has changed since."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from streamoracle.engines.kafka.client.connection import Extent, Span

Spans = dict[int, Span]  # by partition


def spans_to_json(spans: Mapping[int, Span]) -> dict[str, list[int]]:
    return {str(partition): list(span) for partition, span in sorted(spans.items())}


def spans_from_json(spans: Mapping[str, list[int]]) -> Spans:
    return {int(partition): Span(*span) for partition, span in spans.items()}


class Coverage(NamedTuple):
    topic: str
    topic_id: str | None  # None if the broker, or the release that built the oracle, gave none
    offsets: Spans

    def to_json(self) -> dict[str, Any]:
        return {**self._asdict(), "offsets": spans_to_json(self.offsets)}

    @classmethod
    def from_json(cls, fields: Mapping[str, Any]) -> Coverage:
        return cls(fields["topic"], fields.get("topic_id"), spans_from_json(fields["offsets"]))

    def is_replaced(self, now: Extent) -> bool:
        """Whether another topic has the name now. Without an id, only if it is shorter."""
        return self.topic_id not in (None, now.id) or any(
            partition not in now.spans or now.spans[partition].stop < stop
            for partition, (_, stop) in self.offsets.items()
        )

    def loss(self, now: Extent) -> str | None:
        """What has happened, if the topic no longer holds all of these records."""
        if not now.spans and self.offsets:
            return f"the topic {self.topic} has been deleted"
        if self.is_replaced(now):
            return f"the topic {self.topic} has been deleted and created again, or cut short"
        deleted = sum(
            max(0, min(now.spans[partition].start, stop) - start)
            for partition, (start, stop) in self.offsets.items()
        )
        if deleted:
            return f"the topic {self.topic} has lost {deleted:,} of its oldest offsets"
        return None

    def lag(self, now: Extent) -> int:
        """How many of the topic's offsets are not covered."""
        covered = {} if self.is_replaced(now) else self.offsets
        return sum(
            stop - max(start, covered.get(partition, Span(0, 0)).stop)
            for partition, (start, stop) in now.spans.items()
        )
