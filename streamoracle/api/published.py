"""Reading what runs have left in a cluster. Nothing here loads Numba or Faust, or writes."""

from __future__ import annotations

import os
import threading
import time
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from typing import Any

import numpy as np

from streamoracle.edges.batch import Distances, LabelColumn
from streamoracle.edges.columns import as_label
from streamoracle.engines.kafka.client import permissions, topics
from streamoracle.engines.kafka.client.address import Address
from streamoracle.engines.kafka.client.connection import Connection
from streamoracle.engines.kafka.client.permissions import DESCRIBE, READ
from streamoracle.engines.kafka.control.lease import LEASE_SECONDS, Claim, current_claim
from streamoracle.engines.kafka.publication import (
    NotPublishedError,
    Publication,
    fetch_file,
    read_publication,
)
from streamoracle.engines.kafka.stream.coverage import Coverage, spans_to_json
from streamoracle.errors import UnknownVertexError
from streamoracle.oracle.description import Description
from streamoracle.oracle.file import OracleFile
from streamoracle.oracle.oracle import Oracle
from streamoracle.oracle.query import legible
from streamoracle.paths import FilePath

_BLOCKS_PER_PAIR = 8  # that a download of everything fetches in the time that one pair takes


class Subscription:
    """Gives the newest version of a URL's oracle. It keeps a connection between refreshes."""

    def __init__(self, url: str, kafka_config: FilePath | None) -> None:
        self._url, self._kafka_config = url, kafka_config
        self._connection: Connection | None = None
        self._process, self._turn = 0, threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return Subscription, (self._url, self._kafka_config)

    def first(self) -> OracleFile:
        with _connect(self._url, self._kafka_config, oracle=READ) as connection:
            return fetch_file(connection)

    def __call__(self, earlier: OracleFile) -> OracleFile:
        with self._turn:
            # A connection's thread does not survive a fork.
            if self._connection is None or self._process != os.getpid():
                self._connection = Connection(Address.parse(self._url, self._kafka_config))
                self._process = os.getpid()
                weakref.finalize(self, _close_in, self._process, self._connection).atexit = False
        return fetch_file(self._connection, earlier)


def _close_in(process: int, connection: Connection) -> None:
    """On a thread of its own, since garbage may be collected on the connection's."""
    if process == os.getpid():
        threading.Thread(target=connection.close, daemon=True).start()


class PublishedPairs:
    """Answers pairs from one version: a few from their own blocks, many from all of it."""

    def __init__(self, publication: Publication, name: str) -> None:
        self._publication, self._name = publication, name
        self._whole = None if publication.block_count else Oracle(publication.fetch(name))
        self._asked, self.description = 0, publication.description

    def whole(self) -> Oracle:
        self._whole = self._whole or Oracle(self._publication.fetch(self._name))
        return self._whole

    def __contains__(self, label: object) -> bool:
        if self._whole is not None:
            return label in self._whole
        try:
            self._publication.place_of(as_label(label))
        except UnknownVertexError:
            return False
        return True

    def intervals(
        self,
        sources: LabelColumn,
        targets: LabelColumn,
        *,
        missing: float | None,
        threads: int | None,
    ) -> tuple[Distances, Distances]:
        self._asked += len(sources)
        if self._whole or self._asked * _BLOCKS_PER_PAIR > self._publication.block_count:
            return self.whole().intervals(sources, targets, missing=missing, threads=threads)
        lower, upper = np.full((2, len(sources)), np.nan if missing is None else missing)
        for at, ends in enumerate(zip(sources.tolist(), targets.tolist(), strict=True)):
            with nullcontext() if missing is None else suppress(UnknownVertexError):
                lower[at], upper[at] = self._publication.bounds(*map(as_label, ends))
        return lower, upper


@contextmanager
def published_pairs(url: str, kafka_config: FilePath | None) -> Iterator[PublishedPairs]:
    with _connect(url, kafka_config, oracle=READ) as connection:
        yield PublishedPairs(read_publication(connection, lambda publication: publication), url)


def published_bounds(
    url: str, source: str, target: str, kafka_config: FilePath | None
) -> tuple[float, float]:
    with _connect(url, kafka_config, oracle=READ) as connection:
        return read_publication(
            connection, lambda found: legible(found.description, *found.bounds(source, target))
        )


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
