from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

import click

from streamoracle.cli import options, reading

if TYPE_CHECKING:
    from streamoracle.edges.batch import Distances, LabelColumn


@click.command("matrix")
@options.stored_oracle
@click.option("--sources", required=True, metavar="FILE", help="Vertices, one a line.")
@click.option("--targets", required=True, metavar="FILE", help="Vertices, one a line.")
@options.threads
@reading.of_lists
@options.as_json
def command(
    oracle: str,
    kafka_config: str | None,
    sources: str,
    targets: str,
    threads: int | None,
    as_json: bool,
    **given: Any,
) -> None:
    """Print the distance from every source to every target.

    The CSV has the columns source, target and distance, and is written as it is computed.
    """
    from streamoracle.api.places import load
    from streamoracle.cli.lists import known_vertices
    from streamoracle.formats.writing import write_csv

    loaded = load(oracle, kafka_config=kafka_config)
    rows = known_vertices(loaded, sources, given)
    columns = rows if targets == sources else known_vertices(loaded, targets, given)
    if as_json:
        options.print_json(
            {
                "sources": [str(label) for label in rows.tolist()],
                "targets": [str(label) for label in columns.tolist()],
                "distances": loaded.matrix(rows, columns, threads=threads).tolist(),
            }
        )
        return
    blocks = loaded.matrix_blocks(rows, columns, threads=threads)
    write_csv(sys.stdout.buffer, ("source", "target", "distance"), _cells(rows, columns, blocks))


def _cells(
    rows: LabelColumn, columns: LabelColumn, blocks: Iterable[Distances]
) -> Iterator[tuple[Any, ...]]:
    import numpy as np

    from streamoracle.formats.arrow import take

    first = 0
    for block in blocks:
        row, column = np.divmod(np.arange(block.size), max(block.shape[1], 1))
        yield take(rows, first + row), take(columns, column), block.ravel()
        first += len(block)
