"""Reading the changes to an oracle, and having its method apply them."""

from __future__ import annotations

from contextlib import nullcontext, suppress
from dataclasses import replace
from typing import Any

import numpy as np

from streamoracle.edges.batch import LabelledEdges
from streamoracle.errors import InputError, OptionError, StreamOracleError
from streamoracle.formats import arrow
from streamoracle.formats.display import counted
from streamoracle.formats.options import OracleReading, held_to
from streamoracle.formats.reader import EdgeReader, NoEdgesError, as_inputs
from streamoracle.index.snapshot import Snapshot
from streamoracle.jobs.changes import OldGraph, Rows
from streamoracle.jobs.coordinates import next_coordinates, note_unplaced
from streamoracle.jobs.oracle import note_new_layout, open_written, oracle_output
from streamoracle.methods.method import Leeway
from streamoracle.methods.registry import method_named
from streamoracle.paths import has_url
from streamoracle.request.request import Request, reading_in
from streamoracle.request.sizing import memory_limit
from streamoracle.sources.local import read_all
from streamoracle.store.extras import Extras


def update_oracle(
    last: Snapshot, changes: object, request: Request, existing_only: bool = False
) -> Snapshot:
    if has_url(changes):
        raise OptionError("changes from a topic are applied by `streamoracle run URL --follow`")
    if (update := method_named(last.description.method).update) is None:
        raise StreamOracleError(
            f"{last.name} cannot be updated: a Thorup-Zwick oracle does not keep its edges. Build "
            "it with --exact, or add edges with `replay --from`"
        )
    request = request.directed_as(last)
    with nullcontext() if request.output is None else oracle_output(request) as stream:
        last.check()
        reader = EdgeReader(as_inputs(changes), _reading(last, request))
        old = OldGraph.of(last)
        reader.has_edges = old.has_edges if old and existing_only else None
        batches = _read_changes(reader, last, request)
        extras = _next_extras(last, reader, batches, request)
        if old and batches:
            rows = Rows.of(old, batches)
            batches = [*rows.closures(), *_lightest_last(batches, request)]
            extras = extras._replace(pair_notes=rows.next_notes())
            for notice in rows.notices():
                request.observer.notice(notice)
        request.observer.begin("update")
        options = request.options
        before = _knowing_of_weights(last.with_extras(extras), batches)
        leeway = Leeway(options.layout, memory_limit(options), request.observer)
        new = update(before, batches, options.cores, leeway)
        note_new_layout(last.description, new.description, request.observer)
        if len(new.names) > len(last.names) or extras.coordinates is not last.extras.coordinates:
            note_unplaced(extras.coordinates, new.names, request)
        _review(new.description.changes or {}, request)
        if stream is None:
            return new
        request.observer.begin("writing")
        new.write_to(stream)
        stream.flush()
        return open_written(stream, request)


def _reading(last: Snapshot, request: Request) -> OracleReading:
    """As the oracle's own edges were read, unless the options say otherwise."""
    old, given, carry = last.description, request.reading, request.options.carry
    if carry is not None and old.carry is None:
        raise OptionError(f"{last.name} carries no second column: build it again with --carry")
    inherited: dict[str, Any] = {
        "sets_pairs": True,
        "bipartite": given.bipartite or old.bipartite,
        "text_labels": given.text_labels or last.names.has_text,
        "carried": carry or old.carry,
        "may_lack_carried": carry is None,
    }
    return held_to(given, reading_in(old), **inherited)


def _next_extras(
    last: Snapshot, reader: EdgeReader, batches: list[LabelledEdges], request: Request
) -> Extras:
    coordinates, carried, pair_notes = last.extras
    if request.options.coordinates is not None or (coordinates and reader.node_points):
        ends = [end for batch in batches for end in (*batch[:2], batch.declared) if end is not None]
        vertices = last.names.including(ends)[0]
        coordinates = next_coordinates(coordinates, reader.node_points, vertices, request)
    if carried and last.description.updatable:
        carried = carried.updated(_lightest_last(batches, request))
    return Extras(coordinates, carried, pair_notes)


def _read_changes(reader: EdgeReader, last: Snapshot, request: Request) -> list[LabelledEdges]:
    batches: list[LabelledEdges] = []
    with suppress(NoEdgesError):
        batches += read_all(reader, request.observer)
    if reader.is_changelog:
        raise InputError(
            "these changes are a changelog, whose deletions an update would miss: give each "
            "pair's new weight, or inf to close it. A whole changelog is for `replay`"
        )
    has_rows = any(len(batch.weights) for batch in batches)
    are_ones = all((batch.weights == 1).all() for batch in batches)
    lacks_weights = reader.lacks_weights and has_rows and are_ones
    if lacks_weights and not request.reading.unweighted and _is_weighted(last):
        raise InputError(
            "the changes have no weights: give each pair's new weight, or inf to close it. "
            "--unweighted sets them to 1"
        )
    return batches


def _lightest_last(batches: list[LabelledEdges], request: Request) -> list[LabelledEdges]:
    """With --no-changelog the rows of a pair are parallel edges, so the lightest must count."""
    if request.reading.changelog is not False or not batches:
        return batches
    weights = np.concatenate([batch.weights for batch in batches])
    parts = [
        np.full(len(each.weights), np.nan) if each.carried is None else each.carried
        for each in batches
    ]
    carried = np.concatenate(parts)
    order = np.lexsort((carried, weights))[::-1]  # since the last row of a pair counts
    sources, targets = (
        arrow.take(arrow.join([batch[end] for batch in batches]), order) for end in (0, 1)
    )
    return [*batches, LabelledEdges(sources, targets, weights[order], carried=carried[order])]


def _is_weighted(oracle: Snapshot) -> bool:
    if (oracle.description.reading or {}).get("weighted") is False:
        return False
    edges = oracle.index.edges()
    return edges is not None and bool((edges.weights != 1).any())


def _knowing_of_weights(oracle: Snapshot, batches: list[LabelledEdges]) -> Snapshot:
    """Changes can give weights to a graph that was built without any."""
    reading = oracle.description.reading or {}
    are_plain = (np.isin(batch.weights, (1, np.inf)).all() for batch in batches)
    if reading.get("weighted") is not False or all(are_plain):
        return oracle
    description = replace(oracle.description, reading=reading | {"weighted": True})
    return replace(oracle, description=description)


def _review(counts: dict[str, int], request: Request) -> None:
    if (repeated := counts.get("overridden")) and request.reading.changelog is None:
        request.observer.notice(
            f"{counted(repeated, 'row')} gave way to a later one for the same pair, with another "
            "weight. If they are parallel edges, pass --no-changelog, and the lightest counts"
        )
    if unknown := counts.get("not_there"):
        request.observer.notice(
            f"{counted(unknown, 'closure')} found no edge between the two vertices"
        )
