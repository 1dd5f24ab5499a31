"""`clean`: deleting the topics that runs have created."""

from __future__ import annotations

import time
from collections.abc import Sequence

from streamoracle.engines.kafka.control.lease import hold_lease
from streamoracle.kafka.client import permissions, topics
from streamoracle.kafka.client.connection import Connection
from streamoracle.kafka.client.permissions import DELETE, READ, WRITE

_WORKERS_LEAVE_SECONDS = 10.0


def clean(connection: Connection, keep: Sequence[str] = ()) -> list[str]:
    """Delete what runs created, but for the topics with the roles in `keep`. Returns the names."""
    edges = connection.address.topic
    lease_topic = topics.topic("controller", edges).name
    spared = (None, "edges", *keep)
    names = [name for name in connection.topic_names() if topics.role_of(name, edges) not in spared]
    # A user without permissions is shown no topics, and would be told that none is left.
    needs = {name: [DELETE] for name in names} | {lease_topic: [READ, WRITE, DELETE]}
    permissions.require(connection, needs)
    if not names:
        return []
    groups = [
        topics.worker_group(edges, int(name.rpartition("-")[2]))
        for name in names
        if topics.role_of(name, edges) == "commands"
    ]
    with hold_lease(connection, shards=0) as lease:
        # A worker that still used a deleted topic would make most brokers create it again.
        deadline = time.monotonic() + _WORKERS_LEAVE_SECONDS
        while any(connection.group_state(group)[0] for group in groups):
            if time.monotonic() > deadline:
                break
            time.sleep(0.1)
        lease.delete_topics(list(needs))
    return names
