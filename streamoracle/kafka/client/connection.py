"""What we do with topics, as blocking calls that outlast the faults of a cluster."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from streamoracle.errors import BrokerError
from streamoracle.kafka.client import admin, faults
from streamoracle.kafka.client.address import Address
from streamoracle.kafka.client.batches import batches
from streamoracle.kafka.client.cluster import TopicMetadata
from streamoracle.kafka.client.requests import Requests
from streamoracle.kafka.client.topics import Topic
from streamoracle.kafka.client.writing import PartitionWriter

RECORD_BYTES = 900_000  # the most that we put in a record, whatever its topic allows
_CAUTIOUS_RECORD_BYTES = 60_000  # when the user may not read the topic's limit
_OVERHEAD_BYTES = 512  # a batch's header, and a record's framing and key


class Span(NamedTuple):
    """The offsets of one partition from `start` up to, and not including, `stop`."""

    start: int
    stop: int


class Record(NamedTuple):
    key: bytes | None
    value: bytes | None
    headers: Sequence[tuple[str, bytes]] = ()


class Extent(NamedTuple):
    """A topic's present id and offsets. They stop short of any open transaction."""

    id: str | None  # None if the topic is absent, and before Kafka 2.8
    spans: dict[int, Span]  # by partition; empty if the topic is absent


class Connection(Requests):
    def __init__(
        self,
        address: Address,
        on_notice: Callable[[str], None] = lambda text: None,
        patient: bool = False,
    ) -> None:
        super().__init__(address, on_notice, patient)
        self._record_bytes: dict[str, int] = {}
        self._idle_writers: dict[tuple[str, int], list[PartitionWriter]] = {}

    def topic_names(self) -> list[str]:
        return self.request(partial(admin.topic_names, self.cluster), "listing topics")

    def live_servers(self) -> list[str]:
        """HOST:PORT of brokers that answer, for a client that would wait on a frozen one."""
        servers = self.request(partial(admin.live_servers, self.cluster), "looking for brokers")
        return replace(self.address, endpoints=servers).servers

    def partition_count(self, name: str) -> int:
        """0 if there is no such topic."""
        found = self.request(partial(self.cluster.describe, [name]), f"looking up {name}")
        return len(found[name].leaders) if found else 0

    def settings(self, name: str) -> dict[str, str]:
        """The configuration of a topic, defaults included. Empty without DescribeConfigs."""
        try:
            return self.request(partial(admin.settings, self.cluster, name), f"describing {name}")
        except faults.DeniedError:
            return {}

    def record_bytes(self, name: str) -> int:
        """The longest value to write to a topic."""
        if name not in self._record_bytes:
            if not (settings := self.settings(name)):
                self.notice(
                    "settings",
                    f"without DescribeConfigs on the topic {name}, its size limit is unknown: "
                    f"keeping records to {_CAUTIOUS_RECORD_BYTES:,} bytes, which is slower",
                )
            limit = settings.get("max.message.bytes")
            room = int(limit) - _OVERHEAD_BYTES if limit else _CAUTIOUS_RECORD_BYTES
            if room < _OVERHEAD_BYTES:
                raise BrokerError(f"the topic {name} has max.message.bytes={limit}: too small")
            self._record_bytes[name] = min(room, RECORD_BYTES)
        return self._record_bytes[name]

    def create_if_absent(self, *topics: Topic) -> dict[str, TopicMetadata]:
        doing = f"creating {topics[0].name if len(topics) == 1 else 'topics'}"
        return self.request(partial(admin.create, self.cluster, topics), doing)

    def create(self, *topics: Topic) -> None:
        """Like `create_if_absent`, for topics that work only with their own partition count."""
        found = self.create_if_absent(*topics)
        for name, wanted, _ in topics:
            if (count := len(found[name].leaders)) != wanted:
                raise BrokerError(
                    f"the topic {name} has {count} partitions and needs {wanted}: "
                    "delete it, or run `streamoracle clean`"
                )

    def topic_ids(self, names: Sequence[str]) -> dict[str, str | None]:
        """The ids of those of the topics that exist."""
        found = self.request(partial(self.cluster.describe, names), "looking up topics")
        return {name: topic.id for name, topic in found.items()}

    def delete(self, names: Sequence[str]) -> None:
        self.delete_by_id(self.topic_ids(names))

    def delete_by_id(self, ids: Mapping[str, str | None]) -> None:
        self.request(partial(admin.delete, self.cluster, ids), "deleting topics")
        self._record_bytes.clear()

    def extent(self, name: str) -> Extent:
        async def attempt() -> Extent:
            if (topic := (await self.cluster.describe([name])).get(name)) is None:
                return Extent(None, {})
            try:
                starts = await admin.offsets(self.cluster, name, topic, admin.EARLIEST)
                stops = await admin.offsets(self.cluster, name, topic, admin.LATEST)
            except faults.RecordsGoneError:
                return Extent(None, {})
            return Extent(topic.id, {at: Span(starts[at], stops[at]) for at in sorted(starts)})

        return self.request(attempt, f"finding the offsets of {name}")

    def spans(self, name: str) -> dict[int, Span]:
        return self.extent(name).spans

    def held_back(self, name: str) -> dict[int, Span]:
        """For each partition with an open transaction, the offsets from its start to the end."""

        async def attempt() -> dict[int, Span]:
            if (topic := await self.cluster.known(name)) is None:
                return {}
            latest = partial(admin.offsets, self.cluster, name, topic, admin.LATEST)
            # In this order, records that arrive in between are not taken for held back.
            ends, stable = await latest(admin.READ_UNCOMMITTED), await latest()
            return {at: Span(stable[at], ends[at]) for at in sorted(ends) if stable[at] < ends[at]}

        return self.request(attempt, f"finding the offsets of {name}")

    def leader_epochs(self, name: str) -> dict[int, int]:
        found = self.request(partial(self.cluster.describe, [name]), f"looking up {name}")
        return found[name].epochs if found else {}

    def epoch_ends(self, name: str, epochs: Mapping[int, int]) -> dict[int, int]:
        attempt = partial(admin.epoch_ends, self.cluster, name, epochs)
        return self.request(attempt, f"finding the offsets of {name}")

    def truncate(self, name: str, before: Mapping[int, int], topic_id: str | None = None) -> None:
        """Delete the records before each partition's offset; given an id, only in that topic."""
        for partition, offset in before.items():
            attempt = partial(admin.delete_records, self.cluster, name, topic_id, partition, offset)
            self.request(attempt, f"trimming {name}")

    @contextmanager
    def tidying(self) -> Iterator[None]:
        """For deleting what is no longer needed: no result depends on it, so it may fail."""
        try:
            yield
        except BrokerError as error:
            self.notice("tidying", f"records that are no longer needed stay in Kafka. {error}")

    def group_state(self, group: str) -> tuple[int, bool]:
        """How many members a consumer group has, and whether they have their assignments."""
        attempt = partial(admin.group_state, self.cluster, group)
        return self.request(attempt, f"describing the group {group}")

    def append(self, name: str, partition: int, records: Iterable[Record]) -> Span:
        """Write records in order, and return once all are acknowledged.

        Another writer's records may lie between them, and so may another thread's.
        """
        idle = self._idle_writers.setdefault((name, partition), [])
        try:
            writer = idle.pop()
        except IndexError:
            writer = PartitionWriter(self, name, partition)
        written = []
        for batch in batches(records, self.record_bytes(name)):
            offset = writer.write(batch)
            written.append(Span(offset, offset + len(batch)))
        idle.append(writer)
        return Span(written[0].start, written[-1].stop) if written else Span(0, 0)
