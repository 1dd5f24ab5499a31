"""Opening a Kafka topic as a source."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from streamoracle.compute.threads import available_threads
from streamoracle.engines.kafka.client import permissions
from streamoracle.engines.kafka.client.address import Address
from streamoracle.engines.kafka.client.connection import Connection
from streamoracle.engines.kafka.client.faults import RecordsGoneError, no_such_topic
from streamoracle.engines.kafka.control.dispatch import WorkerError
from streamoracle.engines.kafka.control.session import WorkerConfig
from streamoracle.errors import InputError, OptionError
from streamoracle.request.request import Request
from streamoracle.sources.topic import TopicSource

EXTERNAL_SHARDS = 4


@contextmanager
def open_topic(url: str, request: Request, start_workers: bool) -> Iterator[TopicSource]:
    """The topic, after its first pass. With `start_workers` they start up during that."""
    with connect_topic(url, request) as source:
        if start_workers:
            source.session()
        try:
            source.survey_all(request.earlier, request.options.resume)
            yield source
        except (RecordsGoneError, WorkerError, InputError):
            source.require_same_topic()  # if it is another, that is the cause
            raise
        source.forget_progress()


@contextmanager
def connect_topic(url: str, request: Request, following: bool = False) -> Iterator[TopicSource]:
    """The topic, before its first pass. A follower takes an empty one, and outlasts any outage."""
    workers, worker_config = request.workers, check_topic_options(request)
    address = Address.parse(url, request.options.kafka_config)
    with (
        Connection(address, request.observer.notice, patient=following) as connection,
        ExitStack() as exits,
    ):
        permissions.require(connection, {address.topic: [permissions.READ]})
        if not (spans := connection.spans(address.topic)):
            raise no_such_topic(address)
        if not following and all(start == stop for start, stop in spans.values()):
            raise InputError(f"the topic {address.topic} is empty: it has no committed records")
        if workers.external:
            request.observer.inform(
                f"external workers have {workers.wait:g} s to answer (--worker-wait)"
            )
        yield TopicSource(connection, request, worker_config, exits)


def check_topic_options(request: Request) -> WorkerConfig:
    """Refuse what makes no sense on a topic. Returns the workers that the options come to."""
    if request.reading.skip_rows:
        raise OptionError("--skip-rows is for files; on a topic, use --on-bad-row skip")
    workers = request.workers
    shards, threads = request.options.shards, request.options.threads or available_threads()
    if workers.external:
        if workers.processes is not None:
            raise OptionError("--workers and --external-workers cannot go together")
        return WorkerConfig(shards or EXTERNAL_SHARDS, 0, 0, workers.wait)
    shards = shards or workers.processes or 1
    count = workers.processes or min(shards, threads)
    if count > shards:
        raise OptionError(f"{count} workers need at least as many shards, not {shards}")
    return WorkerConfig(shards, count, max(1, threads // count), workers.wait)
