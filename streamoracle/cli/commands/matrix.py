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
@click.option("--sources", required=True, metavar="FILE", help="Vertices, or points.")
@click.option("--targets", required=True, metavar="FILE", help="Vertices, or points.")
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
    import numpy as np

    from streamoracle.api.places import load
    from streamoracle.oracle.oracle import stored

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
        found: dict[str, Any] = {"distances": matrix.tolist()}
        if stored(loaded).description.carry:
            sums = loaded.carried_matrix(rows.labels, columns.labels, threads=threads)
            found["carried"] = np.where(matrix > limit, math.inf, sums).tolist()
        ends = {"source": rows, "target": columns}
        options.print_json(
            {f"{role}s": list(map(str, each.labels.tolist())) for role, each in ends.items()}
            | found
            | {
                f"{role}_offsets": each.offsets.tolist()
                for role, each in ends.items()
                if each.offsets is not None
            }
        )
        return
    blocks = loaded.matrix_blocks(rows.labels, columns.labels, threads=threads)
    cells = _cells(rows, columns, blocks, limit)
    tables.write(loaded, output, tables.with_carried(loaded, cells, threads))


def _cells(
    rows: Places, columns: Places, blocks: Iterable[Distances], limit: float
) -> Iterator[tables.Batch]:
    import numpy as np

    from streamoracle.formats.arrow import take

    kept = {"source": rows, "target": columns}
    names, done = lists.with_kept_names(("source", "target", "distance"), kept), 0
    for block in blocks:
        for cells in np.array_split(block.ravel(), 1 + block.size // _CELLS_AT_ONCE):
            shown = np.flatnonzero(~(cells > limit))
            row, column = np.divmod(done + shown, block.shape[1])
            done += len(cells)
            ends = take(rows.labels, row), take(columns.labels, column)
            yield tables.Batch(
                names, [*ends, cells[shown], *rows.at(row), *columns.at(column)], ends
            )
