"""A topic as a source: its frozen range, its survey and its stored progress."""

from __future__ import annotations

import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from streamoracle.controller.engine import Engine
from streamoracle.controller.progress import Progress
from streamoracle.edges.batch import Edges
from streamoracle.edges.bundle import Bundle
from streamoracle.edges.survey import Surveyor
from streamoracle.engines.kafka.client import topics
from streamoracle.engines.kafka.client.connection import Connection, Span
from streamoracle.engines.kafka.client.faults import RecordsGoneError
from streamoracle.engines.kafka.control.session import Session, WorkerConfig, open_session
from streamoracle.engines.kafka.engine import KafkaEngine
from streamoracle.engines.kafka.publication import publish
from streamoracle.engines.kafka.stream.coverage import (
    Coverage,
    Spans,
    spans_from_json,
    spans_to_json,
)
from streamoracle.engines.kafka.stream.intake import Intake, oldest_spans
from streamoracle.engines.kafka.wire.pointers import PointerTopic
from streamoracle.errors import InputError
from streamoracle.formats.ids import label_notices
from streamoracle.oracle.oracle import Oracle, stored
from streamoracle.request.request import Request
from streamoracle.request.sizing import BuildSize
from streamoracle.sources.source import Source


class TopicSource(Source):
    """Until `session` is first called it only reads: it takes no lease and starts no worker."""

    def __init__(
        self,
        connection: Connection,
        request: Request,
        worker_config: WorkerConfig,
        exits: ExitStack,
    ) -> None:
        self.connection, self._name = connection, connection.address.topic
        self._request, self._observer = request, request.observer
        self._worker_config, self._exits = worker_config, exits
        self._scratch = exits.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        self._stored = PointerTopic(connection, "progress", "progress")
        self._session: Session | None = None
        self._started, self._has_judged_labels = time.time(), False
        self.forget_survey()

    def forget_survey(self) -> None:
        """Start afresh: the next survey reads all that the topic holds by then."""
        self.activity, self.first_passes = "survey", {}
        self._scratch.truncate(0)
        self._intake = Intake(self.connection, self._request.reading, self._scratch)
        self._surveyor = Surveyor()
        self._topic_id: str | None = None
        self._interrupted: Bundle | None = None
        self._engine: KafkaEngine | None = None
        self._progress = Progress()
        if self._session is not None:
            self._session.empty("packed")

    def session(self) -> Session:
        if self._session is None:
            self._session = self._exits.enter_context(
                open_session(self.connection, self._worker_config)
            )
            self._session.lease.status = self._status
        return self._session

    @property
    def size(self) -> BuildSize:
        """Our own workers share this machine. An external one is taken to hold one shard."""
        shards, graph = self._worker_config.shards, (self.survey.vertices, self.survey.edges)
        return (
            BuildSize(*graph, shards)
            if self._worker_config.workers
            else BuildSize(*graph, share=1 / shards)
        )

    @property
    def has_edges(self) -> bool:
        return self._surveyor.edges > 0

    def survey_all(self, earlier: Oracle | None, resume: bool, may_be_empty: bool = False) -> None:
        """Freeze the range, or take that of the interrupted run, and make the first pass."""
        started = time.perf_counter()
        self._topic_id, spans = self.connection.extent(self._name)
        if resume:
            spans = self._resume() or spans
        if deleted := sum(start for start, _ in spans.values()):
            self._observer.notice(
                f"the first {deleted:,} offsets of {self._name} have been deleted: "
                "the graph is what remains"
            )
        if earlier is not None:
            self._survey_earlier(earlier.info, spans)
        self._finish_survey(spans, started)
        if not (self.has_edges or may_be_empty):
            raise InputError(f"the topic {self._name} is empty: none of its records is an edge")

    def survey_more(self) -> bool:
        """Survey the records that have arrived since, if there are any."""
        started, extent = time.perf_counter(), self.connection.extent(self._name)
        if loss := self._coverage.loss(extent):
            raise RecordsGoneError(loss)
        if not self._coverage.lag(extent):
            return False
        self._topic_id, spans = extent
        self._surveyor.mark()
        self._finish_survey(spans, started)
        return True

    def loss(self) -> str | None:
        """What has happened, if the topic no longer holds all that was surveyed."""
        return self._coverage.loss(self.connection.extent(self._name))

    def require_same_topic(self) -> None:
        """Offsets are read by name, so edges of two topics of that name could have been mixed."""
        extent = self.connection.extent(self._name)
        if self._coverage.is_replaced(extent):
            raise RecordsGoneError(self._coverage.loss(extent))

    def extends(self, earlier: Oracle) -> bool:
        prefix = self.survey.prefix if self.has_edges else None
        return prefix is not None and prefix[:2] == (
            earlier.info["edges"],
            earlier.info["fingerprint"],
        )

    def replay(self) -> Iterator[Edges]:
        replay, unsent = self._intake.replay, self._intake.unsent()
        for batch in replay.batches(self.connection, self.survey.labels, unsent):
            yield batch
            self._observer.advance(batch.size)

    @contextmanager
    def open_engine(self, identity: dict[str, Any]) -> Iterator[tuple[Engine, Progress]]:
        session = self.session()
        self._progress = progress = self._first_progress(identity)
        self.activity = "waiting for workers"
        self._observer.begin(self.activity)
        session.await_workers()
        self._engine = engine = KafkaEngine(
            session.dispatcher,
            self.survey,
            self._intake.share(session.lease.epoch),
            progress,
            self._store,
            self._observer,
        )
        yield engine, progress
        self.require_same_topic()
        engine.close()
        self._engine = None

    def publish(self, oracle: Oracle) -> None:
        self.activity = "publishing"
        self._observer.begin(self.activity)
        publish(self.connection, stored(oracle), confirm=self.session().lease.renew)

    def forget_progress(self) -> None:
        """The result is safe, so nothing is left to resume."""
        if self._session is not None:
            with self.connection.tidying():
                self._stored.clear(self._session.lease.confirm)
            self._session.empty("checkpoints", "inputs", "outputs")

    def details(self) -> dict[str, Any]:
        kafka = {
            **self._coverage.to_json(),
            "shards": self._worker_config.shards,
            "worker_entries": self._engine.entries_by_worker() if self._engine else [],
        }
        description = f"Kafka topic {self._name}"
        return {"inputs": [description], "skipped_rows": self._intake.skipped, "kafka": kafka}

    @property
    def _coverage(self) -> Coverage:
        return Coverage(self._name, self._topic_id, self._intake.covered)

    def _resume(self) -> Spans | None:
        """The range of the interrupted run, if there is one."""
        if (stored := self._stored.current()) is None:
            self._observer.notice("no run was interrupted: starting from the beginning")
            return None
        self._interrupted = Bundle.from_bytes(self._stored.read(stored["data"]), self._checkpoint)
        return spans_from_json(stored["offsets"])

    @property
    def _checkpoint(self) -> str:
        return f"the checkpoint in {self._stored.topic.name}"

    def _survey_earlier(self, info: dict[str, Any], spans: Spans) -> None:
        """Survey what the oracle with this description saw, and mark where that ends."""
        earlier = Coverage.from_json(info["kafka"]) if "kafka" in info else None
        if earlier and earlier.topic == self._name and earlier.topic_id in (None, self._topic_id):
            seen = earlier.offsets
        else:
            seen = oldest_spans(self.connection, spans, info["edges"], self._request.reading)
        # The mark may fall inside a record, if one file with old and new edges was produced.
        self._surveyor = Surveyor(mark_at=info["edges"])
        self._survey(
            {
                number: Span(start, min(max(seen[number].stop, start), stop))
                for number, (start, stop) in spans.items()
                if number in seen
            }
        )

    def _finish_survey(self, spans: Spans, started: float) -> None:
        self._survey(spans)
        if self.has_edges:
            self.survey = self._surveyor.finish()
            if not (self._has_judged_labels or self._request.reading.text_labels):
                self._has_judged_labels = True
                for notice in label_notices(self.survey.labels):
                    self._observer.notice(notice)
        self.first_passes = {"survey": time.perf_counter() - started}

    def _survey(self, spans: Spans) -> None:
        self.activity, skipped = "survey", self._intake.skipped
        unused = self._intake.unused_numbers
        self._observer.begin(self.activity)
        for batch in self._intake.extend(spans):
            self._surveyor.add(batch)
            self._observer.advance(len(batch.weights))
        if self._intake.unused_numbers != unused:
            self._observer.notice(
                "records without a weight field count as 1 each: to use "
                f"{' or '.join(map(repr, self._intake.unused_numbers[:3]))}, name it with --weight"
            )
        if self._intake.skipped > skipped:
            rejected = topics.topic("rejected", self._name).name
            self._observer.notice(
                f"skipped {self._intake.skipped:,} bad records, now in the topic "
                f"{rejected}; the first: {self._intake.first_skipped}"
            )

    def _first_progress(self, identity: dict[str, Any]) -> Progress:
        interrupted, self._interrupted = self._interrupted, None
        if interrupted is None:
            self.session().empty("checkpoints")
            self._store(progress := Progress(identity))  # so that even now the range is kept
            return progress
        progress = Progress.from_bundle(interrupted)
        progress.require_same(identity, self._checkpoint)
        self._observer.inform(f"resuming after pass {progress.ledger.passes}")
        return progress

    def _store(self, progress: Progress) -> None:
        data = self._stored.write(progress.to_bundle().to_bytes())
        fields = {"offsets": spans_to_json(self._intake.covered), "data": data}
        self._stored.point(data, fields, self.session().lease.confirm)

    def _status(self) -> dict[str, Any]:
        engine = self._engine
        activity = engine.activity if engine else self.activity
        return {
            "activity": activity,
            "passes": self._progress.ledger.passes,
            "started": self._started,
        }
