"""The settings under which Faust serves a few heavy commands promptly."""

from __future__ import annotations

from typing import Any

import faust
from faust.tables import TableManager

from streamoracle.engines.kafka.client import topics
from streamoracle.engines.kafka.client.address import Address
from streamoracle.engines.kafka.client.security import Security

SESSION_SECONDS = 6.0  # the least that brokers allow by default; a dead worker is replaced after it


class _PromptTables(TableManager):  # type: ignore[misc]
    """Faust's manager sleeps a second in case more tables are declared. Ours already is."""

    async def sleep(self, n: float, **options: Any) -> None:
        await super().sleep(0, **options)


def new_app(address: Address, shards: int, folder: str) -> Any:
    return faust.App(
        topics.worker_group(address.topic, shards),
        broker=[f"kafka://{server}" for server in address.servers],
        broker_credentials=_credentials(address.security),
        broker_client_id="streamoracle",
        broker_session_timeout=SESSION_SECONDS,
        broker_heartbeat_interval=0.5,
        broker_request_timeout=30.0,
        broker_rebalance_timeout=20.0,
        consumer_max_fetch_size=4 << 20,
        datadir=folder,
        key_serializer="raw",
        value_serializer="raw",
        stream_buffer_maxsize=64,  # changelog records are large
        stream_recovery_delay=0.0,
        stream_wait_empty=False,  # commands may be repeated, so offsets need no care
        table_standby_replicas=0,
        topic_allow_declare=False,  # the controller creates topics, from their definitions
        topic_disable_leader=True,
        web_enabled=False,  # it would listen on every interface
        TableManager=_PromptTables,
    )


def _credentials(security: Security) -> Any:
    if security.username is not None:
        return faust.SASLCredentials(
            username=security.username,
            password=security.password,
            mechanism=security.mechanism,
            ssl_context=security.tls,
        )
    return faust.SSLCredentials(security.tls) if security.tls else None
