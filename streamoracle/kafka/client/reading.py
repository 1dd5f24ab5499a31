"""Reading committed records by offset, outside any consumer group."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator, Mapping
from concurrent.futures import Future
from itertools import islice
from operator import attrgetter, itemgetter
from typing import Any, NamedTuple

from aiokafka import ConsumerRecord, TopicPartition
from aiokafka.consumer.fetcher import PartitionRecords
from aiokafka.protocol.fetch import FetchRequest
from aiokafka.record.control_record import ABORT_MARKER, ControlRecord
from aiokafka.record.memory_records import MemoryRecords

from streamoracle.kafka.client import admin, faults
from streamoracle.kafka.client.connection import Connection, Span

FETCH_BYTES = 4 << 20  # brokers return at least one batch, whatever the limit
# A broker answers as soon as it has the records, but gives up on remote storage after this wait.
_STORAGE_SECONDS = 5.0

Fetched = tuple[list[ConsumerRecord], int]  # with the offset to go on from


class Columns(NamedTuple):
    """Successive records of one partition, a list for each field."""

    offsets: list[int]
    timestamps: list[int]
    keys: list[bytes | None]
    values: list[bytes | None]
    headers: list[list[tuple[str, bytes | None]] | None]


class _Records(PartitionRecords):  # type: ignore[misc]
    def _contains_abort_marker(self, batch: Any) -> bool:
        """The cleaner may leave a control batch without its marker, which aiokafka rejects."""
        marker = next(batch, None)
        return marker is not None and ControlRecord.parse(marker.key) == ABORT_MARKER


class _PlainTuples(_Records):
    """Far quicker to make than a ConsumerRecord, and the garbage collector lets them go."""

    def _consumer_record(self, _: TopicPartition, record: Any) -> tuple[Any, ...]:
        return record.offset, record.timestamp, record.key, record.value, record.headers or None


class Cursor:
    """A position in one partition."""

    _unpacker = _Records
    _offset_of: Any = attrgetter("offset")
    _check_crcs = True

    def __init__(self, connection: Connection, name: str, partition: int, position: int) -> None:
        self.position = position
        self._connection, self._name, self._partition = connection, name, partition

    def poll(self, seconds: float) -> list[ConsumerRecord]:
        """The next records; none if `seconds` pass first."""
        records, self.position = self._connection.result(self._fetch(FETCH_BYTES, seconds))
        return records

    def read_to(self, stop: int, fetch_bytes: int = FETCH_BYTES) -> Iterator[list[ConsumerRecord]]:
        """Records that are known to be there. Each fetch is made while the last is being used."""
        fetching = self._fetch(fetch_bytes, stop=stop)
        try:
            while self.position < stop:
                # Transaction markers and compaction leave gaps, so only the position tells the end.
                records, self.position = self._connection.result(fetching)
                if self.position < stop:
                    fetching = self._fetch(fetch_bytes, stop=stop)
                else:
                    del records[bisect_left(records, stop, key=self._offset_of) :]
                if records:
                    yield records
        finally:
            fetching.cancel()

    def _fetch(
        self, most_bytes: int, wait_seconds: float | None = None, stop: int | None = None
    ) -> Future[Fetched]:
        """Without `wait_seconds`, it is a fault if there is nothing at the position."""
        cluster, name, partition = self._connection.cluster, self._name, self._partition
        offset, wait = self.position, _STORAGE_SECONDS if wait_seconds is None else wait_seconds
        wanted = [(name, [(partition, offset, most_bytes)])]
        request = FetchRequest(int(1000 * wait), 1, most_bytes, admin.READ_COMMITTED, wanted)

        async def attempt() -> Fetched:
            response = await cluster.to_leader(name, partition, request)
            if not response.topics:
                raise faults.TransientError("the cluster is throttling requests")
            # The fields vary with the version, and `to_object` fails on a null array.
            fields = response.SCHEMA.fields[-1].array_of.fields[-1].array_of.names
            answer = dict(zip(fields, response.topics[0][1][0], strict=True))
            if answer["error_code"] != faults.OFFSET_OUT_OF_RANGE:
                faults.check(answer["error_code"], f"Read on the topic {name}")
                records, position = self._decode(answer, offset, stop)
                if position > offset or wait_seconds is not None:
                    return records, position
            raise await self._why_absent(offset)

        return self._connection.begin(attempt, f"reading {name}")

    def _decode(self, answer: dict[str, Any], offset: int, stop: int | None) -> Fetched:
        records = self._unpacker(
            TopicPartition(self._name, self._partition),
            MemoryRecords(answer["message_set"] or b""),
            answer["aborted_transactions"],
            offset,
            key_deserializer=None,
            value_deserializer=None,
            check_crcs=self._check_crcs,
            isolation_level=admin.READ_COMMITTED,
        )
        # A fetch may reach far beyond `stop`, into records that another worker decodes.
        return list(islice(records, stop and max(1, stop - offset))), records.next_fetch_offset

    async def _why_absent(self, offset: int) -> Exception:
        """A new leader may not serve its last records yet, but it never understates its end."""
        cluster, name, partition = self._connection.cluster, self._name, self._partition
        if topic := (await cluster.describe([name])).get(name):
            starts = await admin.offsets(cluster, name, topic, admin.EARLIEST)
            stops = await admin.offsets(cluster, name, topic, admin.LATEST)
            if starts.get(partition, 0) <= offset < stops.get(partition, 0):
                return faults.TransientError(
                    "a partition is changing its leader, or is slow to read"
                )
        return records_gone(name, partition, offset)


def read(
    connection: Connection, name: str, spans: Mapping[int, Span]
) -> Iterator[list[ConsumerRecord]]:
    """The records within `spans`, a fetch at a time and one partition after another."""
    for partition, (start, stop) in spans.items():
        if start < stop:
            yield from Cursor(connection, name, partition, start).read_to(stop)


class UncheckedCursor(Cursor):
    """For values with a checksum of their own. aiokafka is slow to check a large batch's."""

    _check_crcs = False


class _TupleCursor(Cursor):
    _unpacker = _PlainTuples
    _offset_of = itemgetter(0)


def read_columns(
    connection: Connection, name: str, spans: Mapping[int, Span]
) -> Iterator[tuple[int, Columns]]:
    """Like `read`, for a great many small records. Each fetch comes with its partition."""
    for partition, (start, stop) in spans.items():
        if start < stop:
            for rows in _TupleCursor(connection, name, partition, start).read_to(stop):
                getters = map(itemgetter, range(len(Columns._fields)))
                yield partition, Columns._make(list(map(getter, rows)) for getter in getters)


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
