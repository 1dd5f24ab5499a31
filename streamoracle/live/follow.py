"""Keeping the oracle of a Kafka topic current: who leads, and how following outlasts faults."""

from __future__ import annotations

import time
from collections.abc import Generator
from dataclasses import replace

from streamoracle.engines.kafka.control.lease import RENEW_SECONDS, LeaseError
from streamoracle.engines.kafka.stream.parsing import BadRecordError
from streamoracle.errors import OptionError, StreamOracleError
from streamoracle.index.snapshot import Snapshot
from streamoracle.live.publication import NotPublishedError, fetch_oracle
from streamoracle.live.status import FollowerStatus
from streamoracle.live.topic import LiveTopic
from streamoracle.live.versions import Versions
from streamoracle.methods.registry import settled
from streamoracle.request.request import Request
from streamoracle.sources.kafka import connect_topic


def follow(
    url: str, request: Request, standby: bool = False, status: FollowerStatus | None = None
) -> Generator[Snapshot]:
    """Publish an oracle, then a new one whenever records have arrived, without end.

    Each starts from the one before, as a patch if it can, and the first from what is published. The
    graph is what the topic holds: when it loses or changes edges, or is replaced, the next starts
    from nothing. A `standby` waits for the lease, at first and whenever it has lost it.
    """
    status = status or FollowerStatus(request.observer)
    request = request._replace(observer=status, is_live=True)
    while True:
        try:
            with connect_topic(url, request, LiveTopic, following=True) as source:
                if standby and _stand_by(source, status):
                    request = _from_published(request)
                source.session()
                status.role = "leader"
                yield from _lead(source, request, status)
        except LeaseError as error:
            if not standby:
                raise
            status.role, status.bad_record = "standby", None
            status.notice(str(error))
            request = _from_published(request)


def _stand_by(source: LiveTopic, status: FollowerStatus) -> bool:
    """Take the lease as soon as it is free. Returns whether another controller was running."""
    has_waited = False
    while True:
        try:
            source.session()
        except LeaseError as error:
            if not has_waited:
                status.role, has_waited = "standby", True
                status.inform(f"standing by, as {error}")
                status.begin("waiting for the lease")
            status.pulse.beat()
            time.sleep(RENEW_SECONDS)
        else:
            if has_waited:
                status.inform("taking over")
            return has_waited


def _from_published(request: Request) -> Request:
    """Without --from and --resume, which say only where the first version starts."""
    return request._replace(earlier=None, options=replace(request.options, resume=False))


def _lead(source: LiveTopic, request: Request, status: FollowerStatus) -> Generator[Snapshot]:
    request, earlier = _settle(source, request)
    versions = Versions(source, status)
    while True:
        try:
            if status.bad_record:
                versions.await_mending(status.bad_record)
                request, earlier = _settle(source, _from_published(request))
            source.start_afresh(request)
            # The published oracle is let go, so that its file is freed after the first version.
            following, earlier = versions.starting_with(_survey(source, request, earlier)), None
            yield from following
        except BadRecordError as error:
            versions.report(error)
        except StreamOracleError:
            source.session().lease.check()
            # Lost records can cause any error, so check the topic rather than the message.
            if (loss := source.loss()) is None:
                raise
            status.notice(f"{loss}: building again from what it holds")
            request, earlier, status.bad_record = _from_published(request), None, None


def _settle(source: LiveTopic, request: Request) -> tuple[Request, Snapshot | None]:
    """The options of every version, and the oracle that they come from, such as the published."""
    if request.earlier is not None:
        return request, request.earlier
    request.observer.begin("fetching the published oracle")
    try:
        published = fetch_oracle(source.connection)
        return settled(request, published), published
    except OptionError as error:
        request.observer.notice(f"building from nothing, as the options differ: {error}")
    except NotPublishedError:
        pass
    return request, None


def _survey(source: LiveTopic, request: Request, earlier: Snapshot | None) -> Request:
    """Survey the whole topic, and carry on from the published oracle if it extends that."""
    source.survey_all(earlier, request.options.resume, may_be_empty=True)
    if not source.has_graph:
        request.observer.notice("there are no edges: any published oracle stays until some arrive")
    if earlier is None or earlier is request.earlier:
        return request
    seen = earlier.description
    takes_changes = seen.updatable and source.has_graph and source.continues(seen)
    if not (source.extends(seen) or takes_changes):
        request.observer.notice(
            "the topic does not extend what the published oracle saw: building from nothing"
        )
        return request
    request.observer.inform("carrying on from the published oracle")
    return request._replace(earlier=earlier)
