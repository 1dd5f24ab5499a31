from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

import click

from streamoracle.cli import lists, options, reading, tables

if TYPE_CHECKING:
    from streamoracle.edges.batch import Distances
    from streamoracle.formats.lists import Places

_CELLS_AT_ONCE = 1 << 18


@click.command("matrix")
@options.stored_oracle
@click.option("--sources", required=True, metavar="FILE", help="Vertices, one a line.")
@click.option("--targets", required=True, metavar="FILE", help="Vertices, one a line.")
@lists.limit
@lists.keep_columns
@tables.output
@options.threads
@reading.of_lists
@options.as_json
def command(
    oracle: str,
    kafka_config: str | None,
    sources: str,
    targets: str,
    limit: float | None,
    keep_columns: bool,
    output: str | None,
    threads: int | None,
    as_json: bool,
    **given: Any,
) -> None:
    """Print the distance from every source to every target.

    The table has the columns source, target and distance, and is written as it is computed.
    """
    from streamoracle.api.places import load

    tables.check_output(output, as_json)
    if as_json and keep_columns:
        raise click.UsageError("--keep-columns needs a table, and --json prints a matrix")
    loaded = load(oracle, kafka_config=kafka_config)
    limit = lists.noted_limit(loaded, limit)
    rows = columns = lists.known_places(loaded, sources, given, keep_columns)
    if targets != sources:
        columns = lists.known_places(loaded, targets, given, keep_columns)
    if as_json:
        matrix = loaded.matrix(rows.labels, columns.labels, threads=threads)
        matrix[matrix > limit] = math.inf
        options.print_json(
            {
                "sources": [str(label) for label in rows.labels.tolist()],
                "targets": [str(label) for label in columns.labels.tolist()],
                "distances": matrix.tolist(),
            }
        )
        return
    blocks = loaded.matrix_blocks(rows.labels, columns.labels, threads=threads)
    tables.write(output, _cells(rows, columns, blocks, limit))


def _cells(
    rows: Places, columns: Places, blocks: Iterable[Distances], limit: float
) -> Iterator[tables.Batch]:
    import numpy as np

    from streamoracle.formats.arrow import take

    kept = {"source": rows.names, "target": columns.names}
    names, done = lists.with_kept_names(("source", "target", "distance"), kept), 0
    for block in blocks:
        for cells in np.array_split(block.ravel(), 1 + block.size // _CELLS_AT_ONCE):
            shown = np.flatnonzero(~(cells > limit))
            row, column = np.divmod(done + shown, block.shape[1])
            done += len(cells)
            ends = take(rows.labels, row), take(columns.labels, column)
            of_sources = (take(each, row) for each in rows.columns)
            of_targets = (take(each, column) for each in columns.columns)
            yield tables.Batch(names, [*ends, cells[shown], *of_sources, *of_targets])
