"""A topic as a source: its survey, its workers and its stored progress."""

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
from streamoracle.engines.kafka.control.session import Session, WorkerConfig, open_session
from streamoracle.engines.kafka.engine import KafkaEngine
from streamoracle.engines.kafka.stream.coverage import (
    Spans,
    spans_from_json,
    spans_to_json,
)
from streamoracle.errors import InputError
from streamoracle.index.snapshot import Snapshot
from streamoracle.kafka.client.connection import Connection, Span
from streamoracle.kafka.client.faults import RecordsGoneError
from streamoracle.kafka.client.reading import read
from streamoracle.kafka.wire.pointers import PointerTopic
from streamoracle.request.build_size import BuildSize
from streamoracle.request.request import Request
from streamoracle.sources.source import Source
from streamoracle.sources.topic_survey import Settled, TopicSurveyor
from streamoracle.store.description import Description

_CLIENT_BYTES = 90 << 20
_WORKER_BYTES = 230 << 20  # a process with Faust, Numba and Arrow


class TopicSource(Source):
    """Until `session` is first called it only reads: it takes no lease and starts no worker."""

    _surveyor_class = TopicSurveyor

    def __init__(
        self,
        connection: Connection,
        request: Request,
        worker_config: WorkerConfig,
        exits: ExitStack,
    ) -> None:
        self.connection, self._name = connection, connection.address.topic
        self._observer = request.observer
        self._worker_config, self._exits = worker_config, exits
        self.copies = worker_config.dividers if worker_config.workers else 1
        self._scratch = exits.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        self._stored = PointerTopic(connection, "progress", "progress")
        self._session: Session | None = None
        self._started = time.time()
        self._surveys = exits.enter_context(ExitStack())
        self._settled: Settled | None = None
        self.start_afresh(request)

    def start_afresh(self, request: Request) -> None:
        """The next survey reads all that the topic holds by then, as `request` says."""
        self.activity, self.first_passes, self._options = "survey", {}, request.options
        self.problem: str | None = None  # that holds up a follower's next version
        self._surveys.close()
        self._surveyor = self._surveyor_class(
            self.connection, request, self._scratch, self._discard_repacked
        )
        self._surveyor.settled = self._settled
        self._surveys.callback(self._close_surveyor)
        self._surveyor.division.session = self._session
        self._interrupted: Bundle | None = None
        self._engine: KafkaEngine | None = None
        self._progress = Progress()
        self._discard_repacked()

    def _close_surveyor(self) -> None:
        self._settled = self._surveyor.settled
        self._surveyor.close()

    def session(self) -> Session:
        if self._session is None:
            self._session = self._exits.enter_context(
                open_session(self.connection, self._worker_config)
            )
            self._session.lease.status = self._status
            self._surveyor.division.session = self._session
        return self._session

    @property
    def size(self) -> BuildSize:
        """Our own workers share this machine. An external one is taken to hold one shard."""
        config, size = self._worker_config, BuildSize.of(self.survey, self._options)
        size = size._replace(in_transit=KafkaEngine.entries_in_transit)
        if config.workers:
            engine = _CLIENT_BYTES + config.workers * _WORKER_BYTES
            return size._replace(caches=config.shards, engine_bytes=engine)
        return size._replace(share=1 / config.shards, engine_bytes=_CLIENT_BYTES)

    @property
    def has_graph(self) -> bool:
        return self._surveyor.survey is not None

    def survey_all(
        self, earlier: Snapshot | None, resume: bool, may_be_empty: bool = False
    ) -> None:
        """Freeze the range, or take that of the interrupted run, and make the first pass."""
        self.activity, started = "survey", time.perf_counter()
        self._surveyor.survey_all(earlier, self._resume() if resume else None)
        if self._is_checkpoint_outdated():
            self._observer.notice(
                "compaction has changed the interrupted run's range: starting from the beginning"
            )
            self._interrupted = None
            self._surveyor.survey_all(earlier)
        self._take_survey(started)
        if not (self.has_graph or may_be_empty):
            cause = "all have been deleted" if self.is_changelog else "none of its records is one"
            raise InputError(f"the topic {self._name} is empty: it has no edges, as {cause}")

    def loss(self) -> str | None:
        """What has happened, if the topic no longer holds all that was surveyed."""
        return self._surveyor.coverage.loss(self._surveyor.coverage.look(self.connection))

    def is_gone(self, partition: int, offset: int) -> bool:
        """Whether retention or compaction has removed a record. Any wider loss is an error."""
        if loss := self.loss():
            raise RecordsGoneError(loss)
        return not any(read(self.connection, self._name, {partition: Span(offset, offset + 1)}))

    def require_same_topic(self) -> None:
        """Offsets are read by name, so edges of two topics of that name could have been mixed."""
        extent = self._surveyor.coverage.look(self.connection)
        if self._surveyor.coverage.is_replaced(extent):
            raise RecordsGoneError(self._surveyor.coverage.loss(extent))

    def extends(self, earlier: Description) -> bool:
        return self.has_graph and super().extends(earlier)

    def continues(self, earlier: Description) -> bool:
        return self._surveyor.continues(earlier)

    def replay(self) -> Iterator[Edges]:
        replay, unsent = self._surveyor.intake.replay, self._surveyor.intake.unsent()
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
            self._worker_config,
            self.survey,
            self._surveyor.intake.share(session.lease.epoch),
            progress,
            self._store,
            self._observer,
        )
        yield engine, progress
        self.require_same_topic()
        engine.close()
        self._engine = None

    def forget_progress(self) -> None:
        """The result is safe, so nothing is left to resume."""
        if self._session is not None:
            with self.connection.tidying():
                self._stored.clear(self._session.lease.confirm)
            self._session.empty("checkpoints", "inputs", "outputs")

    def details(self) -> dict[str, Any]:
        kafka = {
            **self._surveyor.coverage.to_json(),
            "shards": self._worker_config.shards,
            "worker_entries": self._engine.entries_by_worker() if self._engine else [],
            "controller_records": self._surveyor.intake.records.read,
            "worker_records": list(self._surveyor.division.records_by_worker.values()),
        }
        return {
            "inputs": [self._surveyor.description],
            "reading": self._surveyor.intake.parser.reading.to_json(),
            "changelog": self.is_changelog,
            "skipped_rows": self._surveyor.intake.records.skipped,
            "kafka": kafka,
        }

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

    def _is_checkpoint_outdated(self) -> bool:
        survey = self._surveyor.survey
        if self._interrupted is None or not self._surveyor.intake.parser.is_changelog:
            return False
        surveyed = Progress.from_bundle(self._interrupted).identity["input"]
        return survey is None or not surveyed.startswith(f"{survey.edges} {survey.fingerprint} ")

    def _take_survey(self, started: float) -> None:
        if self._surveyor.survey is not None:
            self.survey = self._surveyor.survey
        self.is_changelog = self._surveyor.intake.parser.is_changelog
        self.direction_sign = self._surveyor.direction_sign
        self.first_passes = {"survey": time.perf_counter() - started}

    def _discard_repacked(self) -> None:
        if self._session is not None:
            self._session.empty("packed")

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
        fields = {"offsets": spans_to_json(self._surveyor.intake.covered), "data": data}
        self._stored.point(data.start, fields, self.session().lease.confirm)

    def _status(self) -> dict[str, Any]:
        engine = self._engine
        activity = engine.activity if engine else self.activity
        return {
            "activity": activity,
            "shards": self._worker_config.shards,
            "passes": self._progress.ledger.passes,
            "started": self._started,
            "problem": self.problem,
        }
