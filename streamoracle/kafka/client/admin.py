"""Single attempts at the requests that manage topics and groups. `Connection` repeats them."""

from __future__ import annotations

import asyncio
from collections.abc import Mapping, Sequence

from aiokafka.protocol.admin import (
    CreateTopicsRequest,
    DeleteRecordsRequest,
    DescribeConfigsRequest,
    DescribeGroupsRequest,
)
from aiokafka.protocol.coordination import FindCoordinatorRequest
from aiokafka.protocol.offset import OffsetRequest

from streamoracle.kafka.client import faults
from streamoracle.kafka.client.cluster import Cluster, Server, TopicMetadata
from streamoracle.kafka.client.protocol import (
    DeleteTopicsRequest,
    EpochEndRequest,
    MetadataRequest,
)
from streamoracle.kafka.client.topics import OPTIONAL_SETTINGS, Topic

EARLIEST, LATEST = -2, -1
READ_UNCOMMITTED, READ_COMMITTED = 0, 1
_DEFAULT_REPLICATION = -1
_CONSUMER = -1  # in place of a replica's id
_TOPIC_RESOURCE, _GROUP_COORDINATOR = 2, 0
_SPREAD_SECONDS = 0.02  # between looks at whether all brokers have heard of a change


async def topic_names(cluster: Cluster) -> list[str]:
    views = await cluster.views(MetadataRequest(None))
    return sorted({topic["topic"] for view in views for topic in view["topics"]})


async def live_servers(cluster: Cluster) -> tuple[Server, ...]:
    return tuple(view["server"] for view in await cluster.views(MetadataRequest([])))


async def settings(cluster: Cluster, name: str) -> dict[str, str]:
    response = await cluster.to_controller(DescribeConfigsRequest([(_TOPIC_RESOURCE, name, None)]))
    code, detail, *_, entries = response.resources[0]
    if code == faults.UNKNOWN_TOPIC and not await cluster.describe([name]):
        raise faults.topic_gone(name)
    faults.check(code, f"DescribeConfigs on the topic {name}", detail)
    return {key: value for key, value, *_ in entries}


async def create(cluster: Cluster, topics: Sequence[Topic]) -> dict[str, TopicMetadata]:
    """Make those that are absent, and return once every broker knows them all."""
    names = [topic.name for topic in topics]
    found = await cluster.describe(names)
    if absent := [topic for topic in topics if topic.name not in found]:
        try:
            await _create(cluster, absent, leaving_out=())
        except faults.RefusedError:
            await _create(cluster, absent, leaving_out=OPTIONAL_SETTINGS)
        found = {}
    while len(found) < len(names) or not all(topic.is_settled for topic in found.values()):
        await asyncio.sleep(_SPREAD_SECONDS)
        found = await cluster.describe(names, everyone=True)
    return found


async def _create(cluster: Cluster, topics: Sequence[Topic], leaving_out: Sequence[str]) -> None:
    wanted = []
    for name, partitions, config in topics:
        kept = [(key, value) for key, value in config.items() if key not in leaving_out]
        wanted.append((name, partitions, _DEFAULT_REPLICATION, list[int](), kept))
    request = CreateTopicsRequest(wanted, faults.BROKER_MILLISECONDS, validate_only=False)
    for name, code, detail in (await cluster.to_controller(request)).topic_errors:
        if code != faults.TOPIC_EXISTS:
            faults.check(code, f"Create on the topic {name}", detail and f"{name}: {detail}")


async def delete(cluster: Cluster, ids: Mapping[str, str | None]) -> None:
    """Delete those that still have these ids, and return once no broker knows them."""

    async def remaining() -> dict[str, str | None]:
        found = await cluster.describe(list(ids), everyone=True)
        return {name: ids[name] for name, topic in found.items() if topic.id == ids[name]}

    if doomed := await remaining():
        response = await cluster.to_controller(
            DeleteTopicsRequest(doomed, faults.BROKER_MILLISECONDS)
        )
        for topic in response.to_object()["topic_error_codes"]:
            if topic["error_code"] not in (faults.UNKNOWN_TOPIC, faults.UNKNOWN_TOPIC_ID):
                faults.check(topic["error_code"], f"Delete on the topic {topic['topic']}")
        while await remaining():
            await asyncio.sleep(_SPREAD_SECONDS)


async def offsets(
    cluster: Cluster, name: str, topic: TopicMetadata, which: int, isolation: int = READ_COMMITTED
) -> dict[int, int]:
    """The `EARLIEST` or `LATEST` offset of each partition, in one request a leader."""
    led: dict[Server | None, list[int]] = {}
    for partition, leader in enumerate(topic.leaders):
        led.setdefault(leader, []).append(partition)
    found = {}
    for partitions in led.values():
        wanted = [(name, [(partition, which) for partition in partitions])]
        request = OffsetRequest(_CONSUMER, isolation, wanted)
        response = await cluster.to_leader(name, partitions[0], request)
        for partition, code, _, offset, *_ in response.topics[0][1]:
            faults.check(code, f"Describe on the topic {name}")
            found[partition] = offset
    return found


async def epoch_ends(cluster: Cluster, name: str, epochs: Mapping[int, int]) -> dict[int, int]:
    """For each partition that has had an election since its epoch, where the next leader began."""
    topic, ends = await cluster.known(name), {}
    for partition, current in topic.epochs.items() if topic else ():
        if current > epochs.get(partition, current):
            request = EpochEndRequest(name, partition, current, epochs[partition])
            code, *_, end = (await cluster.to_leader(name, partition, request)).topics[0][1][0]
            faults.check(code, f"Describe on the topic {name}")
            if end >= 0:
                ends[partition] = end
    return ends


async def delete_records(
    cluster: Cluster, name: str, topic_id: str | None, partition: int, before: int
) -> None:
    """The request goes by name, so the id, if one is given, is checked at the last moment."""
    topic = (await cluster.describe([name])).get(name)
    if topic is None or topic_id not in (None, topic.id):
        raise faults.topic_gone(name)
    request = DeleteRecordsRequest([(name, [(partition, before)])], faults.BROKER_MILLISECONDS)
    response = await cluster.to_leader(name, partition, request)
    _, _, code, *_ = response.topics[0][1][0]
    faults.check(code, f"Delete on the topic {name}")


async def group_state(cluster: Cluster, group: str) -> tuple[int, bool]:
    needs = f"Describe on the group {group}"
    found = await cluster.to_controller(FindCoordinatorRequest(group, _GROUP_COORDINATOR))
    faults.check(found.error_code, needs)
    response = await cluster.to_broker((found.host, found.port), DescribeGroupsRequest([group]))
    (state,) = response.to_object()["groups"]
    faults.check(state["error_code"], needs)
    return len(state["members"]), state["state"] == "Stable"
