"""Keeping the oracle of a Kafka topic current for as long as the topic changes."""

from __future__ import annotations

import time
from collections.abc import Generator

from streamoracle.engines.kafka.publication import NotPublishedError, fetch_oracle
from streamoracle.engines.kafka.publishing import is_published
from streamoracle.errors import OptionError, StreamOracleError
from streamoracle.jobs.live import patch_version
from streamoracle.jobs.oracle import build_oracle, oracle_output
from streamoracle.methods.method import method_for, settled
from streamoracle.oracle.oracle import Oracle, stored
from streamoracle.request.request import Request
from streamoracle.sources.kafka import connect_topic
from streamoracle.sources.topic import TopicSource

_LOOK_SECONDS = 0.05  # between looks for new records


def follow(url: str, request: Request) -> Generator[Oracle]:
    """Publish an oracle, then a new one whenever records have arrived, without end.

    Each starts from the one before, as a patch if it can, and the first from what is published. The
    graph is what the topic holds: when it loses or changes edges, or is replaced, the next starts
    from nothing.
    """
    with connect_topic(url, request, following=True) as source:
        source.session()
        request, earlier = _settle(source, request)
        resume = request.options.resume
        while True:
            try:
                yield from _versions(source, _survey(source, request, earlier, resume))
            except StreamOracleError:
                source.session().lease.check()
                # Lost records can cause any error, so check the topic rather than the message.
                if (loss := source.loss()) is None:
                    raise
                request.observer.notice(f"{loss}: building again from what it holds")
            source.forget_survey()
            request, earlier, resume = request._replace(earlier=None), None, False


def _versions(source: TopicSource, request: Request) -> Generator[Oracle]:
    patcher = make() if (make := method_for(request).patcher) else None
    last = request.earlier
    can_patch = last is not None and is_published(source.connection, stored(last).description)
    while True:
        if source.has_graph:
            oracle = patch_version(source, request, patcher) if patcher and can_patch else None
            if oracle is None:
                oracle = _build_whole(source, request)
            yield oracle
            request, can_patch = settled(request._replace(earlier=oracle), oracle), True
        source.activity = "waiting for edges"
        source.session().rest()
        while not source.survey_more():
            time.sleep(_LOOK_SECONDS)
            source.session().rest()


def _build_whole(source: TopicSource, request: Request) -> Oracle:
    with oracle_output(request) as stream:
        oracle = build_oracle(source, request, stream)
        source.publish(oracle)
    source.forget_progress()
    return oracle


def _settle(source: TopicSource, request: Request) -> tuple[Request, Oracle | None]:
    """The options of every version, and the oracle that they come from, such as the published."""
    if request.earlier is not None:
        return request, request.earlier
    try:
        published = fetch_oracle(source.connection)
        return settled(request, published), published
    except OptionError as error:
        request.observer.notice(f"building from nothing, as the options differ: {error}")
    except NotPublishedError:
        pass
    return request, None


def _survey(source: TopicSource, request: Request, earlier: Oracle | None, resume: bool) -> Request:
    """Survey the whole topic, and carry on from the published oracle if it extends that."""
    source.survey_all(earlier, resume, may_be_empty=True)
    if not source.has_graph:
        request.observer.notice("there are no edges: any published oracle stays until some arrive")
    if earlier is None or earlier is request.earlier:
        return request
    if not source.extends(stored(earlier).description):
        request.observer.notice(
            "the topic does not extend what the published oracle saw: building from nothing"
        )
        return request
    request.observer.inform("carrying on from the published oracle")
    return request._replace(earlier=earlier)
