"""Building an oracle: fill the tables of one method on the source's engine, and store them."""

from __future__ import annotations

import tempfile
import time
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import IO

from streamoracle.controller.observer import Observer
from streamoracle.errors import OptionError
from streamoracle.index.snapshot import Snapshot
from streamoracle.jobs.coordinates import next_coordinates, note_unplaced
from streamoracle.methods.earlier import oracle_id
from streamoracle.methods.registry import method_for, open_file
from streamoracle.request.request import Request
from streamoracle.shortcuts import prepare as shortcuts
from streamoracle.shortcuts.prepare import Prepare
from streamoracle.sources.source import Source
from streamoracle.store.description import Description
from streamoracle.store.extras import Extras
from streamoracle.store.file import OracleFile
from streamoracle.store.writer import CountingWriter, replacing_oracle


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
) -> Snapshot:
    """Build over any source, and write the result to `stream`."""
    survey, options, started = source.survey, request.options, source.started()
    last = None if request.earlier is None else request.earlier.extras.coordinates
    extras = Extras(next_coordinates(last, source.node_points, survey.labels, request))
    note_unplaced(extras.coordinates, survey.labels, request)
    build = method_for(request).build(source, request, prepare)
    with source.open_controller(request, build.cache, build.identity()) as controller:
        build.fill_tables(controller)

        request.observer.begin("writing")
        stream.truncate(0)
        writer = CountingWriter(stream, survey.labels)
        common = Description(
            vertices=survey.vertices,
            edges=survey.edges,
            fingerprint=survey.fingerprint,
            whole_distances=survey.exact_sums,
            decimals=survey.decimals,
            directed=survey.directed,
            ignored_direction=source.direction_sign,
            weight=request.reading.weight,
            bipartite=request.reading.bipartite,
            seed=options.seed,
            sampling=options.sampling,
            edge_cache=build.cache,
        )
        description, ledger = build.store(controller, writer, common), controller.progress.ledger
        if description.updatable:
            extras = extras._replace(pair_notes=source.pair_notes())
        writer.add(extras.to_arrays())
        description = extras.described(description)
        description = replace(
            description.with_facts(source.details()),
            id=oracle_id(survey, build.identity(), description),
            passes=ledger.passes,
            cached_edges=ledger.cached_edges,
            whole_graph_cached=ledger.cached_edges >= survey.edges,
            seconds=round(time.perf_counter() - started, 3),
            ledger=ledger.to_json(),
        )
        writer.finish(description)
    return open_written(stream, request)


def note_new_layout(old: Description, new: Description, observer: Observer) -> None:
    if old.layout and new.layout and old.layout != new.layout:
        observer.notice(
            f"the layout changes from {old.layout} to {new.layout}: {new.layout_reason}"
        )


def open_written(stream: IO[bytes], request: Request) -> Snapshot:
    """The oracle in the stream that `oracle_output` gave."""
    output = request.output
    is_file = output is not None and (output.is_file() or not output.exists())
    return open_file(OracleFile(stream, str(output or "the oracle"), output if is_file else None))
