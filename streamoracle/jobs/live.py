"""A leading follower's versions: each a patch if its method can make one, and else built whole."""

from __future__ import annotations

import time
from collections.abc import Callable, Generator
from functools import partial
from typing import TypeVar

from streamoracle.engines.kafka.publishing import (
    is_published,
    needs_new_base,
    publish,
    publish_patch,
)
from streamoracle.engines.kafka.stream.parsing import BadRecordError
from streamoracle.jobs.follower_status import FollowerStatus, VersionKind
from streamoracle.jobs.oracle import build_oracle, open_written, oracle_output
from streamoracle.methods.method import Patcher, method_for, settled
from streamoracle.oracle.description import Description
from streamoracle.oracle.file import OracleFile
from streamoracle.oracle.oracle import Oracle, stored
from streamoracle.oracle.patch import Patch
from streamoracle.oracle.patching import write_patched
from streamoracle.request.request import Request
from streamoracle.sources.topic import TopicSource

Result = TypeVar("Result")

_LOOK_SECONDS = 0.05  # between looks for new records
_MENDING_SECONDS = 1.0  # between looks at a bad record


class Versions:
    def __init__(self, source: TopicSource, status: FollowerStatus) -> None:
        self._source, self._status = source, status

    def starting_with(self, request: Request) -> Generator[Oracle]:
        """The version for what has been surveyed, and one more whenever records have arrived."""
        source, last = self._source, request.earlier
        patcher = make() if (make := method_for(request).patcher) else None
        can_patch = last is not None and is_published(source.connection, stored(last).description)
        while True:
            if source.has_graph:
                started = source.started()
                patched = _patch(source, request, patcher) if patcher and can_patch else None
                oracle = _build_whole(source, request) if patched is None else patched
                self._count("whole" if patched is None else "patch", oracle, started)
                yield oracle
                request, can_patch = settled(request._replace(earlier=oracle), oracle), True
            self._await(source.survey_more)

    def report(self, error: BadRecordError) -> None:
        if str(error) != str(self._status.bad_record):
            self._status.notice(f"the last version stays, because of a bad record: {error}")
        self._status.bad_record, self._source.problem = error, str(error)

    def await_mending(self, error: BadRecordError) -> None:
        """Until a later record has corrected a bad one, or the topic no longer holds it."""
        if error.awaits_correction:
            self._await(self._source.survey_more)
        else:
            is_gone = partial(self._source.is_gone, error.partition, error.offset)
            self._await(is_gone, _MENDING_SECONDS)

    def _await(self, look: Callable[[], Result | None], pause: float = _LOOK_SECONDS) -> Result:
        """Until `look` finds something, and no bad record awaits its correction."""
        source, status = self._source, self._status
        while True:
            activity = f"waiting for {'a correction' if status.bad_record else 'edges'}"
            if (source.activity, status.activity) != (activity, activity):
                source.activity = activity
                status.begin(activity)
            source.session().rest()
            status.pulse.beat()
            try:
                if found := look():
                    break
            except BadRecordError as error:
                if not error.awaits_correction:
                    raise
                self.report(error)
            time.sleep(pause)
        if status.bad_record:
            status.inform("the bad record has been corrected or removed: going on")
            status.bad_record = source.problem = None
        return found

    def _count(self, kind: VersionKind, oracle: Oracle, started: float) -> None:
        self._status.skipped = stored(oracle).description.skipped_rows
        self._status.on_version(kind, time.perf_counter() - started)


def _build_whole(source: TopicSource, request: Request) -> Oracle:
    with oracle_output(request) as stream:
        oracle = build_oracle(source, request, stream)
        source.publish(oracle)
    source.forget_progress()
    return oracle


def _patch(source: TopicSource, request: Request, patcher: Patcher) -> Oracle | None:
    """Publish what the survey adds to `request.earlier`. None if that takes a whole build."""
    assert request.earlier is not None
    last, source.activity = stored(request.earlier), "patching"
    request.observer.begin(source.activity)
    if (made := patcher.patch(source, request, last)) is None:
        return None
    (patch, description), confirm = made, source.session().lease.confirm
    source.require_same_topic()
    size = _next_size(last, patch, description)
    manifest = publish_patch(source.connection, patch, description, size, confirm)
    with oracle_output(request) as stream:
        write_patched(stream, last, patch, description)
        oracle = open_written(stream, request)
    if needs_new_base(manifest):
        publish(source.connection, stored(oracle), confirm)
    return oracle


def _next_size(last: OracleFile, patch: Patch, new: Description) -> int:
    """An estimate in bytes, since the patch is published before the next file is written."""
    (top, _, entries), old = last.sketches, last.description
    dense = (len(top) + len(patch.vertices)) * (top.shape[1] + len(patch.columns)) - top.size
    sparse = new.entries - old.entries + (new.near_edges or 0) - (old.near_edges or 0) - dense
    return max(len(last.buffer) + dense * top.itemsize + sparse * entries.itemsize, 1)
