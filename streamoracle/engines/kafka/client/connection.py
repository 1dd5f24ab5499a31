"""Blocking calls to one cluster, safe from any thread, over aiokafka on a loop of its own.

Requests that fail for a passing reason are repeated until `OUTAGE_SECONDS` have gone by.
"""

from __future__ import annotations

import asyncio
import threading
from collections.abc import Awaitable, Callable, Coroutine, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, NamedTuple, Self, TypeVar

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition, errors
from aiokafka.admin import AIOKafkaAdminClient, NewTopic, RecordsToDelete
from aiokafka.admin.config_resource import ConfigResource
from aiokafka.protocol.metadata import MetadataRequest

from streamoracle.engines.kafka.client import faults
from streamoracle.engines.kafka.client.address import Address
from streamoracle.engines.kafka.client.topics import Topic
from streamoracle.errors import BrokerError

Result = TypeVar("Result")

RECORD_BYTES = 900_000  # with its key and headers, under the usual limit of 1,000,000
_RETRY_SECONDS = 0.05
_CLOSE_SECONDS = 2.0


class Span(NamedTuple):
    """The offsets of one partition from `start` up to, and not including, `stop`."""

    start: int
    stop: int


class Record(NamedTuple):
    key: bytes | None
    value: bytes | None
    headers: Sequence[tuple[str, bytes]] = ()


class Fetching(NamedTuple):
    """How a consumer fetches. Brokers always return at least one batch, whatever the limit."""

    max_partition_fetch_bytes: int
    fetch_max_wait_ms: int


BULK = Fetching(4 << 20, 10)  # a short wait, since a fetch left waiting holds up the next seek
SINGLE = Fetching(1, 10)
WAITING = Fetching(1 << 20, 500)


class Connection:
    def __init__(self, address: Address) -> None:
        self.address = address
        self._arguments = address.security.client_arguments() | {
            "bootstrap_servers": address.servers,
            "client_id": "streamoracle",
            "request_timeout_ms": 20_000,
            "retry_backoff_ms": int(_RETRY_SECONDS * 1000),
        }
        self._closers: list[Callable[[], Awaitable[None]]] = []
        self._idle: dict[Fetching, list[AIOKafkaConsumer]] = {BULK: [], SINGLE: [], WAITING: []}
        self._producer: AIOKafkaProducer | None = None
        self._producer_lock = threading.Lock()
        self._loop = asyncio.new_event_loop()
        # What a client's background task raises reaches the caller through its next request.
        self._loop.set_exception_handler(lambda loop, context: None)
        self._thread = threading.Thread(target=self._loop.run_forever, name="kafka", daemon=True)
        self._thread.start()
        try:
            self._wait(faults.check_reachable(address))
            self._admin = self._started(AIOKafkaAdminClient)
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if not self._loop.is_closed():
            self._wait(self._close_clients())
            self._loop.call_soon_threadsafe(self._loop.stop)
            self._thread.join()
            self._loop.close()

    def request(self, attempt: Callable[[], Awaitable[Result]], doing: str) -> Result:
        """The result of `attempt`, awaited on the loop. `doing` completes "while ..." in errors."""
        return self._wait(self._retry_lost(attempt, doing))

    def topic_names(self) -> list[str]:
        return self.request(self._admin.list_topics, "listing topics")

    def partition_count(self, name: str) -> int:
        """0 if there is no such topic."""
        return self.request(partial(self._partition_counts, [name]), f"looking up {name}")[0]

    def settings(self, name: str) -> dict[str, str]:
        """The configuration of a topic, defaults included. Empty if it may not be seen."""
        describe = partial(self._admin.describe_configs, [ConfigResource("TOPIC", name)])
        (response,) = self.request(describe, f"describing {name}")
        return {key: value for key, value, *_ in response.resources[0][-1]}

    def create_if_absent(self, *topics: Topic) -> None:
        if missing := [topic for topic in topics if not self.partition_count(topic.name)]:
            self.request(partial(self._create, missing), f"creating the topic {missing[0].name}")

    def create(self, *topics: Topic) -> None:
        """Like `create_if_absent`, for topics that work only with their own partition count."""
        self.create_if_absent(*topics)
        for name, wanted, _ in topics:
            if (count := self.partition_count(name)) != wanted:
                raise BrokerError(
                    f"the topic {name} has {count} partitions and needs {wanted}: "
                    "delete it, or run `streamoracle clean`"
                )

    def delete(self, names: Sequence[str]) -> None:
        async def attempt() -> None:
            response = await self._admin.delete_topics(list(names))
            _raise_any(response.topic_error_codes, unless=errors.UnknownTopicOrPartitionError)
            while any(await self._partition_counts(names)):
                await asyncio.sleep(_RETRY_SECONDS)

        if names:
            self.request(attempt, "deleting topics")

    def spans(self, name: str) -> dict[int, Span]:
        """What each partition holds, up to any open transaction. Empty if the topic is absent."""
        count = self.partition_count(name)
        if not count:
            return {}
        partitions = [TopicPartition(name, number) for number in range(count)]
        doing = f"finding the offsets of {name}"
        with self.consumer(SINGLE) as consumer:
            starts = self.request(partial(consumer.beginning_offsets, partitions), doing)
            stops = self.request(partial(consumer.end_offsets, partitions), doing)
        return {each.partition: Span(starts[each], stops[each]) for each in partitions}

    def truncate(self, name: str, before: Mapping[int, int] | None = None) -> None:
        """Delete the records before the given offset of each partition; by default, all."""
        if before is None:
            spans = self.spans(name).items()
            before = {number: span.stop for number, span in spans if span.start < span.stop}
        cuts = {TopicPartition(name, number): RecordsToDelete(at) for number, at in before.items()}
        if cuts:
            self.request(partial(self._admin.delete_records, cuts), f"trimming {name}")

    def group_state(self, group: str) -> tuple[int, bool]:
        """How many members a consumer group has, and whether they have their assignments."""
        described = self.request(
            partial(self._admin.describe_consumer_groups, [group]), f"describing the group {group}"
        )
        (state,) = described[0].to_object()["groups"]
        return len(state["members"]), state["state"] == "Stable"

    def append(self, name: str, partition: int, records: Iterable[Record]) -> Span:
        """Write one or more records in order, and return once all are acknowledged."""
        with self._producer_lock:
            if self._producer is None:
                self._producer = self._started(AIOKafkaProducer, enable_idempotence=True)
        send, doing = partial(self._producer.send, name, partition=partition), f"writing to {name}"
        receipts = [
            self.request(partial(send, value, key, headers=list(headers)), doing)
            for key, value, headers in records
        ]
        written = self.request(lambda: asyncio.gather(*map(asyncio.shield, receipts)), doing)
        return Span(written[0].offset, written[-1].offset + 1)

    @contextmanager
    def consumer(self, fetching: Fetching) -> Iterator[AIOKafkaConsumer]:
        """A consumer outside any group, on loan. Its methods belong inside `request`."""
        try:
            consumer = self._idle[fetching].pop()
        except IndexError:
            consumer = self._started(
                AIOKafkaConsumer,
                auto_offset_reset="none",
                enable_auto_commit=False,
                isolation_level="read_committed",
                **fetching._asdict(),
            )
        try:
            yield consumer
        finally:
            if not self._loop.is_closed():
                self._loop.call_soon_threadsafe(lambda: consumer.pause(*consumer.assignment()))
                self._idle[fetching].append(consumer)

    def release_topics(self) -> None:
        """Close idle consumers, whose metadata requests would bring deleted topics back."""
        for idle in self._idle.values():
            while idle:
                stop = idle.pop().stop
                self._closers.remove(stop)
                self.request(stop, "disconnecting")

    def _started(self, kind: type[Any], **arguments: Any) -> Any:
        async def attempt() -> Any:
            client = kind(**self._arguments, **arguments)
            self._closers.append(client.close if kind is AIOKafkaAdminClient else client.stop)
            await client.start()
            return client

        return self.request(attempt, "connecting")

    async def _partition_counts(self, names: Sequence[str]) -> list[int]:
        # The admin client's own look-up by name makes most brokers create the topic.
        request = MetadataRequest(list(names), allow_auto_topic_creation=False)
        topics = (await self._admin._send_request(request)).to_object()["topics"]
        outcomes = [(topic["topic"], topic["error_code"]) for topic in topics]
        _raise_any(outcomes, unless=errors.UnknownTopicOrPartitionError)
        return [len(topic["partitions"]) for topic in topics]

    async def _create(self, topics: Sequence[Topic]) -> None:
        # Kafka takes a replication factor of -1 for its default; aiokafka then wants assignments.
        wanted = [NewTopic(name, count, -1, {}, dict(config)) for name, count, config in topics]
        response = await self._admin.create_topics(wanted)
        _raise_any(response.topic_errors, unless=errors.TopicAlreadyExistsError)
        while not all(await self._partition_counts([topic.name for topic in topics])):
            await asyncio.sleep(_RETRY_SECONDS)

    async def _retry_lost(self, attempt: Callable[[], Awaitable[Result]], doing: str) -> Result:
        with suppress(TimeoutError):
            async with asyncio.timeout(faults.OUTAGE_SECONDS):
                while True:
                    try:
                        return await attempt()
                    except (errors.KafkaError, OSError) as error:
                        if not faults.is_passing(error):
                            raise faults.refusal(error, doing) from error
                    await asyncio.sleep(_RETRY_SECONDS)
        raise faults.outage(self.address, doing)

    def _wait(self, coroutine: Coroutine[Any, Any, Result]) -> Result:
        if self._loop.is_closed():
            coroutine.close()
            raise BrokerError(f"the connection to {self.address.cluster} is closed")
        future = asyncio.run_coroutine_threadsafe(coroutine, self._loop)
        try:
            return future.result()
        finally:
            future.cancel()  # after Ctrl-C, the request must not go on

    async def _close_clients(self) -> None:
        if self._closers:
            closing = [asyncio.ensure_future(close()) for close in self._closers]
            await asyncio.wait(closing, timeout=_CLOSE_SECONDS)
        if others := asyncio.all_tasks() - {asyncio.current_task()}:
            for task in others:
                task.cancel()
            await asyncio.wait(others, timeout=_CLOSE_SECONDS)


def _raise_any(outcomes: Iterable[Sequence[Any]], unless: type[Exception]) -> None:
    for name, code, *message in outcomes:
        if code and errors.for_code(code) is not unless:
            raise errors.for_code(code)(": ".join(filter(None, [name, *message])))
