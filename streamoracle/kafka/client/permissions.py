"""Finding out before the work which ACLs are missing. docs/kafka-clusters.md lists them."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from aiokafka.protocol.group import HeartbeatRequest

from streamoracle.kafka.client import faults, topics
from streamoracle.kafka.client.connection import Connection
from streamoracle.kafka.client.protocol import MetadataRequest

READ, WRITE, DELETE, DESCRIBE = "Read", "Write", "Delete", "Describe"
_BITS = {READ: 3, WRITE: 4, DELETE: 6, DESCRIBE: 8}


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

    The topics need not exist. If a broker reports no permissions, a missing one shows on first use.
    """

    async def attempt() -> list[str]:
        request = MetadataRequest(list(needs), with_operations=True)
        view, *_ = await connection.cluster.views(request)
        missing = []
        for topic in sorted(view["topics"], key=lambda topic: topic["topic"]):
            name, allowed = topic["topic"], _allowed(topic)
            if denied := [each for each in needs[name] if each not in allowed]:
                missing.append(f"{' and '.join(denied)} on the topic {name}")
        if group is not None:
            # Any broker checks the permission first, and a heartbeat of no member changes nothing.
            beat = await connection.cluster.to_controller(HeartbeatRequest(group, -1, ""))
            if beat.error_code == faults.GROUP_DENIED:
                missing.append(f"{READ} on the group {group}")
        return missing

    if missing := connection.request(attempt, "checking permissions"):
        raise faults.DeniedError(f"this Kafka user needs {'; '.join(missing)}")


def _allowed(topic: Mapping[str, Any]) -> Collection[str]:
    if topic["error_code"] == faults.TOPIC_DENIED:
        return ()
    told = [each for each, bit in _BITS.items() if topic.get("operations", 0) >> bit & 1]
    # Describe has just succeeded, so a broker that does not list it reports no permissions.
    return told if DESCRIBE in told else _BITS
