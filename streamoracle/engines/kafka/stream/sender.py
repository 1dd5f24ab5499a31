"""Many records to the edge topic at once, with kafka-python's idempotent producer."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Iterable
from contextlib import suppress
from itertools import cycle
from typing import Any, Self

from kafka import KafkaProducer
from kafka.errors import KafkaError, KafkaTimeoutError
from kafka.net.sasl.oauth import AbstractTokenProvider

from streamoracle.engines.kafka.client import faults
from streamoracle.engines.kafka.client.connection import Connection, Record
from streamoracle.engines.kafka.client.oauth import Tokens

_MOST_UNACKNOWLEDGED_BYTES = 32 << 20  # kafka-python's own buffer has no limit
_BYTES_HELD_PER_RECORD = 1000
_BATCH_BYTES = 256 << 10
_REQUEST_SECONDS = 10  # how long a frozen broker holds up the producer


class Sender:
    """Records with a key go to its partition. The others are dealt out, `run` at a time."""

    def __init__(self, connection: Connection, partitions: int, run: int) -> None:
        self._connection, self._name = connection, connection.address.topic
        self._partitions = cycle([number for number in range(partitions) for _ in range(run)])
        self._pending: deque[tuple[Any, int]] = deque()
        self._pending_bytes = 0
        self._producer: Any = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        if self._producer is not None:
            if error is not None:  # `close` alone raises if records are pending, and sends on
                self._producer._sender.force_close()
            with suppress(KafkaTimeoutError):
                self._producer.close(timeout=0 if error is None else 1)
        if isinstance(error, KafkaError):
            doing = f"writing to {self._name}"
            if faults.is_passing(error):
                raise faults.outage(self._connection.address, doing, "no answer") from error
            raise faults.refusal(error, doing) from error

    def send(self, records: Iterable[Record]) -> None:
        self._producer = self._producer or self._connect()
        for key, value, _ in records:
            partition = next(self._partitions) if key is None else None
            receipt = self._producer.send(self._name, value, key, partition=partition)
            size = len(value or b"") + _BYTES_HELD_PER_RECORD
            self._pending.append((receipt, size))
            self._pending_bytes += size
            self._await_down_to(_MOST_UNACKNOWLEDGED_BYTES)

    def finish(self) -> None:
        """Wait until every record is acknowledged."""
        self._await_down_to(0)

    def _await_down_to(self, limit: int) -> None:
        while self._pending_bytes > limit:
            receipt, size = self._pending.popleft()
            receipt.get(timeout=faults.OUTAGE_SECONDS)
            self._pending_bytes -= size

    def _connect(self) -> KafkaProducer:
        """kafka-python waits on the first broker that it tries, so it is given live ones afresh."""
        deadline = time.monotonic() + faults.OUTAGE_SECONDS
        while True:
            try:
                return self._new_producer()
            except KafkaError as error:
                if not faults.is_passing(error) or time.monotonic() > deadline:
                    raise

    def _new_producer(self) -> KafkaProducer:
        security, patience = self._connection.address.security, int(faults.OUTAGE_SECONDS * 1000)
        arguments = security.client_arguments()
        if security.tokens is not None:
            arguments["sasl_oauth_token_provider"] = _Tokens(security.tokens)
        return KafkaProducer(
            bootstrap_servers=self._connection.live_servers(),
            client_id="streamoracle",
            acks="all",
            enable_idempotence=True,
            allow_auto_create_topics=False,
            batch_size=min(_BATCH_BYTES, self._connection.record_bytes(self._name)),
            linger_ms=10,
            request_timeout_ms=_REQUEST_SECONDS * 1000,
            bootstrap_timeout_ms=_REQUEST_SECONDS * 1000,
            max_block_ms=patience,
            delivery_timeout_ms=patience + _REQUEST_SECONDS * 1000,
            reconnect_backoff_max_ms=1000,
            metrics_enabled=False,
            **arguments,
        )


class _Tokens(AbstractTokenProvider):  # type: ignore[misc]
    def __init__(self, tokens: Tokens) -> None:
        self._tokens = tokens

    def token(self) -> str:
        return self._tokens.current()

    def extensions(self) -> dict[str, str]:
        return self._tokens.extensions()
