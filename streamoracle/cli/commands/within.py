from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

import click

from streamoracle.cli import lists, options, pictures, reading, tables

if TYPE_CHECKING:
    from streamoracle.cli.render.maps import CatchmentMap
    from streamoracle.formats.lists import Places
    from streamoracle.oracle.file import OracleFile

_COLUMNS = ("source", "vertex", "distance")


@click.command("within")
@options.stored_oracle
@click.argument("vertex", metavar="[U]", required=False)
@click.option("--limit", required=True, type=float, metavar="D", help="The greatest distance.")
@click.option("--sources", metavar="FILE", help="Many vertices or points, in place of U.")
@click.option("--among", metavar="FILE", help="Only these vertices or points.  [default: all]")
@lists.keep_columns
@tables.output
@pictures.option("Draw what is within the limit on the network.")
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
    plot: str | None,
    threads: int | None,
    as_json: bool,
    **given: Any,
) -> None:
    """Print the vertices that are at most D from U, or from each of many.

    The table has the columns vertex and distance, nearest first and with U itself, and with
    --sources a column source before them.
    """
    from streamoracle.api.places import load
    from streamoracle.cli.snapping import vertex_of
    from streamoracle.edges.columns import as_column
    from streamoracle.formats.lists import Places
    from streamoracle.oracle.oracle import stored

    lists.check_sources(vertex, sources, among)
    tables.check_output(output, as_json)
    loaded = load(oracle, kafka_config=kafka_config)
    limit = lists.noted_limit(loaded, limit)
    picture = None
    if plot is not None:
        from streamoracle.cli.render.maps import CatchmentMap

        picture = CatchmentMap(stored(loaded), limit)
    if vertex is not None:
        starts = Places(as_column([vertex := vertex_of(loaded, vertex)]), [], [])
    else:
        starts = lists.known_places(loaded, str(sources), given, keep_columns)
    ends = None if among is None else lists.known_places(loaded, among, given, keep_columns)
    batches: Iterable[tables.Batch] = _batches(
        stored(loaded), starts, ends, limit, keep_columns, threads, picture
    )
    if vertex is not None:
        batches = (
            each._replace(names=each.names[1:], columns=each.columns[1:]) for each in batches
        )
    batches = tables.with_carried(loaded, batches, threads)
    if as_json:
        found = {"within": tables.as_objects(batches)}
        options.print_json(found if vertex is None else {"source": vertex, **found})
    else:
        tables.write(loaded, output, batches, points=1)
    if plot is not None and picture is not None:
        picture.draw(stored(loaded).names.find_all(starts.labels), plot)


def _batches(
    file: OracleFile,
    sources: Places,
    among: Places | None,
    limit: float,
    keeps_columns: bool,
    threads: int | None,
    picture: CatchmentMap | None,
) -> Iterator[tables.Batch]:
    from itertools import chain

    from streamoracle.compute.threads import available_threads
    from streamoracle.edges.entries import Entries
    from streamoracle.oracle.within import at_each_row, within_blocks

    starts = file.names.find_all(sources.labels)
    ends = None if among is None else file.names.find_all(among.labels)
    names = lists.with_kept_names(_COLUMNS, {"source": sources, "target": among})
    blocks = within_blocks(file.layout, starts, limit, ends, threads or available_threads())
    for found in chain(blocks, [Entries.empty()]):  # the last gives a header if no other does
        if picture is not None:
            picture.add(found)
        of_targets = []
        if among is not None and ends is not None and (keeps_columns or among.offsets is not None):
            found, rows = at_each_row(found, ends)
            of_targets = among.at(rows)
        labels = file.names.take(starts[found.vertices]), file.names.take(found.hubs)
        columns = [*labels, found.distances, *sources.at(found.vertices), *of_targets]
        yield tables.Batch(names, columns, labels)
