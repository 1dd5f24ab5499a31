"""A topic as an `api.source.Source`: its frozen range, its survey and its stored progress."""

from __future__ import annotations

import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import Any, TypeVar

from streamoracle.api.sizing import Shape
from streamoracle.api.source import Request
from streamoracle.controller.engine import Engine
from streamoracle.controller.progress import Progress
from streamoracle.edges.batch import Edges
from streamoracle.edges.bundle import Bundle
from streamoracle.edges.survey import Survey, Surveyor
from streamoracle.engines.kafka import topics
from streamoracle.engines.kafka.connection import Connection, Span
from streamoracle.engines.kafka.engine import KafkaEngine
from streamoracle.engines.kafka.faults import BrokerError
from streamoracle.engines.kafka.intake import Intake, oldest_spans
from streamoracle.engines.kafka.pointers import PointerTopic
from streamoracle.engines.kafka.replay import Spans, spans_from_json, spans_to_json
from streamoracle.engines.kafka.session import Session, Staffing, open_session
from streamoracle.errors import InputError
from streamoracle.oracle.oracle import Oracle

Result = TypeVar("Result")


class TopicSource:
    """Until `session` is first called it only reads: it takes no lease and starts no worker."""

    survey: Survey

    def __init__(
        self, connection: Connection, request: Request, staffing: Staffing, exits: ExitStack
    ) -> None:
        self.activity = "survey"
        self.survey_seconds = 0.0
        self.connection, self._name = connection, connection.address.topic
        self._request, self._observer = request, request.observer
        self._staffing, self._exits = staffing, exits
        scratch = exits.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        self._intake, self._surveyor = Intake(connection, request.reading, scratch), Surveyor()
        self._stored = PointerTopic(connection, "progress", "progress")
        self._interrupted: dict[str, Any] | None = None
        self._session: Session | None = None
        self._engine: KafkaEngine | None = None
        self._progress = Progress()
        self._started = time.time()

    def session(self) -> Session:
        if self._session is None:
            self._session = self._exits.enter_context(open_session(self.connection, self._staffing))
            self._session.lease.status = self._status
        return self._session

    @property
    def shape(self) -> Shape:
        """Our own workers share this machine. An external one is taken to hold one shard."""
        shards, graph = self._staffing.shards, (self.survey.vertices, self.survey.edges)
        return Shape(*graph, shards) if self._staffing.workers else Shape(*graph, share=1 / shards)

    @property
    def has_edges(self) -> bool:
        return self._surveyor.edges > 0

    def take_in_all(self, earlier: Oracle | None, may_be_empty: bool = False) -> None:
        """Freeze the range, or take that of the interrupted run, and make the first pass."""
        started, spans = time.perf_counter(), self.connection.spans(self._name)
        if self._request.options.resume:
            self._interrupted = self._stored.current()
            if self._interrupted is None:
                self._observer.notice("no run was interrupted: starting from the beginning")
            else:
                spans = spans_from_json(self._interrupted["offsets"])
        if deleted := sum(start for start, _ in spans.values()):
            self._observer.notice(
                f"the first {deleted:,} offsets of {self._name} have been deleted: "
                "the graph is what remains"
            )
        if earlier is not None:
            self._take_in_earlier(earlier.info, spans)
        self._take_in(spans, started)
        if not (self.has_edges or may_be_empty):
            raise InputError(f"the topic {self._name} is empty: none of its records is an edge")

    def take_in_more(self) -> bool:
        """Survey the records that have arrived since, if there are any."""
        started, spans = time.perf_counter(), self.connection.spans(self._name)
        covered = self._intake.covered
        if any(spans.get(number, Span(0, 0)).stop < stop for number, (_, stop) in covered.items()):
            raise BrokerError(f"the topic {self._name} has been deleted, or has lost records")
        if all(stop == covered.get(n, Span(0, start)).stop for n, (start, stop) in spans.items()):
            return False
        self._surveyor.mark()
        self._take_in(spans, started)
        return True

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

    def run(self, identity: dict[str, Any], job: Callable[[Engine, Progress], Result]) -> Result:
        session = self.session()
        self._progress = progress = self._first_progress(identity)
        self.activity = "waiting for workers"
        self._observer.begin(self.activity)
        session.gather_crew()
        self._engine = engine = KafkaEngine(
            session.dispatcher,
            self.survey,
            self._intake.share(),
            progress,
            self._store,
            self._observer,
        )
        result = job(engine, progress)
        engine.close()
        self._engine = None
        return result

    def forget_progress(self) -> None:
        """The result is safe, so nothing is left to resume."""
        if self._session is not None:
            self._session.empty("progress", "checkpoints", "inputs", "outputs")

    def details(self) -> dict[str, Any]:
        kafka = {
            "topic": self._name,
            "offsets": spans_to_json(self._intake.covered),
            "shards": self._staffing.shards,
            "worker_entries": self._engine.entries_by_worker() if self._engine else [],
        }
        description = f"Kafka topic {self._name}"
        return {"inputs": [description], "skipped_rows": self._intake.skipped, "kafka": kafka}

    def _take_in_earlier(self, info: dict[str, Any], spans: Spans) -> None:
        """Survey what the oracle with this description saw, and mark where that ends."""
        if info.get("kafka", {}).get("topic") == self._name:
            seen = spans_from_json(info["kafka"]["offsets"])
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

    def _take_in(self, spans: Spans, started: float) -> None:
        self._survey(spans)
        if self.has_edges:
            self.survey = self._surveyor.finish()
        self.survey_seconds = time.perf_counter() - started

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
        name = f"the checkpoint in {self._stored.topic.name}"
        progress = Progress.from_bundle(
            Bundle.from_bytes(self._stored.read(interrupted["data"]), name)
        )
        progress.require_same(identity, name)
        self._observer.inform(f"resuming after pass {progress.ledger.passes}")
        return progress

    def _store(self, progress: Progress) -> None:
        data = self._stored.write(progress.to_bundle().to_bytes())
        self._stored.point(data, {"offsets": spans_to_json(self._intake.covered), "data": data})

    def _status(self) -> dict[str, Any]:
        engine = self._engine
        activity = engine.activity if engine else self.activity
        return {
            "activity": activity,
            "passes": self._progress.ledger.passes,
            "started": self._started,
        }
