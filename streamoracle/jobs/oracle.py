"""Building an oracle: fill the tables of one method on the source's engine, and store them."""

from __future__ import annotations

import hashlib
import tempfile
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager
from typing import IO, Any, Protocol

from streamoracle.controller.controller import Controller
from streamoracle.edges.batch import Edges
from streamoracle.edges.survey import Survey
from streamoracle.errors import OptionError
from streamoracle.jobs import shortcuts
from streamoracle.jobs.hub_labels import HubLabelBuild
from streamoracle.jobs.shortcuts import Prepare
from streamoracle.jobs.thorup_zwick import ThorupZwickBuild
from streamoracle.oracle.file import OracleFile
from streamoracle.oracle.oracle import Oracle
from streamoracle.oracle.output import replacing_oracle
from streamoracle.oracle.sketches import Sketches
from streamoracle.oracle.writer import CountingWriter
from streamoracle.plans.levels import Levels
from streamoracle.request.request import Request
from streamoracle.sources.source import Source


class Method(Protocol):
    """One way to make sketches. Its methods are called in this order."""

    cache: int  # edges
    levels: Levels

    def identity(self) -> dict[str, Any]:
        """What the tables depend on, beside the edges."""

    def fill_tables(self, controller: Controller) -> None: ...

    def blocks(self, controller: Controller) -> Iterator[Sketches]:
        """All vertices' sketches, in order."""

    def routes(self, controller: Controller, writer: CountingWriter) -> Edges | None:
        """Input edges among which every answer has a path; None if they cannot be had."""

    def describe(self, writer: CountingWriter) -> dict[str, Any]:
        """Its part of the oracle's description, as JSON."""


def oracle_output(request: Request) -> AbstractContextManager[IO[bytes]]:
    """Where `build_oracle` writes. Enter it first, so that a bad path fails before the work."""
    output = request.output
    if output is None:
        return tempfile.TemporaryFile()
    if str(output) == "-":
        raise OptionError("an oracle is a file and cannot go to standard output")
    return replacing_oracle(output)


def build_oracle(
    source: Source, request: Request, stream: IO[bytes], prepare: Prepare = shortcuts.prepare
) -> Oracle:
    """Build over any source, and write the result to `stream`."""
    survey, options, started = source.survey, request.options, source.started()
    method: Method
    if options.hub_labels:
        method = HubLabelBuild(source, request)
    else:
        method = ThorupZwickBuild(source, request, prepare)
    with source.open_controller(request, method.cache, method.identity()) as controller:
        method.fill_tables(controller)

        request.observer.begin("writing")
        stream.truncate(0)
        writer = CountingWriter(stream, survey.labels, method.levels)
        writer.write_sketches(lambda: source.relay(method.blocks(controller)), survey.whole_weights)
        routes = method.routes(controller, writer) if options.paths else None
        if routes is not None:
            writer.write_routes(routes)

        ledger = controller.progress.ledger
        facts = {**method.describe(writer), "entries": writer.entries}
        writer.finish(
            {
                "vertices": survey.vertices,
                "edges": survey.edges,
                **facts,
                "passes": ledger.passes,
                "cached_edges": ledger.cached_edges,
                "seconds": round(time.perf_counter() - started, 3),
                "edge_cache": method.cache,
                "whole_graph_cached": ledger.cached_edges >= survey.edges,
                "seed": options.seed,
                "sampling": options.sampling,
                "paths": routes is not None,
                "whole_distances": survey.exact_sums,
                "fingerprint": survey.fingerprint,
                "id": oracle_id(survey, method.identity(), facts),
                **source.details(),
                "ledger": ledger.to_json(),
            }
        )
    return open_written(stream, request)


def oracle_id(survey: Survey, identity: dict[str, Any], info: dict[str, Any]) -> str:
    """The same for builds of the same tables from the same edges."""
    certified = info["stretch_bound"] is not None
    content = f"{survey.fingerprint} {identity} {certified} {info['entries']}"
    if info["near_edges"]:
        content += f" {info['near_edges']}"
    return hashlib.sha256(content.encode()).hexdigest()[:16]


def open_written(stream: IO[bytes], request: Request) -> Oracle:
    """The oracle in the stream that `oracle_output` gave."""
    output = request.output
    is_file = output is not None and (output.is_file() or not output.exists())
    return Oracle(OracleFile(stream, str(output or "the oracle"), output if is_file else None))
