"""What is particular to building hub labels: their plan, their routes and their sketches."""

from __future__ import annotations

import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from streamoracle.compute.threads import available_threads, map_ahead
from streamoracle.controller.controller import Controller
from streamoracle.controller.engine import Engine
from streamoracle.edges.batch import Edges
from streamoracle.edges.graph import Graph
from streamoracle.edges.runs import runs_of
from streamoracle.errors import StreamOracleError
from streamoracle.methods.earlier import earlier_numbers
from streamoracle.methods.hub_labels.plan import cached_label_plan, streamed_label_plan
from streamoracle.methods.hub_labels.sizing import label_cache, label_room
from streamoracle.oracle.description import Description
from streamoracle.oracle.packing import pack_labels
from streamoracle.oracle.sketches import Sketches
from streamoracle.oracle.writer import CountingWriter
from streamoracle.request.request import Request
from streamoracle.sources.source import Source
from streamoracle.tables.shard import Report

_SAMPLED_RUNS, _RUN_VERTICES = 8, 64
_MOST_DENSE = 512
_DENSE_SHARE = 0.4  # a dense column is smaller above 50% fill, and faster a little below that


class HubLabelBuild:
    """See `methods.method.Build`."""

    def __init__(self, source: Source, request: Request) -> None:
        self._source, self._request, self._survey = source, request, source.survey
        self._stretch = request.options.stretch or 1.0
        self._room = label_room(source.size, request.options)
        self.cache = label_cache(source.size, request.options)
        self._held: Edges | None = None  # if the cache does not hold all
        if earlier_numbers(source, request) is not None:
            request.observer.inform("hub labels cannot be added to: labelling all edges again")

    def identity(self) -> dict[str, Any]:
        return {"job": "hub labels", "stretch": self._stretch}

    def fill_tables(self, controller: Controller) -> None:
        progress = controller.progress
        is_cached = self.cache > 0 and progress.ledger.cached_edges >= self._survey.edges
        if is_cached and not progress.outcomes:  # a resumed build goes on with its chosen edges
            controller.run(cached_label_plan(self._survey, self._room))
        else:
            self._held, finished = controller.run(
                streamed_label_plan(self._survey, self._stretch, self._room)
            )
            if not finished:
                raise StreamOracleError(
                    f"the labels are not certified after {progress.ledger.passes} passes: "
                    "raise --max-passes"
                )
        self._entries = progress.ledger.steps[-1].entries

    def store(
        self, controller: Controller, writer: CountingWriter, common: Description
    ) -> Description:
        writer.add({"levels": np.empty(0, np.uint8)})
        whole = self._survey.whole_weights
        writer.write_sketches(lambda: self._source.relay(self._blocks(controller)), whole)
        if paths := self._request.options.paths:
            writer.write_routes(self._routes(controller, writer))
        return replace(
            common,
            method="hub-labels",
            epsilon=round(self._stretch - 1, 12),
            stretch_bound=self._stretch,
            slack=self._stretch,
            entries=writer.entries,
            labelled_edges=self._survey.edges if self._held is None else self._held.size,
            paths=paths,
        )

    def _blocks(self, controller: Controller) -> Iterator[Sketches]:
        vertices, engine = self._survey.vertices, controller.engine
        step = max(1, engine.block_entries * vertices // max(self._entries, vertices))
        dense = self._dense_hubs(engine)
        return map_ahead(
            lambda fetch: pack_labels(fetch()[0], dense, self._survey.whole_weights),
            engine.read_blocks(range(1), runs_of(vertices, step)),
            min(self._request.options.threads or available_threads(), 4),
        )

    def _routes(self, controller: Controller, writer: CountingWriter) -> Edges:
        """The edges that were labelled. Those in an engine's cache are read once more."""
        if self._held is not None:
            return self._held
        if not controller.may_stream:
            raise StreamOracleError("--paths needs one more pass: raise --max-passes")
        self._request.observer.begin("routes", self._survey.edges)
        started, edges = time.perf_counter(), Edges.join(list(self._source.replay()))
        report = Report(
            streamed=True, edges=edges.size, entries=writer.entries, cached_edges=edges.size
        )
        controller.record("routes", report, time.perf_counter() - started)
        return Graph.from_edges(self._survey.vertices, edges).to_edges()

    def _dense_hubs(self, engine: Engine) -> int:
        """How many of the first hubs are in enough labels to be stored as columns."""
        vertices = self._survey.vertices
        blocks = runs_of(vertices, max(vertices // _SAMPLED_RUNS, _RUN_VERTICES))
        samples = [block[:_RUN_VERTICES] for block in blocks]
        runs = [fetch()[0].compact() for fetch in engine.read_blocks(range(1), samples)]
        hubs = np.concatenate([run.hubs[run.hubs < _MOST_DENSE] for run in runs])
        shares = np.bincount(hubs) / sum(len(run.size) for run in runs)
        return int(np.argmax(np.cumsum([0, *(shares - _DENSE_SHARE)])))
