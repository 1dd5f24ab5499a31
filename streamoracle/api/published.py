"""Reading what runs have left in a cluster. Nothing here loads Numba or Faust, or writes."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from streamoracle.engines.kafka.client import permissions, topics
from streamoracle.engines.kafka.client.address import Address
from streamoracle.engines.kafka.client.connection import Connection
from streamoracle.engines.kafka.client.permissions import DESCRIBE, READ
from streamoracle.engines.kafka.control.lease import LEASE_SECONDS, Claim, current_claim
from streamoracle.engines.kafka.publication import (
    NotPublishedError,
    Publication,
    fetch_oracle,
    read_publication,
)
from streamoracle.engines.kafka.stream.coverage import Coverage
from streamoracle.oracle.oracle import Oracle
from streamoracle.paths import FilePath


def load_published(url: str, kafka_config: FilePath | None) -> Oracle:
    with _connect(url, kafka_config, oracle=READ) as connection:
        return fetch_oracle(connection)


def published_bounds(
    url: str, source: str, target: str, kafka_config: FilePath | None
) -> tuple[float, float]:
    with _connect(url, kafka_config, oracle=READ) as connection:
        return read_publication(connection, lambda publication: publication.bounds(source, target))


def published_info(url: str, kafka_config: FilePath | None) -> dict[str, Any]:
    """The oracle's description with its `lag`, if one is published, and the `run`, if any."""
    with _connect(url, kafka_config, oracle=READ, controller=READ, edges=DESCRIBE) as connection:
        claim = current_claim(connection)
        run = _describe_run(claim) if claim and claim.shards and not claim.released else None
        try:
            info = read_publication(connection, _describe_publication)
        except NotPublishedError:
            if run is None:
                raise
            return {"run": run}
        extent = connection.extent(connection.address.topic)
    coverage = Coverage.from_json(info["kafka"])
    return {**info, "lag": coverage.lag(extent), "lost": coverage.loss(extent), "run": run}


@contextmanager
def _connect(url: str, kafka_config: FilePath | None, **needs: str) -> Iterator[Connection]:
    """`needs` is an operation for each role of topic."""
    address = Address.parse(url, kafka_config)
    by_name = {topics.topic(role, address.topic).name: [each] for role, each in needs.items()}
    with Connection(address) as connection:
        permissions.require(connection, by_name)
        yield connection


def _describe_publication(publication: Publication) -> dict[str, Any]:
    return {**publication.info, "published": publication.published}


def _describe_run(claim: Claim) -> dict[str, Any]:
    silence = max(0.0, time.time() - claim.renewed)
    return {
        "state": "running" if silence < LEASE_SECONDS else "silent",
        "host": claim.host,
        "process": claim.process,
        "shards": claim.shards,
        "silent_seconds": round(silence, 1),
        **claim.status,
    }
