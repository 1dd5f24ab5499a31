"""Keeping the oracle of a Kafka topic current for as long as the topic changes."""

from __future__ import annotations

import time
from collections.abc import Generator

from streamoracle.engines.kafka.publication import NotPublishedError, fetch_oracle
from streamoracle.errors import OptionError, StreamOracleError
from streamoracle.jobs.extend import inherit
from streamoracle.jobs.live import Patcher
from streamoracle.jobs.oracle import build_oracle, oracle_output
from streamoracle.oracle.oracle import Oracle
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
        survey = _survey_first
        while True:
            try:
                yield from _versions(source, survey(source, request))
            except StreamOracleError:
                source.session().lease.check()
                # Lost records can cause any error, so check the topic rather than the message.
                if (loss := source.loss()) is None:
                    raise
                request.observer.notice(f"{loss}: building again from what it holds")
            source.forget_survey()
            survey = _survey_afresh


def _versions(source: TopicSource, request: Request) -> Generator[Oracle]:
    patcher = Patcher(source)
    while True:
        if source.has_graph:
            oracle = patcher.next_version(request)
            if oracle is None:
                oracle = _build_whole(source, request)
            yield oracle
            request = _starting_from(oracle, request)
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


def _survey_afresh(source: TopicSource, request: Request) -> Request:
    source.survey_all(None, resume=False, may_be_empty=True)
    if not source.has_graph:
        request.observer.notice("there are no edges: the published oracle stays until some arrive")
    return request._replace(earlier=None)


def _survey_first(source: TopicSource, request: Request) -> Request:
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
    earlier = published if request.earlier is None else request.earlier
    source.survey_all(earlier, resume=request.options.resume, may_be_empty=True)
    if published is None:
        return request
    if not source.extends(published):
        notice("the topic does not extend what the published oracle saw: building from nothing")
        return request
    request.observer.inform("carrying on from the published oracle")
    return _starting_from(published, request)


def _starting_from(oracle: Oracle, request: Request) -> Request:
    return request._replace(earlier=oracle, options=inherit(request.options, oracle))
