"""What is particular to building the Thorup-Zwick oracle: its size, its plan and its sketches."""

from __future__ import annotations

import hashlib
import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from streamoracle.compute.threads import map_ahead
from streamoracle.controller.controller import Controller
from streamoracle.controller.engine import Fetch
from streamoracle.edges.batch import Edges, vertices_where
from streamoracle.edges.runs import runs_of
from streamoracle.errors import StreamOracleError
from streamoracle.methods.thorup_zwick.extend import starting_point
from streamoracle.methods.thorup_zwick.levels import Levels
from streamoracle.methods.thorup_zwick.near_edges import with_near_edges
from streamoracle.methods.thorup_zwick.plan import oracle_plan
from streamoracle.plans.near_edges import near_edge_selection
from streamoracle.request.request import Request
from streamoracle.request.sizing import cache_beside_near_edges, choose
from streamoracle.shortcuts import prepare as shortcuts
from streamoracle.shortcuts.prepare import Prepare
from streamoracle.sources.source import Source
from streamoracle.store.description import Description
from streamoracle.store.packing import pack
from streamoracle.store.sketches import Sketches
from streamoracle.store.writer import CountingWriter
from streamoracle.tables.shard import Report

_NEAR_EDGE_COST = 8  # packing a near edge takes as much memory as this many entries


def tables_identity(k: int, epsilon: float, levels: Levels, request: Request) -> dict[str, Any]:
    return {
        "job": "oracle",
        "k": k,
        "epsilon": epsilon,
        "seed": request.options.seed,
        "sampling": request.options.sampling,
        "the digest of the levels": hashlib.sha256(levels.data).hexdigest()[:12],
        **shortcuts.identity(request),
    }


class ThorupZwickBuild:
    """See `methods.method.Build`."""

    def __init__(self, source: Source, request: Request, prepare: Prepare) -> None:
        self._source, self._request, self._prepare = source, request, prepare
        self._survey, self._options = source.survey, request.options
        self._notice = request.observer.notice
        self._k, self.cache, notice = choose(source.size, request.options)
        if notice is not None:
            self._notice(notice)
        self._near_edges = self._options.near_edges is not False and self._fit_near_edges()
        if self._options.spanner is not None and self.cache < self._survey.edges:
            self.cache = 0  # a spanner's passes need every edge, and nothing after it needs any
        # Routes are found by matching entries exactly, so their tables must be exact.
        self._epsilon = 0.0 if self._options.paths else self._options.epsilon
        if self._epsilon != self._options.epsilon:
            self._notice("--paths needs exact tables: building with epsilon = 0")
        self._start = starting_point(source, self._k, self._epsilon, request)

    def identity(self) -> dict[str, Any]:
        return tables_identity(self._k, self._epsilon, self._start.levels, self._request)

    def fill_tables(self, controller: Controller) -> None:
        request = self._request._replace(options=replace(self._options, k=self._k))
        self._prepared = self._prepare(controller, self._survey, request)
        graph = replace(self._prepared.graph, epsilon=self._epsilon)
        # On a spanner the bunches make no pass that near edges could share.
        needs_pass = not graph.stream and self.cache < self._survey.edges
        if self._near_edges and needs_pass and not controller.may_stream:
            self._near_edges = False
            self._notice("the passes ran out before near edges had their own")
        near_edges = None
        if self._near_edges:
            near_edges = near_edge_selection(self._survey, self._k, self._options.seed)
        size = self._source.size._replace(near_edges=self._near_edges)
        limit = shortcuts.memory_left(self._prepared, self._survey, self._options)
        memory = size.room_for_slabs(self._k, self.cache, limit)
        plan = oracle_plan(
            self._start.levels, self._k, graph, self._start.tables, near_edges, memory
        )
        self._certified = controller.run(plan)
        self._entries = controller.progress.ledger.steps[-1].entries
        if not self._certified and self._options.stretch is not None:
            raise StreamOracleError(
                f"--stretch {self._options.stretch:g} is not certified after "
                f"{controller.progress.ledger.passes} passes: raise --max-passes"
            )
        if not self._certified:
            self._notice(
                "the passes ran out before the tables were stable: answers are upper bounds with "
                "no stretch guarantee. A build with --from this oracle carries on from here"
            )

    def store(
        self, controller: Controller, writer: CountingWriter, common: Description
    ) -> Description:
        writer.add({"levels": self._start.levels})
        whole = self._survey.whole_weights
        writer.write_sketches(lambda: self._source.relay(self._blocks(controller)), whole)
        routes = self._routes(controller, writer) if self._options.paths else None
        if routes is not None:
            writer.write_routes(routes)
        slack = (1 + self._epsilon) * self._prepared.stretch
        return replace(
            common.with_facts(self._prepared.details),
            k=self._k,
            epsilon=self._epsilon,
            stretch_bound=(2 * self._k - 1) * slack if self._certified else None,
            slack=slack,
            entries=writer.entries,
            near_edges=writer.near_edges if self._near_edges else None,
            heaviest_near_edge=writer.heaviest_near_edge,
            levels_drawn_for=self._start.drawn_for,
            paths=routes is not None,
        )

    def _blocks(self, controller: Controller) -> Iterator[Sketches]:
        vertices, k, engine = self._survey.vertices, self._k, controller.engine
        top_hubs = vertices_where(self._start.levels == k - 1)
        if 4 * self._entries < vertices * len(top_hubs):  # as with many small components
            top_hubs = top_hubs[:0]
        entries = self._entries + _NEAR_EDGE_COST * self._source.size.most_near_edges(k)
        step = max(1, engine.block_entries // max(entries // vertices, len(top_hubs)))

        blocks = runs_of(vertices, step)
        fetches = engine.read_blocks(range(k + self._near_edges), blocks)

        def packed(job: tuple[range, Fetch]) -> Sketches:
            block, fetch = job
            rows = fetch()
            sketches = pack(rows[:k], top_hubs, self._survey.whole_weights)
            if not self._near_edges:
                return sketches
            numbers = np.arange(block.start, block.stop, dtype=np.uint32)
            return with_near_edges(sketches, numbers, rows[k], self._start.levels)

        threads = self._options.cores
        return map_ahead(packed, zip(blocks, fetches, strict=True), min(threads, 4))

    def _routes(self, controller: Controller, writer: CountingWriter) -> Edges | None:
        from streamoracle.methods.thorup_zwick.routes import collect_routes

        if not (self._certified and controller.may_stream):
            self._notice("the passes ran out before --paths had its own")
            return None
        self._request.observer.begin("routes", self._survey.edges)
        started = time.perf_counter()
        routes = collect_routes(writer.sketches(), self._source.replay())
        cached, edges = controller.progress.ledger.cached_edges, self._survey.edges
        report = Report(streamed=True, edges=edges, entries=writer.entries, cached_edges=cached)
        controller.record("routes", report, time.perf_counter() - started)
        return routes

    def _fit_near_edges(self) -> bool:
        """Shrink the cache to make room for near edges. False if they do not fit at this k."""
        cache = cache_beside_near_edges(self._source.size, self._k, self.cache, self._options)
        if cache is None:
            self._notice("the memory limit leaves no room for near edges: close pairs fare worse")
            return False
        self.cache = cache
        return True
