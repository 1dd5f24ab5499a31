"""Reading what runs have left in a cluster. Nothing here loads Numba or Faust, or writes."""

from __future__ import annotations

import time
from typing import Any

from streamoracle.engines.kafka.client.address import Address
from streamoracle.engines.kafka.client.connection import Connection
from streamoracle.engines.kafka.control.lease import LEASE_SECONDS, Claim, current_claim
from streamoracle.engines.kafka.publication import (
    NotPublishedError,
    Publication,
    fetch_oracle,
    read_publication,
)
from streamoracle.oracle.oracle import Oracle
from streamoracle.paths import FilePath


def load_published(url: str, kafka_config: FilePath | None) -> Oracle:
    with Connection(Address.parse(url, kafka_config)) as connection:
        return fetch_oracle(connection)


def published_bounds(
    url: str, source: str, target: str, kafka_config: FilePath | None
) -> tuple[float, float]:
    with Connection(Address.parse(url, kafka_config)) as connection:
        return read_publication(connection, lambda publication: publication.bounds(source, target))


def published_info(url: str, kafka_config: FilePath | None) -> dict[str, Any]:
    """The oracle's description with its `lag`, if one is published, and the `run`, if any."""
    with Connection(Address.parse(url, kafka_config)) as connection:
        claim = current_claim(connection)
        run = _describe_run(claim) if claim and claim.shards and not claim.released else None
        try:
            info = read_publication(connection, _describe_publication)
        except NotPublishedError:
            if run is None:
                raise
            return {"run": run}
        spans = connection.spans(connection.address.topic)
    covered = {int(number): stop for number, (_, stop) in info["kafka"]["offsets"].items()}
    lag = sum(max(0, stop - covered.get(number, start)) for number, (start, stop) in spans.items())
    return {**info, "lag": lag, "run": run}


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
