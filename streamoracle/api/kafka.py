"""Building from a Kafka topic, once or for as long as it grows."""

from __future__ import annotations

import time
from collections.abc import Generator, Iterator
from contextlib import ExitStack, contextmanager
from typing import IO, NamedTuple

from streamoracle.api.building import build_oracle, oracle_output
from streamoracle.api.extend import inherit
from streamoracle.api.kafka_published import fetch_oracle
from streamoracle.api.kafka_source import TopicSource
from streamoracle.api.source import Request
from streamoracle.compute.threads import available_threads
from streamoracle.engines.kafka.address import Address
from streamoracle.engines.kafka.connection import Connection
from streamoracle.engines.kafka.faults import no_such_topic
from streamoracle.engines.kafka.publication import NotPublishedError, publish
from streamoracle.engines.kafka.session import Staffing
from streamoracle.errors import InputError, OptionError
from streamoracle.oracle.oracle import Oracle, stored

EXTERNAL_SHARDS = 4
_LOOK_SECONDS = 0.2  # between looks for new records


class Workers(NamedTuple):
    """Who holds the shards."""

    external: bool = False
    processes: int | None = None  # that the run starts; by default one a shard, up to the cores
    wait: float = 20.0  # seconds, for an external worker to answer


OWN_WORKERS = Workers()


@contextmanager
def open_topic(url: str, request: Request) -> Iterator[TopicSource]:
    """See `api.source.open_source`."""
    with _unread_topic(url, request, OWN_WORKERS) as source:
        source.take_in_all(request.earlier)
        yield source
        source.forget_progress()


def build_published(url: str, request: Request, workers: Workers = OWN_WORKERS) -> Oracle:
    """Build the oracle of the edges now in the topic, and publish it."""
    with oracle_output(request) as stream, _unread_topic(url, request, workers) as source:
        source.session()  # first, so that workers start up during the survey
        source.take_in_all(request.earlier)
        return _build_and_publish(source, request, stream)


def follow(url: str, request: Request, workers: Workers = OWN_WORKERS) -> Generator[Oracle]:
    """Publish an oracle, then a new one whenever the topic has grown, without end.

    Each starts from the tables of the one before, and the first from whatever is published.
    """
    with _unread_topic(url, request, workers, may_be_empty=True) as source:
        session = source.session()
        request = _take_in_first(source, request)
        while True:
            if source.has_edges:
                with oracle_output(request) as stream:
                    oracle = _build_and_publish(source, request, stream)
                yield oracle
                request = _starting_from(oracle, request)
            source.activity = "waiting for edges"
            while not source.take_in_more():
                session.watch()
                time.sleep(_LOOK_SECONDS)


def _take_in_first(source: TopicSource, request: Request) -> Request:
    """Survey the topic, and carry on from its published oracle if that fits the request."""
    published, notice = None, request.observer.notice
    if request.earlier is None:
        try:
            published = fetch_oracle(source.connection)
            inherit(request.options, published)
        except NotPublishedError:
            pass
        except OptionError:
            published = None
            notice("the published oracle has another k, seed or sampling: building from nothing")
    source.take_in_all(published if request.earlier is None else request.earlier, may_be_empty=True)
    if published is None:
        return request
    if not source.extends(published):
        notice("the topic does not extend what the published oracle saw: building from nothing")
        return request
    request.observer.inform("carrying on from the published oracle")
    return _starting_from(published, request)


def _starting_from(oracle: Oracle, request: Request) -> Request:
    return request._replace(earlier=oracle, options=inherit(request.options, oracle))


def _build_and_publish(source: TopicSource, request: Request, stream: IO[bytes]) -> Oracle:
    oracle = build_oracle(source, request, stream)
    source.activity = "publishing"
    request.observer.begin(source.activity)
    publish(source.connection, stored(oracle), confirm=source.session().lease.renew)
    source.forget_progress()
    return oracle


@contextmanager
def _unread_topic(
    url: str, request: Request, workers: Workers, may_be_empty: bool = False
) -> Iterator[TopicSource]:
    if request.reading.skip_rows:
        raise OptionError("--skip-rows is for files; on a topic, use --on-bad-row skip")
    staffing = _staffing(request, workers)
    address = Address.parse(url, request.options.kafka_config)
    with Connection(address) as connection, ExitStack() as exits:
        if not (spans := connection.spans(address.topic)):
            raise no_such_topic(address)
        if not may_be_empty and all(start == stop for start, stop in spans.values()):
            raise InputError(f"the topic {address.topic} is empty: it has no committed records")
        if workers.external:
            request.observer.inform(
                f"external workers have {workers.wait:g} s to answer (--worker-wait)"
            )
        yield TopicSource(connection, request, staffing, exits)


def _staffing(request: Request, workers: Workers) -> Staffing:
    shards, threads = request.options.shards, request.options.threads or available_threads()
    if workers.external:
        if workers.processes is not None:
            raise OptionError("--workers and --external-workers cannot go together")
        return Staffing(shards or EXTERNAL_SHARDS, 0, 0, workers.wait)
    shards = shards or workers.processes or 1
    count = workers.processes or min(shards, threads)
    if count > shards:
        raise OptionError(f"{count} workers need at least as many shards, not {shards}")
    return Staffing(shards, count, max(1, threads // count), workers.wait)
