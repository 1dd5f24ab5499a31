from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

import click

from streamoracle.cli import lists, options, reading, tables

if TYPE_CHECKING:
    from streamoracle.formats.lists import Places
    from streamoracle.oracle.oracle import Oracle

_COLUMNS = ("source", "vertex", "distance")


@click.command("nearest")
@options.stored_oracle
@click.argument("vertex", metavar="[U]", required=False)
@click.option("--sources", metavar="FILE", help="Many vertices or points, in place of U.")
@click.option("--among", required=True, metavar="FILE", help="Vertices, or points.")
@click.option("-n", "count", type=click.IntRange(1), default=1, help="How many.  [default: 1]")
@lists.limit
@lists.keep_columns
@tables.output
@options.threads
@reading.of_lists
@options.as_json
def command(
    oracle: str,
    kafka_config: str | None,
    vertex: str | None,
    sources: str | None,
    among: str,
    count: int,
    limit: float | None,
    keep_columns: bool,
    output: str | None,
    threads: int | None,
    as_json: bool,
    **given: Any,
) -> None:
    """Print the vertices of a set that are closest to U, or to each of many.

    The table has the columns vertex and distance, nearest first, and with --sources a column source
    before them. Unreachable ones are left out; a source that reaches none has one row, with no
    vertex and the distance inf.
    """
    from streamoracle.api.places import load
    from streamoracle.cli.snapping import vertex_of

    lists.check_sources(vertex, sources, among)
    tables.check_output(output, as_json)
    loaded = load(oracle, kafka_config=kafka_config)
    limit = lists.noted_limit(loaded, limit)
    targets = lists.known_places(loaded, among, given, keep_columns)
    by_row = keep_columns or targets.offsets is not None
    batches: Iterable[tables.Batch]
    if vertex is None:
        starts = lists.places_in(loaded, str(sources), given, keep_columns)
        batches = _assign(loaded, starts, targets, count, limit, threads, by_row)
    else:
        vertex = vertex_of(loaded, vertex)
        batches = [_nearest_to(loaded, vertex, targets, count, limit, threads, by_row)]
    batches = tables.with_carried(loaded, batches, threads)
    if as_json:
        found = {"nearest": tables.as_objects(batches)}
        options.print_json(found if vertex is None else {"source": vertex, **found})
    else:
        tables.write(loaded, output, batches)


def _nearest_to(
    oracle: Oracle,
    vertex: str,
    among: Places,
    count: int,
    limit: float,
    threads: int | None,
    by_row: bool,
) -> tables.Batch:
    import numpy as np

    from streamoracle.formats.arrow import take
    from streamoracle.oracle.nearest import least_columns
    from streamoracle.oracle.oracle import stored

    vertices = stored(oracle).names.find_all(among.labels)
    firsts = np.sort(np.unique(vertices, return_index=True)[1])
    rows = np.arange(len(vertices)) if by_row else firsts
    matrix = oracle.matrix([vertex], take(among.labels, rows), threads=threads)
    chosen = least_columns(matrix, min(count, len(rows)))[0]
    chosen = chosen[(matrix[0, chosen] < np.inf) & (matrix[0, chosen] <= limit)]
    labels = stored(oracle).names.take(vertices[rows[chosen]])
    names = lists.with_kept_names(_COLUMNS[1:], {"target": among})
    starts = stored(oracle).names.take(np.full(len(chosen), stored(oracle).names.find(vertex)))
    return tables.Batch(
        names, [labels, matrix[0, chosen], *among.at(rows[chosen])], (starts, labels)
    )


def _assign(
    oracle: Oracle,
    starts: Iterable[Places],
    among: Places,
    count: int,
    limit: float,
    threads: int | None,
    by_row: bool,
) -> Iterator[tables.Batch]:
    """The rows of the result in batches, as the sources are read."""
    import numpy as np

    from streamoracle.compute.threads import available_threads
    from streamoracle.edges.batch import MISSING
    from streamoracle.jobs.result import labels_or_null
    from streamoracle.oracle.nearest import NearestTargets
    from streamoracle.oracle.oracle import stored

    file = stored(oracle)
    vertices = file.names.find_all(among.labels)
    targets = NearestTargets(file.layout, vertices, count, limit, by_row)
    for places in starts:
        names = lists.with_kept_names(_COLUMNS, {"source": places, "target": among})
        sources, done = file.names.find_all(places.labels), 0
        for found, distances in targets.blocks(sources, threads or available_threads()):
            shown = (found != MISSING) | (np.arange(targets.count) == 0)
            rows, chosen = done + shown.nonzero()[0], found[shown]
            kept = places.at(rows)
            if by_row:
                kept += among.at(chosen, is_found := chosen != MISSING)
                chosen = np.where(is_found, vertices[chosen * is_found], chosen)
            ends = [labels_or_null(file.names, end) for end in (sources[rows], chosen)]
            yield tables.Batch(names, [*ends, distances[shown], *kept], ends)
            done += len(found)
