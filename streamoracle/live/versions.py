"""A leading follower's versions: each a patch if its method can make one, and else built whole."""

from __future__ import annotations

import time
from collections.abc import Callable, Generator
from functools import partial

from streamoracle.engines.kafka.stream.parsing import BadRecordError
from streamoracle.index.snapshot import Snapshot
from streamoracle.jobs.oracle import build_oracle, note_new_layout, oracle_output
from streamoracle.live.chain import is_published
from streamoracle.live.patches import Patches, patches_after
from streamoracle.live.status import FollowerStatus, VersionKind
from streamoracle.live.topic import LiveTopic
from streamoracle.methods.registry import method_for, settled
from streamoracle.request.request import Request

_LOOK_SECONDS = 0.05  # between looks for new records
_MENDING_SECONDS = 1.0  # between looks at a bad record
REBUILDS_BEFORE_HINT = 3  # builds from nothing


class Versions:
    def __init__(self, source: LiveTopic, status: FollowerStatus) -> None:
        self._source, self._status = source, status
        self._patches: Patches | None = None  # if the last version takes any
        self._from_nothing = 0  # builds

    def starting_with(self, request: Request) -> Generator[Snapshot]:
        """The version for what has been surveyed, and one more whenever records have arrived."""
        source, last = self._source, request.earlier
        self._patches = None
        if last is not None and source.has_graph:
            self._patches = patches_after(source, request, last)
            if self._patches is None and self._is_current(request, last):
                request = self._go_on_with(request, last)
                yield last
                self._await(self._look)
        while True:
            if source.has_graph:
                started, patched = source.started(), self._patch(request)
                last = self._build_whole(request) if patched is None else patched
                if request.earlier is not None:
                    note_new_layout(request.earlier.description, last.description, self._status)
                self._status.skipped = last.description.skipped_rows
                kind: VersionKind = "whole" if patched is None else "patch"
                self._status.on_version(kind, time.perf_counter() - started)
                request = settled(request._replace(earlier=last), last)
                yield last
                if patched is None:
                    self._patches = patches_after(source, request, last)
            self._await(self._look)

    def _is_current(self, request: Request, last: Snapshot) -> bool:
        """Whether `last` is the published version of just what has been surveyed, as asked for."""
        source, old, options = self._source, last.description, request.options
        found = source.survey.edges, source.survey.fingerprint, source.details()["kafka"]["offsets"]
        return (
            old.has_exact_labels
            and found == (old.edges, old.fingerprint, (old.kafka or {}).get("offsets"))
            and (old.stretch_bound, old.layout) == (options.stretch, options.layout or old.layout)
            and options.coordinates is None
            and is_published(source.connection, old)
        )

    def _go_on_with(self, request: Request, last: Snapshot) -> Request:
        self._status.inform("the published oracle is up to date")
        self._status.skipped = last.description.skipped_rows
        if request.output is not None:
            with oracle_output(request) as stream:
                last.write_to(stream)
        return settled(request, last)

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

    def _await(self, look: Callable[[], bool], pause: float = _LOOK_SECONDS) -> None:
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
                if look():
                    break
            except BadRecordError as error:
                if not error.awaits_correction:
                    raise
                self.report(error)
            time.sleep(pause)
        if status.bad_record:
            status.inform("the bad record has been corrected or removed: going on")
            status.bad_record = source.problem = None

    def _look(self) -> bool:
        if self._patches is not None:
            self._patches.adopt_finished_base()
        return self._source.survey_more()

    def _patch(self, request: Request) -> Snapshot | None:
        if self._patches is None:
            return None
        self._source.activity = "patching"
        self._status.begin("patching")
        return self._patches.publish(request)

    def _build_whole(self, request: Request) -> Snapshot:
        source, last = self._source, request.earlier
        if method_for(request).update is not None:
            if self._patches is not None:  # its last version may have vertices that have gone
                request = request._replace(earlier=None)
        elif last is not None and not source.extends(last.description):
            self._from_nothing += 1
            if self._from_nothing == REBUILDS_BEFORE_HINT:
                self._status.notice(
                    f"the changelog has made this follower build from nothing {self._from_nothing} "
                    "times: with --exact it would publish only the changed edges"
                )
        self._patches = None
        with oracle_output(request) as stream:
            oracle = build_oracle(source, request, stream)
            source.publish(oracle)
        source.forget_progress()
        return oracle
