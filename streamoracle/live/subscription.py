"""Reading a published oracle by its URL. Nothing here loads Numba or Faust, or writes."""

from __future__ import annotations

import os
import threading
import time
import weakref
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from typing import Any

from streamoracle.edges.columns import as_label
from streamoracle.engines.kafka.control.lease import LEASE_SECONDS, Claim, current_claim
from streamoracle.engines.kafka.stream.coverage import Coverage, spans_to_json
from streamoracle.index.snapshot import Snapshot
from streamoracle.kafka.client import permissions, topics
from streamoracle.kafka.client.address import Address
from streamoracle.kafka.client.connection import Connection
from streamoracle.kafka.client.permissions import DESCRIBE, READ
from streamoracle.live.publication import (
    NotPublishedError,
    Publication,
    fetch_oracle,
    read_publication,
)
from streamoracle.paths import FilePath
from streamoracle.store.description import Description

_BLOCKS_PER_PAIR = 8  # that a download of everything fetches in the time that one pair takes


class Subscription:
    """Gives the newest version of a URL's oracle. It keeps a connection between refreshes."""

    def __init__(self, url: str, kafka_config: FilePath | None) -> None:
        self._url, self._kafka_config = url, kafka_config
        self._connection: Connection | None = None
        self._process, self._turn = 0, threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return Subscription, (self._url, self._kafka_config)

    def first(self) -> Snapshot:
        with _connect(self._url, self._kafka_config, oracle=READ) as connection:
            return fetch_oracle(connection)

    def __call__(self, earlier: Snapshot) -> Snapshot:
        with self._turn:
            # A connection's thread does not survive a fork.
            if self._connection is None or self._process != os.getpid():
                self._connection = Connection(Address.parse(self._url, self._kafka_config))
                self._process = os.getpid()
                weakref.finalize(self, _close_in, self._process, self._connection).atexit = False
        return fetch_oracle(self._connection, earlier)


def _close_in(process: int, connection: Connection) -> None:
    """On a thread of its own, since garbage may be collected on the connection's."""
    if process == os.getpid():
        threading.Thread(target=connection.close, daemon=True).start()


class PartlyFetched:
    """One version, of which a few pairs fetch only their own blocks, and many fetch all."""

    def __init__(self, publication: Publication, name: str) -> None:
        self._publication, self._name, self._asked = publication, name, 0
        self._whole: Snapshot | None = None
        if not publication.block_count or publication.description.coordinates:
            self._whole = publication.fetch(name)

    def __contains__(self, label: object) -> bool:
        return label in self.holding([[label]], count=False).names

    def holding(self, columns: Sequence[Any], count: bool = True) -> Snapshot:
        """Get an oracle that has those of these labels that the version has."""
        self._asked += len(columns[0]) if count else 0
        if self._whole is None and self._asked * _BLOCKS_PER_PAIR > self._publication.block_count:
            self._whole = self._publication.fetch(self._name)
        if self._whole is not None:
            return self._whole
        lists = (each if isinstance(each, list) else each.tolist() for each in columns)
        return self._publication.excerpt(map(as_label, chain(*lists)), self._name)


@contextmanager
def partly_fetched(url: str, kafka_config: FilePath | None) -> Iterator[PartlyFetched]:
    with _connect(url, kafka_config, oracle=READ) as connection:
        yield read_publication(connection, lambda publication: PartlyFetched(publication, url))


def fetch_for_pair(url: str, kafka_config: FilePath | None, ends: Sequence[str]) -> Snapshot:
    """Fetch as little of a URL's oracle as it takes to answer for one pair."""

    def fetch(publication: Publication) -> Snapshot:
        is_divided = publication.block_count and not publication.description.coordinates
        return publication.excerpt(ends, url) if is_divided else publication.fetch(url)

    with _connect(url, kafka_config, oracle=READ) as connection:
        return read_publication(connection, fetch)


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
        coverage = Coverage.from_json(Description.from_json(info).kafka or {})
        extent, held = coverage.look(connection), connection.held_back(coverage.topic)
    behind = {"lag": coverage.lag(extent), "held_back": spans_to_json(held)}
    return {**info, **behind, "lost": coverage.loss(extent), "run": run}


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
