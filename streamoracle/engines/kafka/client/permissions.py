"""Finding out before the work which ACLs are missing. docs/kafka-clusters.md lists them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from aiokafka.protocol.group import HeartbeatRequest

from streamoracle.engines.kafka.client import faults, topics
from streamoracle.engines.kafka.client.connection import Connection
from streamoracle.engines.kafka.client.protocol import MetadataRequest

READ, WRITE, DELETE, DESCRIBE = "Read", "Write", "Delete", "Describe"
_BITS = {READ: 3, WRITE: 4, DELETE: 6, DESCRIBE: 8}
_NOT_TOLD = -(2**31)


def require_for(connection: Connection, parties: Sequence[str], shards: int) -> None:
    """`require` what topics.toml says that a "controller", a "worker" or both need."""
    edges, needs = connection.address.topic, {}
    for role, definition in topics.definitions().items():
        operations = {each for party in parties for each in definition["needs"].get(party, ())}
        if operations:
            needs[topics.topic(role, edges, shards).name] = sorted(operations)
    require(connection, needs, topics.worker_group(edges, shards) if "worker" in parties else None)


def require(
    connection: Connection, needs: Mapping[str, Sequence[str]], group: str | None = None
) -> None:
    """Raise unless the user may do these operations on these topics, and join the group.

    The topics need not exist. What a broker does not tell shows at the first request that needs it.
    """

    async def attempt() -> list[str]:
        request = MetadataRequest(list(needs), with_operations=True)
        view, *_ = await connection.cluster.views(request)
        missing = []
        for topic in sorted(view["topics"], key=lambda topic: topic["topic"]):
            is_hidden = topic["error_code"] == faults.TOPIC_DENIED
            name, allowed = topic["topic"], 0 if is_hidden else topic.get("operations", _NOT_TOLD)
            denied = [each for each in needs[name] if not allowed >> _BITS[each] & 1]
            if denied and allowed != _NOT_TOLD:
                missing.append(f"{' and '.join(denied)} on the topic {name}")
        if group is not None:
            # Any broker checks the permission first, and a heartbeat of no member changes nothing.
            beat = await connection.cluster.to_controller(HeartbeatRequest(group, -1, ""))
            if beat.error_code == faults.GROUP_DENIED:
                missing.append(f"{READ} on the group {group}")
        return missing

    if missing := connection.request(attempt, "checking permissions"):
        raise faults.DeniedError(f"this Kafka user needs {'; '.join(missing)}")
