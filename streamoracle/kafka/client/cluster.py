"""One attempt at a request, sent to the right broker. `requests` repeats those that fail.

Any one broker may be frozen, or behind the others in what it knows. So metadata is asked of
several at once and taken from a majority, and a request is given up as soon as the metadata
points to another broker. aiokafka's own clients ask one broker at a time and wait for it, which
is why only its sockets and its message formats are used here.
"""

from __future__ import annotations

import asyncio
import random
from collections import Counter, defaultdict
from collections.abc import Awaitable, Callable, Sequence
from typing import Any, NamedTuple

from aiokafka.conn import AIOKafkaConnection, create_conn

from streamoracle.kafka.client import faults
from streamoracle.kafka.client.address import Address
from streamoracle.kafka.client.protocol import MetadataRequest

Server = tuple[str, int]
View = dict[str, Any]  # one broker's answer to a metadata request, with the "server" that gave it

_ASKED_AT_ONCE = 3
_MOST_UNANSWERED = 8  # metadata requests to one broker
_STRAGGLER_SECONDS = 2.0  # how long the first answer waits for the others
_RECHECK_SECONDS = 1.0
_IDLE_SECONDS = 120


class TopicMetadata(NamedTuple):
    id: str | None  # None before Kafka 2.8
    leaders: list[Server | None]  # by partition
    is_settled: bool  # every broker that answered knows the topic, and its leaders
    epochs: dict[int, int]  # of each partition's leader; empty before Kafka 2.8


class Cluster:
    def __init__(self, address: Address) -> None:
        self.brokers: list[Server] = []  # those that were alive at the last look
        self._address = address
        self._idle: dict[Server, list[AIOKafkaConnection]] = defaultdict(list)
        self._asking: dict[asyncio.Task[Any], Server] = {}
        self._topics: dict[str, TopicMetadata] = {}
        self._controller: Server | None = None

    def forget(self) -> None:
        """Drop the cached metadata, which a failure may have outdated."""
        self._topics.clear()
        self._controller = None

    def close(self) -> None:
        for server in list(self._idle):
            self._disconnect(server)

    async def describe(
        self, names: Sequence[str], everyone: bool = False
    ) -> dict[str, TopicMetadata]:
        """Those of the topics that any broker knows."""
        views = await self.views(MetadataRequest(names), everyone)
        found = {name: topic for name in names if (topic := _merge(name, views))}
        for name in names:
            self._topics.pop(name, None)
        self._topics |= found
        return found

    async def known(self, name: str) -> TopicMetadata | None:
        """As at the last look, unless a failure has outdated that."""
        return self._topics.get(name) or (await self.describe([name])).get(name)

    async def views(self, request: MetadataRequest, everyone: bool = False) -> list[View]:
        """The answers of most of a few brokers or, with `everyone`, of all that answer soon."""
        unanswered = Counter(self._asking.values())
        servers = self.brokers
        if self._controller is None:
            servers = list({*servers, *self._address.endpoints})
        elif not everyone:
            servers = random.sample(servers, min(len(servers), _ASKED_AT_ONCE))
        asked = [server for server in servers if unanswered[server] < _MOST_UNANSWERED]
        tasks = [self._ask(server, request) for server in asked]
        views = await _answers(tasks, enough=len(asked) if everyone else len(asked) // 2 + 1)
        if brokers := {server for view in views for server in _servers(view).values()}:
            self.brokers = sorted(brokers)
            # Under KRaft any broker will do, and one is named at random: prefer one that answered.
            named = [_servers(view).get(view["controller_id"], view["server"]) for view in views]
            answered = [view["server"] for view in views]
            self._controller = max(named, key=answered.__contains__)
        return views

    async def to_leader(self, name: str, partition: int, request: Any) -> Any:
        async def has_moved() -> bool:
            await self.describe([name])
            return await self._leader(name, partition) != leader

        leader = await self._leader(name, partition)
        return await self._send_unless(has_moved, leader, request)

    async def to_controller(self, request: Any) -> Any:
        """Also for what any broker can answer."""
        if self._controller is None:
            await self.describe([])
        if self._controller is None:
            raise faults.TransientError("no broker is ready")
        return await self.to_broker(self._controller, request)

    async def to_broker(self, server: Server, request: Any) -> Any:
        async def has_left() -> bool:
            await self.describe([])
            return server not in self.brokers

        return await self._send_unless(has_left, server, request)

    async def _leader(self, name: str, partition: int) -> Server:
        topic = self._topics.get(name)
        if topic is None or partition >= len(topic.leaders):
            topic = (await self.describe([name])).get(name)
        if topic is None or partition >= len(topic.leaders):
            raise faults.topic_gone(name)
        if (leader := topic.leaders[partition]) is None:
            raise faults.TransientError(f"partition {partition} of {name} has no leader")
        return leader

    async def _send_unless(
        self, is_in_vain: Callable[[], Awaitable[bool]], server: Server, request: Any
    ) -> Any:
        sending = asyncio.ensure_future(self._send(server, request))
        try:
            while True:
                await asyncio.wait([sending], timeout=_RECHECK_SECONDS)
                if sending.done():
                    return sending.result()
                if await is_in_vain() and not sending.done():
                    raise faults.TransientError(f"the broker at {server[0]}:{server[1]} is silent")
        finally:
            sending.cancel()

    async def _send(self, server: Server, request: Any) -> Any:
        """A broker serves one request a socket at a time, so each request has one to itself."""
        idle = self._idle[server] = [link for link in self._idle[server] if link.connected()]
        link = idle.pop() if idle else await self._connect(server)
        try:
            response = await link.send(request)
        except BaseException:
            link.close()
            self._disconnect(server)
            raise
        self._idle[server].append(link)
        return response

    async def _connect(self, server: Server) -> AIOKafkaConnection:
        return await create_conn(
            *server,
            client_id="streamoracle",
            request_timeout_ms=faults.REQUEST_SECONDS * 1000,
            max_idle_ms=_IDLE_SECONDS * 1000,
            **self._address.security.client_arguments(),
        )

    def _disconnect(self, server: Server) -> None:
        for link in self._idle.pop(server, []):
            link.close()

    def _ask(self, server: Server, request: MetadataRequest) -> asyncio.Task[Any]:
        """The task runs on when nobody waits for it, or a distant broker would never connect."""

        async def view() -> View:
            return {**(await self._send(server, request)).to_object(), "server": server}

        task = asyncio.ensure_future(view())
        self._asking[task] = server
        task.add_done_callback(self._asking.pop)
        return task


async def _answers(tasks: Sequence[asyncio.Task[Any]], enough: int) -> list[View]:
    views: list[View] = []
    failure: BaseException = faults.TransientError("every broker is silent")
    pending = set(tasks)
    while pending and len(views) < enough:
        done, pending = await asyncio.wait(
            pending,
            timeout=_STRAGGLER_SECONDS if views else None,
            return_when=asyncio.FIRST_COMPLETED,
        )
        if not done:
            break
        for task in done:
            if error := task.exception():
                failure = error
            else:
                views.append(task.result())
    if not views:
        raise failure
    return views


def _servers(view: View) -> dict[int, Server]:
    return {broker["node_id"]: (broker["host"], broker["port"]) for broker in view["brokers"]}


def _merge(name: str, views: Sequence[View]) -> TopicMetadata | None:
    """For each partition, the leader of the highest epoch."""
    ids, knowing = set(), 0
    leaders: dict[int, tuple[int, Server | None]] = {}
    for view in views:
        topic = next(each for each in view["topics"] if each["topic"] == name)
        if topic["error_code"] == faults.UNKNOWN_TOPIC:
            continue
        faults.check(topic["error_code"], needs=f"Describe on the topic {name}")
        ids.add(topic.get("id"))
        knowing += 1
        servers = _servers(view)
        for partition in topic["partitions"]:
            number, epoch = partition["partition"], partition.get("leader_epoch", 0)
            if number not in leaders or epoch > leaders[number][0]:
                leaders[number] = epoch, servers.get(partition["leader"])
    if not knowing:
        return None
    if len(ids) > 1 or not leaders:
        raise faults.TransientError(f"the brokers do not agree on the topic {name} yet")
    by_partition = [leaders[number][1] for number in sorted(leaders)]
    epochs = {number: epoch for number, (epoch, _) in leaders.items() if None not in ids}
    is_settled = knowing == len(views) and all(by_partition)
    return TopicMetadata(ids.pop(), by_partition, is_settled, epochs)
