"""The settings under which Faust serves a few heavy commands promptly."""

from __future__ import annotations

import logging
from typing import Any

import faust
from faust.auth import OAuthCredentials
from faust.tables import TableManager

from streamoracle.kafka.client import topics
from streamoracle.kafka.client.connection import Connection
from streamoracle.kafka.client.security import Security

SESSION_SECONDS = 6.0  # the least that brokers allow by default; a dead worker is replaced after it
_REQUEST_SECONDS = 10.0  # how long a frozen broker holds up Faust's consumer


class _PromptTables(TableManager):  # type: ignore[misc]
    """Faust's manager sleeps a second in case more tables are declared. Ours already is."""

    async def sleep(self, n: float, **options: Any) -> None:
        await super().sleep(0, **options)


class _App(faust.App):  # type: ignore[misc]
    logger = logging.getLogger("faust.app")

    def _create_directories(self) -> None:
        """Nothing is stored in Faust's folder, and a killed worker would leave it behind."""


def new_app(connection: Connection, shards: int) -> Any:
    """Faust only reads. Its producer would wait on a frozen leader, so `Connection` writes."""
    address = connection.address
    return _App(
        topics.worker_group(address.topic, shards),
        broker=[f"kafka://{server}" for server in connection.live_servers()],
        broker_credentials=_credentials(address.security),
        broker_client_id="streamoracle",
        broker_session_timeout=SESSION_SECONDS,
        broker_heartbeat_interval=0.1,  # only a heartbeat tells it that another worker has joined
        broker_request_timeout=_REQUEST_SECONDS,
        broker_rebalance_timeout=_REQUEST_SECONDS - 1,
        consumer_max_fetch_size=4 << 20,
        consumer_metadata_max_age_ms=3000,  # the broker that it asked may have been behind
        producer_request_timeout=_REQUEST_SECONDS,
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
    if security.tokens is not None:
        return OAuthCredentials(oauth_cb=security.tokens, ssl_context=security.tls)
    if security.username is not None:
        return faust.SASLCredentials(
            username=security.username,
            password=security.password,
            mechanism=security.mechanism,
            ssl_context=security.tls,
        )
    return faust.SSLCredentials(security.tls) if security.tls else None
