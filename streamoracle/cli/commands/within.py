from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

import click

from streamoracle.cli import lists, options, reading, tables

if TYPE_CHECKING:
    from streamoracle.formats.lists import Places
    from streamoracle.oracle.file import OracleFile

_COLUMNS = ("source", "vertex", "distance")


@click.command("within")
@options.stored_oracle
@click.argument("vertex", metavar="[U]", required=False)
@click.option("--limit", required=True, type=float, metavar="D", help="The greatest distance.")
@click.option("--sources", metavar="FILE", help="Many vertices in place of U, one a line.")
@click.option("--among", metavar="FILE", help="Only these vertices.  [default: all]")
@lists.keep_columns
@tables.output
@options.threads
@reading.of_lists
@options.as_json
def command(
    oracle: str,
    kafka_config: str | None,
    vertex: str | None,
    limit: float,
    sources: str | None,
    among: str | None,
    keep_columns: bool,
    output: str | None,
    threads: int | None,
    as_json: bool,
    **given: Any,
) -> None:
    """Print the vertices that are at most D from U, or from each of many.

    The table has the columns vertex and distance, nearest first and with U itself, and with
    --sources a column source before them.
    """
    from streamoracle.api.places import load
    from streamoracle.edges.columns import as_column
    from streamoracle.formats.lists import Places
    from streamoracle.oracle.oracle import stored

    lists.check_sources(vertex, sources, among)
    tables.check_output(output, as_json)
    loaded = load(oracle, kafka_config=kafka_config)
    limit = lists.noted_limit(loaded, limit)
    if sources is None:
        starts = Places(as_column([vertex]), [], [])
    else:
        starts = lists.known_places(loaded, sources, given, keep_columns)
    ends = None if among is None else lists.known_places(loaded, among, given, keep_columns)
    batches: Iterable[tables.Batch] = _batches(
        stored(loaded), starts, ends, limit, keep_columns, threads
    )
    if vertex is not None:
        batches = (tables.Batch(names[1:], columns[1:]) for names, columns in batches)
    if as_json:
        found = {"within": tables.as_objects(batches)}
        options.print_json(found if vertex is None else {"source": vertex, **found})
    else:
        tables.write(output, batches)


def _batches(
    file: OracleFile,
    sources: Places,
    among: Places | None,
    limit: float,
    by_row: bool,
    threads: int | None,
) -> Iterator[tables.Batch]:
    from itertools import chain

    from streamoracle.compute.threads import available_threads
    from streamoracle.edges.entries import Entries
    from streamoracle.formats.arrow import take
    from streamoracle.oracle.within import at_each_row, within_blocks

    starts = file.names.find_all(sources.labels)
    ends = None if among is None else file.names.find_all(among.labels)
    names = lists.with_kept_names(
        _COLUMNS, {"source": sources.names, "target": among.names if among else []}
    )
    blocks = within_blocks(file.layout, starts, limit, ends, threads or available_threads())
    for found in chain(blocks, [Entries.empty()]):  # the last gives a header if no other does
        of_targets = []
        if by_row and among is not None and ends is not None:
            found, rows = at_each_row(found, ends)
            of_targets = [take(each, rows) for each in among.columns]
        labels = file.names.take(starts[found.vertices]), file.names.take(found.hubs)
        of_sources = [take(each, found.vertices) for each in sources.columns]
        yield tables.Batch(names, [*labels, found.distances, *of_sources, *of_targets])
