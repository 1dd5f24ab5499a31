"""Building an oracle: size it, run its plan on the source's engine, and store the tables."""

from __future__ import annotations

import hashlib
import tempfile
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import IO, Any

from streamoracle.compute.threads import available_threads, map_ahead
from streamoracle.controller.controller import Controller
from streamoracle.controller.engine import Engine
from streamoracle.edges.batch import Edges, vertices_where
from streamoracle.errors import OptionError
from streamoracle.files import replacing
from streamoracle.jobs import shortcuts
from streamoracle.jobs.extend import starting_point
from streamoracle.jobs.shortcuts import Prepare, Prepared
from streamoracle.oracle.file import MAGIC, OracleFile
from streamoracle.oracle.oracle import Oracle
from streamoracle.oracle.packing import pack
from streamoracle.oracle.sketches import Sketches
from streamoracle.oracle.writer import OracleWriter
from streamoracle.plans.oracle import oracle_plan
from streamoracle.request.request import Request
from streamoracle.request.sizing import choose
from streamoracle.sources.source import Source
from streamoracle.tables.shard import Report

_BLOCK_ENTRIES = 1 << 20
_EDGE_SUFFIXES = {".csv", ".tsv", ".txt", ".edges", ".gr", ".mtx", ".jsonl", ".parquet", ".gz"}


def oracle_output(request: Request) -> AbstractContextManager[IO[bytes]]:
    """Where `build_oracle` writes. Enter it first, so that a bad path fails before the work."""
    output = request.output
    if output is None:
        return tempfile.TemporaryFile()
    if str(output) == "-":
        raise OptionError("an oracle is a file and cannot go to standard output")
    if output.suffix.lower() in _EDGE_SUFFIXES and output.is_file():  # as after `-o *.csv`
        with output.open("rb") as existing:
            if existing.read(len(MAGIC)) not in (b"", MAGIC):
                raise OptionError(f"{output} looks like edges, not an oracle: not replacing it")
    return replacing(output)


def build_oracle(
    source: Source, request: Request, stream: IO[bytes], prepare: Prepare = shortcuts.prepare
) -> Oracle:
    """Run the oracle's plan over any source, and write the result to `stream`."""
    build = _Build(source, request, stream, prepare)
    with source.open_controller(request, build.cache, build.identity()) as controller:
        build.run(controller)
    return Oracle(OracleFile(stream, str(request.output or "the oracle")))


class _Build:
    def __init__(self, source: Source, request: Request, stream: IO[bytes], prepare: Prepare):
        self._started = source.started()
        self._source, self._request, self._stream, self._prepare = source, request, stream, prepare
        self._survey, self._options = source.survey, request.options
        self._k, self.cache, notice = choose(source.size, request.options)
        if notice is not None:
            request.observer.notice(notice)
        if self._options.spanner is not None and self.cache < self._survey.edges:
            self.cache = 0  # a spanner's passes need every edge, and nothing after it needs any
        # Routes are found by matching entries exactly, so their tables must be exact.
        self._epsilon = 0.0 if self._options.paths else self._options.epsilon
        if self._epsilon != self._options.epsilon:
            request.observer.notice("--paths needs exact tables: building with epsilon = 0")
        self._start = starting_point(self._survey, self._k, self._epsilon, request)

    def identity(self) -> dict[str, Any]:
        return {
            "job": "oracle",
            "k": self._k,
            "epsilon": self._epsilon,
            "seed": self._options.seed,
            "sampling": self._options.sampling,
            "the digest of the levels": hashlib.sha256(self._start.levels.data).hexdigest()[:12],
            **shortcuts.identity(self._request),
        }

    def run(self, controller: Controller) -> None:
        prepared = self._prepare(controller, self._survey, self._request)
        graph = replace(prepared.graph, epsilon=self._epsilon)
        certified = controller.run(
            oracle_plan(self._start.levels, self._k, graph, self._start.tables)
        )

        self._request.observer.begin("writing")
        self._stream.truncate(0)
        writer = OracleWriter(self._stream, self._survey.labels, self._start.levels, self._k)
        entries = controller.progress.ledger.steps[-1].entries
        writer.write_sketches(
            lambda: self._blocks(controller.engine, entries), self._survey.whole_weights
        )
        paths = self._options.paths and certified and controller.may_stream
        if paths:
            writer.write_routes(self._routes(controller, writer))
        elif self._options.paths:
            self._request.observer.notice("the passes ran out before --paths had its own")
        if not certified:
            self._request.observer.notice(
                "the passes ran out before the tables were stable: answers are upper bounds with "
                "no stretch guarantee. A build with --from this oracle carries on from here"
            )
        writer.finish(self._describe(controller, prepared, writer.entries, certified, paths))

    def _blocks(self, engine: Engine, entries: int) -> Iterator[Sketches]:
        vertices, whole = self._survey.vertices, self._survey.whole_weights
        top_hubs = vertices_where(self._start.levels == self._k - 1)
        step = max(1, _BLOCK_ENTRIES // max(entries // vertices, len(top_hubs)))
        rows = (
            [engine.rows(level, first, min(first + step, vertices)) for level in range(self._k)]
            for first in range(0, vertices, step)
        )
        threads = self._options.threads or available_threads()
        return map_ahead(lambda levels: pack(levels, top_hubs, whole), rows, min(threads, 4))

    def _routes(self, controller: Controller, writer: OracleWriter) -> Edges:
        from streamoracle.oracle.routes import collect_routes

        self._request.observer.begin("routes", self._survey.edges)
        started = time.perf_counter()
        routes = collect_routes(writer.sketches(), self._source.replay())
        cached = controller.progress.ledger.cached_edges
        report = Report(
            streamed=True, edges=self._survey.edges, entries=writer.entries, cached_edges=cached
        )
        controller.record("routes", report, time.perf_counter() - started)
        return routes

    def _describe(
        self, controller: Controller, prepared: Prepared, entries: int, certified: bool, paths: bool
    ) -> dict[str, Any]:
        survey, ledger = self._survey, controller.progress.ledger
        slack = (1 + self._epsilon) * prepared.stretch
        same_tables = f"{survey.fingerprint} {self.identity()} {certified} {entries}"
        return {
            "vertices": survey.vertices,
            "edges": survey.edges,
            "k": self._k,
            "epsilon": self._epsilon,
            "entries": entries,
            "stretch_bound": (2 * self._k - 1) * slack if certified else None,
            "passes": ledger.passes,
            "cached_edges": ledger.cached_edges,
            "seconds": round(time.perf_counter() - self._started, 3),
            "edge_cache": self.cache,
            "whole_graph_cached": ledger.cached_edges >= survey.edges,
            "seed": self._options.seed,
            "sampling": self._options.sampling,
            "paths": paths,
            "slack": slack,
            "whole_distances": survey.exact_sums,
            "levels_drawn_for": self._start.drawn_for,
            "fingerprint": survey.fingerprint,
            "id": hashlib.sha256(same_tables.encode()).hexdigest()[:16],
            **prepared.details,
            **self._source.details(),
            "ledger": ledger.to_json(),
        }
