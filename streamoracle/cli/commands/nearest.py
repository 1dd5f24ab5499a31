from __future__ import annotations

import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click

from streamoracle.cli import options, reading

if TYPE_CHECKING:
    from streamoracle.edges.batch import LabelColumn
    from streamoracle.oracle.oracle import Oracle

_COLUMNS = ("source", "vertex", "distance")


@click.command("nearest")
@options.stored_oracle
@click.argument("vertex", metavar="[U]", required=False)
@click.option("--sources", metavar="FILE", help="Many vertices in place of U, one a line.")
@click.option("--among", required=True, metavar="FILE", help="Vertices, one a line.")
@click.option("-n", "count", type=click.IntRange(1), default=1, help="How many.  [default: 1]")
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
    threads: int | None,
    as_json: bool,
    **given: Any,
) -> None:
    """Print the vertices of a set that are closest to U, or to each of many.

    The CSV has the columns vertex and distance, nearest first, and with --sources a column source
    before them. Unreachable ones are left out; a source that reaches none has one row, with no
    vertex and the distance inf.
    """
    from itertools import chain, islice

    import numpy as np

    from streamoracle.api.places import load
    from streamoracle.cli.lists import known_vertices
    from streamoracle.formats.arrow import from_bytes
    from streamoracle.formats.writing import write_csv

    if (vertex is None) == (sources is None):
        raise click.UsageError("give either one vertex, U, or --sources FILE")
    if sources == among == "-":
        raise click.UsageError("--sources and --among cannot both be standard input")
    loaded = load(oracle, kafka_config=kafka_config)
    targets = known_vertices(loaded, among, given)
    if sources is not None:
        batches = _assign(loaded, sources, targets, count, threads, given)
        if as_json:
            rows = (zip(*(column.tolist() for column in batch), strict=True) for batch in batches)
            options.print_json(
                {
                    "nearest": [
                        dict(zip(_COLUMNS, row, strict=True)) for row in chain.from_iterable(rows)
                    ]
                }
            )
        else:
            first = list(islice(batches, 1))  # a file that cannot be read leaves no header behind
            write_csv(sys.stdout.buffer, _COLUMNS, chain(first, batches))
        return
    found = loaded.nearest(vertex, targets, count, threads=threads)
    if as_json:
        nearest = [{"vertex": label, "distance": distance} for label, distance in found]
        options.print_json({"source": vertex, "nearest": nearest})
        return
    labels = from_bytes([label.encode() for label, _ in found])
    distances = np.array([distance for _, distance in found], np.float64)
    write_csv(sys.stdout.buffer, _COLUMNS[1:], [(labels, distances)])


def _assign(
    oracle: Oracle,
    path: str,
    among: LabelColumn,
    count: int,
    threads: int | None,
    given: dict[str, Any],
) -> Iterator[tuple[Any, ...]]:
    """The rows of the result in batches, as the sources are read."""
    import numpy as np

    from streamoracle.cli.lists import reading_list
    from streamoracle.compute.threads import available_threads
    from streamoracle.edges.batch import MISSING
    from streamoracle.edges.names import VertexNames
    from streamoracle.formats.lists import read_vertex_batches
    from streamoracle.formats.options import ReadOptions
    from streamoracle.jobs.result import labels_or_null
    from streamoracle.oracle.nearest import NearestTargets
    from streamoracle.oracle.oracle import stored

    file, read_options, known = stored(oracle), ReadOptions(**given), oracle.__contains__
    labels = VertexNames.from_arrays(file.arrays)
    targets = NearestTargets(file.layout, labels.find_all(among), count)
    with reading_list(path, read_options, known, in_pairs=False) as notices:
        for batch in read_vertex_batches(path, read_options, known, notices):
            sources, done = labels.find_all(batch), 0
            for vertices, distances in targets.blocks(sources, threads or available_threads()):
                shown = (vertices != MISSING) | (np.arange(targets.count) == 0)
                ends = sources[done + shown.nonzero()[0]], vertices[shown]
                yield *(labels_or_null(labels, end) for end in ends), distances[shown]
                done += len(vertices)
