"""Reading records by offset, outside any consumer group."""

from __future__ import annotations

import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition
from aiokafka.errors import OffsetOutOfRangeError

from streamoracle.engines.kafka.client import faults
from streamoracle.engines.kafka.client.connection import BULK, WAITING, Connection, Fetching, Span

_POLL_SECONDS = 0.05


class Cursor:
    """A position in each of some partitions of one topic."""

    def __init__(
        self,
        connection: Connection,
        consumer: AIOKafkaConsumer,
        name: str,
        starts: Mapping[int, int],
        stops: Mapping[int, int] | None = None,
    ) -> None:
        self.positions = dict(starts)  # a partition leaves once it has reached its stop
        self._connection, self._consumer = connection, consumer
        self._name, self._stops = name, stops or {}
        connection.request(self._seek, f"reading {name}")

    def poll(self, seconds: float) -> list[ConsumerRecord]:
        """The next records, in order within each partition; none if `seconds` pass first."""
        return self._connection.request(lambda: self._poll(seconds), f"reading {self._name}")

    async def _seek(self) -> None:
        partitions = [TopicPartition(self._name, number) for number in self.positions]
        self._consumer.assign(partitions)
        for each in partitions:
            self._consumer.seek(each, self.positions[each.partition])

    async def _poll(self, seconds: float) -> list[ConsumerRecord]:
        try:
            fetched = await self._consumer.getmany(timeout_ms=seconds * 1000)
        except OffsetOutOfRangeError as error:
            ((each, offset),) = error.args[0].items()
            raise records_gone(self._name, each.partition, offset) from None
        records: list[Any] = []
        for number in list(self.positions):
            each = TopicPartition(self._name, number)
            # Transaction markers and compaction leave gaps, so only the position tells the end.
            self.positions[number] = await self._consumer.position(each)
            stop = self._stops.get(number)
            if stop is None or self.positions[number] < stop:
                records += fetched.get(each, ())
            else:
                records += [record for record in fetched.get(each, ()) if record.offset < stop]
                self._consumer.pause(each)
                del self.positions[number]
        return records


def read(
    connection: Connection, name: str, spans: Mapping[int, Span], fetching: Fetching = BULK
) -> Iterator[list[ConsumerRecord]]:
    """The committed records within `spans`, a fetch at a time."""
    starts = {number: start for number, (start, stop) in spans.items() if start < stop}
    if not starts:
        return
    with connection.consumer(fetching) as consumer:
        stops = {number: stop for number, (_, stop) in spans.items()}
        cursor = Cursor(connection, consumer, name, starts, stops)
        moved_at = time.monotonic()
        while cursor.positions:
            before = dict(cursor.positions)
            if records := cursor.poll(_POLL_SECONDS):
                yield records
            if cursor.positions != before:
                moved_at = time.monotonic()
            elif time.monotonic() - moved_at > faults.OUTAGE_SECONDS:
                number, offset = min(before.items())
                raise faults.outage(connection.address, f"reading {place(name, number, offset)}")


@contextmanager
def tail(connection: Connection, name: str, start: int) -> Iterator[Cursor]:
    """A cursor that waits for the records of partition 0 from `start` on."""
    with connection.consumer(WAITING) as consumer:
        yield Cursor(connection, consumer, name, {0: start})


def latest(connection: Connection, name: str, count: int = 1) -> list[ConsumerRecord]:
    """The last records of partition 0, oldest first. Empty if there is no such topic."""
    while True:
        start, stop = connection.spans(name).get(0, Span(0, 0))
        try:
            fetches = read(connection, name, {0: Span(max(start, stop - count), stop)})
            return [record for records in fetches for record in records]
        except faults.RecordsGoneError:
            continue  # its writer has just added newer records and cut these off


def place(name: str, partition: int, offset: int) -> str:
    return f"topic {name}, partition {partition}, offset {offset}"


def records_gone(name: str, partition: int, offset: int) -> faults.RecordsGoneError:
    return faults.RecordsGoneError(
        f"{place(name, partition, offset)}: records that are still needed have been deleted, "
        "by retention or by hand"
    )
