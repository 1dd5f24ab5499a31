"""`controller.engine.Engine`, over shards that are elsewhere and may vanish at any moment.

Shards are independent, and any state of a table is a valid place to go on from. So a shard that is
lost is brought back alone, while the others keep what they have: opened, filled, and started from
its last checkpoint or from nothing. It then makes up only what the plan can tell:

- in a hop-limited phase, the passes that the others have made;
- once the phase has ended, passes until it is stable again. At ε = 0 that gives the very same
  tables. Tables that cannot be made again (at ε > 0, or cut short) are checkpointed before their
  first row is read, and come back from there untouched.

A phase that only screens edges against fixed tables is *divided*: more slots make the same tables,
and each reads a part of the stream. A slot that is lost reads its part again.
"""

from __future__ import annotations

import hashlib
import time
import uuid
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice, zip_longest
from typing import Any

from streamoracle.compute.threads import in_parallel, map_ahead
from streamoracle.controller.engine import Fetch
from streamoracle.controller.ledger import Step
from streamoracle.controller.observer import Observer
from streamoracle.controller.progress import Progress
from streamoracle.edges.bundle import WITH_KEPT_EDGES, Bundle
from streamoracle.edges.entries import Rows
from streamoracle.edges.runs import runs_of
from streamoracle.edges.survey import Survey
from streamoracle.engines.checkpoint_schedule import CheckpointSchedule
from streamoracle.engines.kafka.control.dispatch import Dispatcher, Order, WorkerError
from streamoracle.engines.kafka.control.session import WorkerConfig
from streamoracle.engines.kafka.stream.replay import Replay
from streamoracle.kafka.wire.blobs import Blob
from streamoracle.kafka.wire.blocks import decode_tables, encode_block
from streamoracle.kafka.wire.messages import CLOSE, OPEN, Reply
from streamoracle.tables.phase import Block, Phase
from streamoracle.tables.shard import Report, combine_rows, is_divisible

Replies = dict[int, Reply]

_MOST_LOSSES = 10  # during one command
_BLOCKS_PER_LOAD = 256
_BLOCKS_PER_READ = 4


class KafkaEngine:
    """`store` keeps the controller's half of a checkpoint. A `progress` with passes is resumed."""

    block_entries = 1 << 20  # each block costs some requests
    entries_in_transit = 2 * _BLOCKS_PER_READ * block_entries  # one read is posted ahead

    def __init__(
        self,
        dispatcher: Dispatcher,
        worker_config: WorkerConfig,
        survey: Survey,
        replay: Replay,
        progress: Progress,
        store: Callable[[Progress], None],
        observer: Observer,
    ) -> None:
        self.activity = "waiting for workers"
        self._dispatcher, self._survey, self._replay = dispatcher, survey, replay
        self._progress, self._store, self._observer = progress, store, observer
        self._shards, self._dividers = worker_config.shards, worker_config.dividers
        self._all, self._sweep = range(self._shards), Order("sweep", {})  # in the current phase
        self._resumed = progress.ledger.passes > 0
        self._labels = dispatcher.attach(Bundle({}, survey.labels.to_arrays()).to_bytes())
        self._capacity = 0  # of the caches, once they are filled
        self._phase: Phase | None = None
        self._reports: dict[int, Report] = {}
        self._workers: dict[int, str] = {}
        self._sweeps = self._shown = 0
        self._ended = self._sealed = False
        self._schedule = CheckpointSchedule(seconds_per_entry=100e-9)
        dispatcher.on_working = self._show_progress
        self._open(self._all)

    def fill(self, capacity: int, may_stream: bool) -> Report | None:
        if not (capacity and may_stream):
            return None
        self.activity = "cache"
        reports = _reports(self._ask(self._all, self._fill(capacity)))
        self._capacity = capacity
        return Report.combine(Phase("", ()), list(reports.values()))

    def start(self, phase: Phase, number: int) -> Report:
        self.activity, self._phase = phase.name, None
        self._enlist(self._dividers if is_divisible(phase) and self._streams else 1)
        # Named by graph and phase, a checkpoint cannot be taken for that of other tables. The name
        # is the same in every release, and without selections, which any pass fills anew.
        tables = replace(phase, selections=()).to_bundle().to_bytes(version=1)
        name = f"{self._progress.identity} {number}".encode() + tables
        if self._shards < self._dispatcher.slots:  # else the topic's name tells the shard count
            name += b"%d" % self._shards
        self._checkpoint_name = hashlib.sha256(name).hexdigest()[:32]
        bundle = phase.to_bundle()
        if phase.prior is not None and phase.prior.changed is not None:
            bundle.arrays["changed"] = phase.prior.changed
        self._attached_phase = self._dispatcher.attach(
            bundle.to_bytes(WITH_KEPT_EDGES if phase.directed else None)
        )
        self._sweeps, self._ended, self._sealed = 0, False, False
        self._reports = _reports(
            self._retry_lost(self._all, lambda shards: self._begin(shards, phase, self._resumed))
        )
        self._phase = phase
        return self._combined()

    @property
    def needs_stream(self) -> bool:
        return self._current.reads_input and self._streams

    def sweep(self) -> Report:
        self._reports = _reports(self._ask(self._all, self._sweep))
        self._sweeps += 1
        if not self._is_divided:
            return self._combined()
        edges = sum(report.edges for report in self._reports.values())
        self._replay.check_count(self._dispatcher.topic, edges)
        return self._combined()._replace(edges=edges)

    def rows(self, table: int, start: int, stop: int) -> Rows:
        return next(self.read_blocks(range(table, table + 1), [range(start, stop)]))()[0]

    def read_blocks(self, tables: range, blocks: Sequence[range]) -> Iterator[Fetch]:
        phase = self._current
        if not self._ended:
            self._end_phase()
        kinds = [phase.specs[table].kind for table in tables]
        shards = self._all if any(kind.sharded or kind.divisible for kind in kinds) else [0]
        bounds = [(block.start, block.stop) for block in blocks]

        def fetch(*blobs: list[Any]) -> list[Rows]:
            parts = in_parallel(self._dispatcher.output, blobs, 4)
            by_table = zip(*(decode_tables(part, len(tables)) for part in parts), strict=True)
            return list(map(partial(combine_rows, phase), tables, by_table))

        orders = [
            Order("blocks", {"tables": list(tables), "blocks": bounds[run.start : run.stop]})
            for run in runs_of(len(bounds), _BLOCKS_PER_READ)
        ]
        for order, following in zip_longest(orders, orders[1:]):
            replies = self._ask(shards, order)
            if following is not None:  # the shards work on it while these blocks are fetched
                self._dispatcher.post(shards, following)
            for blobs in zip(*(reply.result["blobs"] for reply in replies.values()), strict=True):
                yield partial(fetch, *blobs)

    def checkpoint(self, progress: Progress) -> None:
        report = self._combined()
        if self._schedule.is_due(report.entries + report.cached_edges):
            with self._schedule.saving():
                self._save_tables(self._checkpoint_name)
                self._store(progress)

    def close(self) -> None:
        """Let the workers free their tables."""
        self._dispatcher.ask(sorted(self._workers), Order(CLOSE, {}))

    def entries_by_worker(self) -> list[int]:
        """Of the last phase's tables."""
        held: Counter[str] = Counter()
        for shard, report in self._reports.items():
            held[self._workers[shard]] += report.entries
        return list(held.values())

    @property
    def _current(self) -> Phase:
        assert self._phase is not None
        return self._phase

    @property
    def _streams(self) -> bool:
        return self._capacity < self._survey.edges

    @property
    def _is_divided(self) -> bool:
        return "parts" in self._sweep.arguments

    def _enlist(self, parts: int) -> None:
        """Have a slot for each of so many parts of the stream, and no fewer than the shards."""
        earlier, self._all = self._all, range(max(parts, self._shards))
        self._sweep = Order("sweep", {"parts": len(self._all)} if parts > 1 else {})
        if added := self._all[len(earlier) :]:
            self._open(added)

    def _combined(self) -> Report:
        return Report.combine(self._current, list(self._reports.values()))

    def _end_phase(self) -> None:
        phase = self._current
        if phase.hops is None and (phase.epsilon or not self._combined().stable):
            # No pass will check these tables. A unique name keeps recovery from loading older ones.
            name = f"{self._checkpoint_name}/{uuid.uuid4().hex}"
            self._save_tables(name)
            self._checkpoint_name, self._sealed = name, True
        self._ended = True

    def _save_tables(self, name: str) -> None:
        self._ask(self._all, Order("checkpoint", {"name": name}))

    def _ask(self, shards: Sequence[int], order: Order) -> Replies:
        self._shown = 0
        return self._retry_lost(shards, lambda some: self._try(some, order))

    def _try(self, shards: Iterable[int], order: Order) -> Replies:
        """The replies of the shards that were not lost."""
        replies = self._dispatcher.ask(shards, order)
        self._workers.update({shard: reply.worker for shard, reply in replies.items()})
        return {shard: reply for shard, reply in replies.items() if reply.state == "done"}

    def _retry_lost(
        self, shards: Sequence[int], step: Callable[[Iterable[int]], Replies]
    ) -> Replies:
        """Take a step on some shards, and again on any that had to be brought back."""
        replies = step(shards)
        for _ in range(_MOST_LOSSES):
            if not (lost := [shard for shard in shards if shard not in replies]):
                return replies
            for shard in lost:
                self._observer.notice(
                    f"shard {shard} starts again on worker {self._workers[shard]}"
                )
            replies |= step(self._recover(lost))
        raise WorkerError("shards keep losing their workers; see the workers' own messages")

    def _fill(self, capacity: int) -> Order:
        return Order("fill", {"capacity": capacity, "directed": self._survey.directed})

    def _open(self, shards: Iterable[int]) -> Replies:
        arguments: dict[str, Any] = {"replay": self._replay.to_json()}
        if self._shards < self._dispatcher.slots:
            arguments["shards"] = self._shards
        return self._try(shards, Order(OPEN, arguments, self._labels))

    def _begin(self, shards: Iterable[int], phase: Phase, restore: bool) -> Replies:
        """Make the tables, from a checkpoint or else the phase's prior, and seed them."""
        begun = self._restore(shards, restore and phase.hops is None)
        ready = [shard for shard, reply in begun.items() if reply.result["restored"]]
        empty: Iterable[int] = [shard for shard in begun if shard not in ready]
        if empty and phase.prior is not None:
            blobs = map_ahead(self._attach_block, phase.prior.blocks(), 2)
            while some := list(islice(blobs, _BLOCKS_PER_LOAD)):
                empty = self._try(empty, Order("load", {"blocks": some}))
        return self._try([*ready, *empty], Order("seed", {}))

    def _restore(self, shards: Iterable[int], restore: bool) -> Replies:
        arguments = {"checkpoint": self._checkpoint_name if restore else None}
        replies = self._try(shards, Order("begin", arguments, self._attached_phase))
        for shard in sorted(shard for shard, reply in replies.items() if reply.result["restored"]):
            self._observer.inform(f"shard {shard} goes on from its checkpoint")
        return replies

    def _attach_block(self, block: Block) -> Blob:
        return self._dispatcher.attach(encode_block(block))

    def _recover(self, shards: Iterable[int]) -> Iterable[int]:
        """Bring shards back to where the others are. Returns those not lost again on the way."""
        alive = self._open(shards)
        if self._capacity:
            alive = self._catch_up(alive, self._fill(self._capacity))
        if (phase := self._phase) is None:
            return alive
        if self._sealed:
            alive = self._restore(alive, restore=True)
            if not all(reply.result["restored"] for reply in alive.values()):
                raise WorkerError("a finished shard was lost with its checkpoint: run again")
            return alive
        alive = self._begin(alive, phase, restore=True)
        if phase.hops is not None:
            for _ in range(self._sweeps):
                alive = self._catch_up(alive, self._sweep)
            return alive
        # A shard that is only behind shows it in its next report, but there may be none to come.
        while self._combined().stable and not all(each.stable for each in _reports(alive).values()):
            alive = self._catch_up(alive, self._sweep)
        return alive

    def _catch_up(self, shards: Iterable[int], order: Order) -> Replies:
        """Work that the controller did not ask for. It goes in the ledger all the same."""
        started = time.perf_counter()
        replies = self._try(shards, order)
        if replies:
            report = Report.combine(self._phase or Phase("", ()), list(_reports(replies).values()))
            counts = report.edges, report.updates, report.entries, report.cached_edges
            step = Step(None, "recovery", *counts, time.perf_counter() - started)
            self._observer.step(self._progress.ledger.add(step, report.streamed))
        return replies

    def _show_progress(self, reply: Reply) -> None:
        read = reply.result.get("edges", 0) * self._sweep.arguments.get("parts", 1)
        if read > self._shown:
            self._observer.advance(read - self._shown)
            self._shown = read
        elif not reply.result.get("is_quiet"):
            self._observer.advance(0)  # a sign of life


def _reports(replies: Replies) -> dict[int, Report]:
    return {shard: Report(**reply.result) for shard, reply in replies.items()}
