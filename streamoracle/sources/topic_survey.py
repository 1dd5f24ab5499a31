"""The survey of a topic: of a range at first, and then of whatever has been added to it."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import IO, NamedTuple

import numpy as np

from streamoracle.edges.batch import LabelledEdges
from streamoracle.edges.names import VertexNames
from streamoracle.edges.survey import Survey, Surveyor
from streamoracle.engines.kafka.control.division import Division
from streamoracle.engines.kafka.stream.coverage import Coverage, Spans, held_back_notice
from streamoracle.engines.kafka.stream.intake import Intake
from streamoracle.engines.kafka.stream.parsing import oldest_spans
from streamoracle.errors import InputError
from streamoracle.formats.ids import label_notices
from streamoracle.formats.notices import direction_sign, survey_notices
from streamoracle.formats.reading import Reading
from streamoracle.formats.records.parser import DEBEZIUM_REASON, LateChangelogError, RecordParser
from streamoracle.index.snapshot import Snapshot
from streamoracle.kafka.client import topics
from streamoracle.kafka.client.connection import Connection, Extent, Span
from streamoracle.kafka.client.faults import RecordsGoneError
from streamoracle.kafka.client.registry_login import registry_at
from streamoracle.request.request import Request, continuing, reading_in
from streamoracle.sources.history import History
from streamoracle.store.description import Description

_MOST_CATCH_UPS = 5
_DAY_MS = 86_400_000


class Earlier(NamedTuple):
    """The graph of the version before, and the records that it came from."""

    edges: int
    labels: VertexNames
    spans: Spans


class Settled(NamedTuple):
    """How a topic's records are read. Another topic of the same name starts afresh."""

    topic_id: str | None
    reading: Reading | None


class TopicSurveyor:
    """`discard_repacked` is called when the edges in the work topic are no longer needed."""

    def __init__(
        self,
        connection: Connection,
        request: Request,
        scratch: IO[bytes],
        discard_repacked: Callable[[], None],
    ) -> None:
        self.survey: Survey | None = None  # None while there is no graph
        self.division = Division()
        self._connection, self._name = connection, connection.address.topic
        self._options, self._observer = request.reading, request.observer
        self._scratch, self._discard_repacked = scratch, discard_repacked
        self._registry = registry_at(self._options.schema_registry, connection.address)
        self._topic_id: str | None = None
        self._given = self._options
        self.settled: Settled | None = None  # by the last survey, here or in an earlier surveyor
        self._epochs: dict[int, int] = {}
        self._settings: dict[str, str] = {}  # empty without DescribeConfigs
        self._has_events = self._has_checked_labels = False
        self._is_settled = False  # an oracle has been built from the records as plain edges
        self._keeps_history = False  # until a first version, after an oracle from elsewhere
        self._has_gaps = False  # in the offsets that were last read
        self._said: set[str] = set()
        self._looked_at = time.monotonic()  # at the topic's end offsets
        self._begin()

    def close(self) -> None:
        self.intake.changelog.close()

    @property
    def coverage(self) -> Coverage:
        return Coverage(self._name, self._topic_id, self.intake.covered, self._epochs)

    @property
    def description(self) -> str:
        parser = self.intake.parser
        details = [" and ".join(parser.account.formats), *parser.account.description()]
        return f"Kafka topic {self._name}: {'; '.join(filter(None, [*details, parser.meaning]))}"

    @property
    def direction_sign(self) -> str | None:
        stated = self.intake.parser.account.direction_sign
        return direction_sign(self.survey, self._options, stated) if self.survey else None

    def survey_all(self, earlier: Snapshot | None, fixed: Spans | None = None) -> None:
        """Survey what the topic holds now, or else exactly the `fixed` range."""
        self._topic_id, spans = self._connection.extent(self._name)
        self._epochs = self._connection.leader_epochs(self._name)
        if not fixed and (held := self._connection.held_back(self._name)):
            self._observer.notice(held_back_notice(held))
        spans = fixed or spans
        if deleted := sum(start for start, _ in spans.values()):
            self._observer.notice(
                f"the first {deleted:,} offsets of {self._name} have been deleted: "
                "the graph is what remains"
            )
        self._settings = self._connection.settings(self._name) if spans else {}
        last = None if earlier is None else earlier.description
        is_same = last is not None and self._holds(last, spans)
        self._keeps_history = last is not None and not is_same
        self._is_settled = last is not None and is_same and not last.changelog
        if last is not None and (self.settled is None or self.settled.topic_id != self._topic_id):
            seen = Coverage.from_json(last.kafka) if last.kafka else None
            is_replaced = seen and seen.topic == self._name and seen.topic_id != self._topic_id
            self.settled = None if is_replaced else Settled(self._topic_id, reading_in(last))
        self._begin_again()
        before = None
        if earlier is not None:
            labels, description = earlier.names, earlier.description
            before = Earlier(description.edges, labels, self._seen_by(description, spans))
        self._survey(spans, before, catches_up=fixed is None)
        is_unasked = self._options.changelog is None and not self.intake.parser.is_changelog
        if last and is_same and last.changelog and is_unasked:
            raise InputError(
                f"the earlier oracle read {self._name} as a changelog: pass --changelog, --key or "
                "--delete-when as then, or else --no-changelog"
            )

    def survey_more(self, on_arrival: Callable[[], None]) -> bool:
        """Survey the records that have arrived since, if there are any."""
        looked_before, self._looked_at = self._looked_at, time.monotonic()
        extent = self.coverage.look(self._connection)
        if loss := self.coverage.loss(extent):
            raise RecordsGoneError(loss)
        if not self.coverage.lag(extent):
            return False
        on_arrival()
        self._topic_id, spans = extent
        self._epochs = self._connection.leader_epochs(self._name)
        survey, before = self.survey, None
        if survey is not None:
            self._keeps_history, self.intake.changelog.watcher = False, None
            self._is_settled = self.intake.parser.is_settled = not self.intake.parser.is_changelog
            before = Earlier(survey.edges, survey.labels, dict(self.intake.covered))
        was_compacted, self._settings = self._is_compacted, self._connection.settings(self._name)
        if self._is_compacted and not was_compacted:
            self._begin_again()
        self._survey(spans, before, looked_before=looked_before)
        return True

    def continues(self, earlier: Description) -> bool:
        assert self.survey is not None
        if self._holds(earlier, self.intake.covered):
            return self.intake.parser.is_changelog
        return self._history.has_held(earlier.fingerprint, self.survey)

    def _holds(self, earlier: Description, spans: Spans) -> bool:
        """Whether that oracle was built from this topic, and from no records that are gone."""
        seen = Coverage.from_json(earlier.kafka) if earlier.kafka else None
        return bool(
            seen and seen.topic == self._name and not seen.loss(Extent(self._topic_id, spans))
        )

    @property
    def _may_have_been_cleaned(self) -> bool:
        """Whether compaction may have taken records from what was last read."""
        return self._has_gaps and (self._is_compacted or not self._settings)

    @property
    def _is_compacted(self) -> bool:
        return "compact" in self._settings.get("cleanup.policy", "")

    def _parser(self) -> RecordParser:
        reason = DEBEZIUM_REASON if self._has_events else ""
        if self._is_compacted:
            reason = "as the topic is compacted"
        parser = RecordParser(self._options, self._registry, reason)
        parser.is_settled = self._is_settled
        return parser

    def _begin(self) -> None:
        is_ours = self.settled is not None and self.settled.topic_id == self._topic_id
        settled = self.settled.reading if self.settled and is_ours else self._given.settled
        self._options = continuing(self._given, settled)
        self._scratch.truncate(0)
        self.intake = Intake(
            self._connection, self._options, self._scratch, self._parser(), self.division.read
        )
        self._history = History(self._options)
        self.intake.changelog.watcher = self._history.add if self._keeps_history else None
        self._surveyor = Surveyor(directed=bool(self._options.directed))

    def _begin_again(self) -> None:
        self.close()
        if self.intake.replay.repacked:
            self._discard_repacked()
        self._begin()

    def _seen_by(self, description: Description, spans: Spans) -> Spans:
        """The part of `spans` that the oracle with this description was built from."""
        earlier = Coverage.from_json(description.kafka) if description.kafka else None
        if earlier and earlier.topic == self._name and earlier.topic_id in (None, self._topic_id):
            seen = earlier.offsets
        else:
            try:
                seen = oldest_spans(self._connection, spans, description.edges, self._parser())
            except LateChangelogError:
                seen = {}
        return {
            number: Span(start, min(max(seen[number].stop, start), stop))
            for number, (start, stop) in spans.items()
            if number in seen
        }

    def _survey(
        self,
        spans: Spans,
        earlier: Earlier | None,
        *,
        catches_up: bool = True,
        looked_before: float | None = None,
    ) -> None:
        self._observer.begin("survey")
        try:
            self._read_marking(spans, earlier)
            must_reread = looked_before is not None and self._may_lack_tombstones(looked_before)
        except LateChangelogError:
            self._has_events = must_reread = True
        if must_reread:
            self._begin_again()
            self._read(spans)
        if self.intake.parser.is_changelog:
            if catches_up:
                self._catch_up()
            self._resolve(earlier)
        has_graph = self._surveyor.edges or (earlier and self.intake.parser.is_changelog)
        self.survey = self._surveyor.finish() if has_graph else None
        self._conclude()

    def _conclude(self) -> None:
        """The records read so far make a version, so later ones are held to them."""
        self.settled = Settled(self._topic_id, self.intake.parser.reading)
        self._give_notices()

    def _read_marking(self, spans: Spans, earlier: Earlier | None) -> None:
        """Read on to the end of `spans`, and mark where the earlier graph's edges end."""
        ranges = [spans]
        if self.intake.covered:
            self._surveyor.mark()
        elif earlier is not None:
            # The mark may fall inside a record, if one file with old and new edges was produced.
            self._surveyor = Surveyor(earlier.edges, bool(self._options.directed))
            ranges = [earlier.spans, spans]
        self._read(*ranges)

    def _read(self, *ranges: Spans) -> None:
        self._has_gaps = False
        for spans in ranges:
            for edges, count in self.intake.extend(spans):
                if edges is not None:
                    self._surveyor.add(edges)
                self._observer.advance(count)
            self._has_gaps |= self.intake.records.has_gaps

    def _may_lack_tombstones(self, looked_before: float) -> bool:
        """Whether a deletion could have come and been cleaned away since the last look."""
        kept_seconds = int(self._settings.get("delete.retention.ms", _DAY_MS)) / 1000
        return self._may_have_been_cleaned and time.monotonic() - looked_before > kept_seconds

    def _catch_up(self) -> None:
        """A record may have been compacted away for a newer one beyond the range: read on to it.

        The cleaner leaves a topic's newest segment alone, so the gaps soon end. Those between
        transactions never do, so the rounds are limited.
        """
        for _ in range(_MOST_CATCH_UPS):
            extent = self.coverage.look(self._connection) if self._may_have_been_cleaned else None
            if extent is None or self.coverage.loss(extent):
                return
            self._epochs = self._connection.leader_epochs(self._name)
            self._read(extent.spans)

    def _resolve(self, earlier: Earlier | None) -> None:
        """Survey what a changelog leaves. The mark shows whether the earlier edges all remain."""
        if self.intake.replay.repacked:
            self._discard_repacked()
        self._surveyor = Surveyor(earlier.edges if earlier else None, bool(self._options.directed))
        for edges in self.intake.resolve(earlier.spans if earlier else {}):
            self._surveyor.add(edges)
        if earlier and not self._surveyor.edges:
            # The published oracle must be replaced, and an oracle needs vertices: keep the old.
            vertices, none = earlier.labels.take(np.arange(len(earlier.labels))), np.empty(0, int)
            self._surveyor.add(LabelledEdges(none, none, np.empty(0), vertices))

    def _give_notices(self) -> None:
        """Each is given once, however many versions a follower makes."""
        intake, records = self.intake, self.intake.records
        notices = intake.parser.account.notices() + records.notices() + intake.changelog.notices()
        is_unsure = self._options.changelog is None and not intake.parser.is_changelog
        if is_unsure and records.has_keys and not self._settings:
            notices.append(
                f"seeing whether {self._name} is compacted needs DescribeConfigs on it: pass "
                "--changelog if a key's last record replaces the others, or else --no-changelog"
            )
        if records.skipped:
            notices.append(
                f"skipped {records.skipped:,} bad records, now in the topic "
                f"{topics.topic('rejected', self._name).name}; the first: {records.first_skipped}"
            )
        if self.survey is not None and not (self._has_checked_labels or self._options.text_labels):
            self._has_checked_labels = True
            notices += label_notices(self.survey.labels)
        if self.survey is not None:
            notices += survey_notices(self.survey, self.direction_sign)
        for notice in notices:
            if notice not in self._said:
                self._observer.notice(notice)
        self._said = set(notices)
