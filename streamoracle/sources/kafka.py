"""Opening a Kafka topic as a source."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TypeVar

from streamoracle.engines.kafka.control.dispatch import WorkerError
from streamoracle.engines.kafka.control.session import WorkerConfig
from streamoracle.engines.kafka.stream.coverage import Spans, count_offsets
from streamoracle.errors import InputError, OptionError
from streamoracle.kafka.client import permissions
from streamoracle.kafka.client.address import Address
from streamoracle.kafka.client.connection import Connection
from streamoracle.kafka.client.faults import RecordsGoneError, no_such_topic
from streamoracle.request.request import Request
from streamoracle.request.sizing import memory_limit
from streamoracle.sources.topic import TopicSource

Topic = TypeVar("Topic", bound=TopicSource)

EXTERNAL_SHARDS = 4
_OFFSETS_PER_WORKER = 400_000  # take about as long to read as a worker does to start
_MEMORY_PER_WORKER = 1 << 30  # of which one that only surveys takes about a third


@contextmanager
def open_topic(
    url: str, request: Request, kind: type[Topic], start_workers: bool
) -> Iterator[Topic]:
    """The topic, after its first pass. With `start_workers` they start up during that."""
    with connect_topic(url, request, kind) as source:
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
def connect_topic(
    url: str, request: Request, kind: type[Topic], following: bool = False
) -> Iterator[Topic]:
    """The topic, before its first pass. A follower takes an empty one, and outlasts any outage."""
    check_topic_options(request)
    workers = request.workers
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
        yield kind(connection, request, _worker_config(request, spans), exits)


def check_topic_options(request: Request) -> None:
    """Refuse what makes no sense on a topic."""
    if request.reading.skip_rows:
        raise OptionError("--skip-rows is for files; on a topic, use --on-bad-row skip")
    if request.options.carry is not None:
        raise OptionError(
            "--carry is for files: only the weight is read from a topic. Build from a table with "
            "`replay`, and apply changes with `update`"
        )


def _worker_config(request: Request, spans: Spans) -> WorkerConfig:
    workers = request.workers
    shards, threads = request.options.shards, request.options.cores
    shards = shards or (EXTERNAL_SHARDS if workers.external else 1)
    # On one machine, threads divide a pass at less cost in memory. So workers do it only if asked.
    asked = max(shards, workers.processes or 1)
    if workers.external:
        return WorkerConfig(shards, asked, asked, 0, 0, workers.wait)
    affordable = memory_limit(request.options) // _MEMORY_PER_WORKER
    surveyors = min(count_offsets(spans) // _OFFSETS_PER_WORKER, affordable)
    count = workers.processes or min(max(shards, surveyors), threads)
    each = max(1, threads // min(count, shards))  # the survey takes one thread
    return WorkerConfig(shards, max(shards, count), asked, count, each, workers.wait)
