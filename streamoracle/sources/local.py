"""Files and graphs in memory as a source: parsed once, spooled, and replayed from the spool."""

from __future__ import annotations

import math
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any

from streamoracle.compute.threads import map_ahead
from streamoracle.controller.engine import Engine
from streamoracle.controller.observer import Observer
from streamoracle.controller.progress import Progress
from streamoracle.edges.batch import Edges, LabelledEdges
from streamoracle.edges.pair_notes import PairNotes
from streamoracle.edges.survey import Survey, Surveyor
from streamoracle.engines.local.checkpoint import CheckpointFile
from streamoracle.engines.local.engine import LocalEngine
from streamoracle.engines.local.spool import Spool
from streamoracle.errors import OptionError
from streamoracle.files import guard_outputs
from streamoracle.formats.ids import label_notices
from streamoracle.formats.notices import direction_sign, survey_notices
from streamoracle.formats.options import extended
from streamoracle.formats.reader import EdgeReader, as_inputs
from streamoracle.request.build_size import BuildSize
from streamoracle.request.options import DEFAULT_K
from streamoracle.request.request import Request, continuing, reading_in
from streamoracle.request.sizing import fitting_cache, memory_limit
from streamoracle.sources.history import History
from streamoracle.sources.pair_log import PairLog
from streamoracle.sources.source import Source
from streamoracle.store.carried import CarriedValues, values_of
from streamoracle.store.description import Description


@contextmanager
def open_local(edges: object, request: Request) -> Iterator[LocalSource]:
    options, output, inputs = request.options, request.output, as_inputs(edges)
    if output is not None:
        guard_outputs([output, _checkpoint_of(output)], inputs)
        guard_outputs([_checkpoint_of(output)], [options.hopset_file, options.from_oracle])
    # Beside the output rather than in the temporary folder, which is often memory.
    folder = output.parent if output is not None and _is_ordinary(output) else None
    with ExitStack() as stack:
        file, *others = (
            stack.enter_context(tempfile.TemporaryFile(dir=folder))
            for _ in range(1 if options.carry is None else 3)
        )
        spool = Spool(file, options.partitions or 1, options.seed if options.shuffle else None)
        reading = extended(request.reading, carried=options.carry)
        if request.earlier is not None:
            reading = continuing(reading, reading_in(request.earlier.description))
        pairs = stack.enter_context(closing(PairLog(bool(reading.directed))))
        reader, carrying = EdgeReader(inputs, reading), list(map(Spool, others))
        yield LocalSource(reader, spool, request, pairs, carrying)


def read_all(reader: EdgeReader, observer: Observer) -> Iterator[LabelledEdges]:
    """The reader's batches, with progress, and afterwards what it has to say about them."""
    observer.begin("survey")
    for batch in reader:
        yield batch
        observer.advance(len(batch.weights))
    for description in reader.descriptions:
        observer.inform(description)
    for notice in reader.notices:
        observer.notice(notice)


def review(survey: Survey, reader: EdgeReader, request: Request) -> str | None:
    """Give the notices about the whole graph. Returns any sign of a direction that was ignored."""
    sign = direction_sign(survey, request.reading, reader.direction_sign)
    sign = None if reader.is_undirected else sign
    about_labels = () if request.reading.text_labels else label_notices(survey.labels)
    for notice in (*about_labels, *survey_notices(survey, sign)):
        request.observer.notice(notice)
    return sign


class LocalSource(Source):
    def __init__(
        self,
        reader: EdgeReader,
        spool: Spool,
        request: Request,
        pairs: PairLog,
        carrying: Sequence[Spool] = (),
    ) -> None:
        """`carrying` keeps the edges in order twice: with weights, and with carried values."""
        started, self._carrying = time.perf_counter(), carrying
        self._reader, self._spool, self._request = reader, spool, request
        self.paths = reader.paths
        self._shards = request.options.shards or 1
        self._threads = request.options.cores
        # The stream so far, while the cache has room for it. A search has no cache.
        self._kept: list[Edges] | None = None if request.options.layout == "search" else []
        earlier, limit = request.earlier, memory_limit(request.options)
        mark_at = None if earlier is None else earlier.description.edges
        surveyor = Surveyor(mark_at, directed=bool(request.reading.directed))
        self._pairs = pairs
        self._history = History(request.reading)
        if mark_at is not None:
            reader.oldest_first, reader.watcher = mark_at, self._history.add
        for batch in read_all(reader, request.observer):
            edges = surveyor.add(batch)
            reader.oldest_first -= edges.size
            spool.append(edges)
            pairs.add(batch, edges)
            if batch.carried is not None:
                carrying[0].append(edges)
                carrying[1].append(edges._replace(weights=batch.carried[batch.weights < math.inf]))
            self._keep(edges, BuildSize(surveyor.vertices, surveyor.edges, self._shards), limit)
        self.survey, self.is_changelog = surveyor.finish(), reader.is_changelog
        self.direction_sign = review(self.survey, reader, request)
        self.node_points = reader.node_points
        self.first_passes = {"survey": time.perf_counter() - started}

    @property
    def size(self) -> BuildSize:
        return BuildSize.of(self.survey, self._request.options, self._shards)

    def continues(self, earlier: Description) -> bool:
        return self._history.has_held(earlier.fingerprint, self.survey)

    def replay(self) -> Iterator[Edges]:
        for batch in map_ahead(self.survey.renumber, self._spool.replay(), min(self._threads, 2)):
            yield batch
            self._request.observer.advance(batch.size)

    def carried_values(self, kept: Edges) -> CarriedValues:
        survey, both = self.survey, zip(*(each.replay() for each in self._carrying), strict=True)
        rows = ((survey.renumber(edges), carried.weights) for edges, carried in both)
        name = self._reader.carried_name or str(self._request.options.carry)
        values = values_of(kept, rows, survey.directed)
        return CarriedValues.of(name, survey.labels, values, survey.directed)

    def pair_notes(self) -> PairNotes:
        return self._pairs.notes(self._spool.replay, self.survey)

    @contextmanager
    def open_engine(self, identity: dict[str, Any]) -> Iterator[tuple[Engine, Progress]]:
        output, observer = self._request.output, self._request.observer
        checkpoints = None
        if output is not None and _is_ordinary(output):
            checkpoints = CheckpointFile(_checkpoint_of(output))
        engine = LocalEngine(
            self.survey, self.replay, self._shards, self._threads, checkpoints, observer.detail
        )
        if self._kept is not None:
            engine.keep(self.survey.renumber(Edges.join(self._kept)))
            self._kept = None

        progress = Progress(identity)
        if self._request.options.resume:
            if checkpoints is None:
                raise OptionError("resuming needs an output file: the checkpoint lies beside it")
            if checkpoints.path.exists():
                progress = checkpoints.progress()
                progress.require_same(identity, str(checkpoints.path))
                engine.resume(progress)
                observer.inform(f"resuming after pass {progress.ledger.passes}")
            else:
                observer.notice(f"no checkpoint at {checkpoints.path}: starting from the beginning")
        try:
            yield engine, progress
        except KeyboardInterrupt:
            if checkpoints is not None and checkpoints.path.exists():
                observer.notice(f"interrupted: --resume goes on from {checkpoints.path}")
            raise
        if checkpoints is not None:
            checkpoints.path.unlink(missing_ok=True)

    def details(self) -> dict[str, Any]:
        return {
            "inputs": self._reader.descriptions,
            "reading": self._reader.reading.to_json(),
            "skipped_rows": self._reader.skipped_rows,
            "changelog": self.is_changelog,
        }

    def _keep(self, edges: Edges, so_far: BuildSize, limit: int) -> None:
        if self._kept is not None:
            options = self._request.options
            k = options.k or DEFAULT_K
            room = fitting_cache(so_far._replace(share=0.0), k, options.edge_cache, limit) or 0
            self._kept = [*self._kept, edges] if so_far.edges <= room else None


def _is_ordinary(output: Path) -> bool:
    return output.is_file() or not output.exists()


def _checkpoint_of(output: Path) -> Path:
    return Path(f"{output}.checkpoint")
