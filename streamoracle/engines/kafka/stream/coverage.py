"""Which records of which topic an oracle was built from, and how the topic has changed since."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from streamoracle.kafka.client.connection import Connection, Extent, Span

Spans = dict[int, Span]  # by partition


def spans_to_json(spans: Mapping[int, Span]) -> dict[str, list[int]]:
    return {str(partition): list(span) for partition, span in sorted(spans.items())}


def spans_from_json(spans: Mapping[str, list[int]]) -> Spans:
    return {int(partition): Span(*span) for partition, span in spans.items()}


def count_offsets(spans: Spans) -> int:
    return sum(max(0, stop - start) for start, stop in spans.values())


def section(spans: Spans, offsets: slice) -> Spans:
    """Some of their offsets, counted through one partition after another."""
    chosen, passed = {}, 0
    for partition, span in spans.items():
        own = range(*span)
        if part := own[max(0, offsets.start - passed) : max(0, offsets.stop - passed)]:
            chosen[partition] = Span(part.start, part.stop)
        passed += len(own)
    return chosen


class Coverage(NamedTuple):
    topic: str
    topic_id: str | None  # None if the broker, or the release that built the oracle, gave none
    offsets: Spans
    epochs: Mapping[int, int] = {}  # of the partitions' leaders, once the offsets were known

    def to_json(self) -> dict[str, Any]:
        epochs = {str(partition): epoch for partition, epoch in sorted(self.epochs.items())}
        return {**self._asdict(), "offsets": spans_to_json(self.offsets), "epochs": epochs}

    @classmethod
    def from_json(cls, fields: Mapping[str, Any]) -> Coverage:
        offsets = spans_from_json(fields["offsets"])
        epochs = {int(partition): epoch for partition, epoch in fields.get("epochs", {}).items()}
        return cls(fields["topic"], fields.get("topic_id"), offsets, epochs)

    def look(self, connection: Connection) -> Extent:
        """The topic now. A partition that was cut back to within these records ends at the cut.

        An unclean election can do that, and the log may since have grown to any length.
        """
        now = connection.extent(self.topic)
        if self.epochs and not self.is_replaced(now):
            for partition, end in connection.epoch_ends(self.topic, self.epochs).items():
                if partition in self.offsets and end < self.offsets[partition].stop:
                    now.spans[partition] = Span(min(now.spans[partition].start, end), end)
        return now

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


def held_back_notice(held: Spans) -> str:
    places = (f"partition {partition}, offset {span.start}" for partition, span in held.items())
    count = sum(stop - start for start, stop in held.values())
    return (
        f"an open transaction at {' and '.join(places)} holds back {count:,} offsets, "
        "until its producer commits or aborts it, or it times out"
    )
