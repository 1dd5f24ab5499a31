from __future__ import annotations

from typing import Any

import click

from streamoracle.cli import options, questions, tables


@click.command("nearest")
@options.stored_oracle
@click.argument("vertex", metavar="[U]", required=False)
@click.option("--sources", metavar="FILE", help="Many vertices or points, in place of U.")
@click.option("--among", required=True, metavar="FILE", help="Vertices, or points.")
@click.option("-n", "count", type=click.IntRange(1), default=1, help="How many.  [default: 1]")
@questions.keep_columns
@tables.output
@questions.flags("inbound")
@options.as_json
def command(
    oracle: str,
    kafka_config: str | None,
    vertex: str | None,
    sources: str | None,
    among: str,
    count: int,
    keep_columns: bool,
    output: str | None,
    as_json: bool,
    **given: Any,
) -> None:
    """Print the vertices of a set that are closest to U, or to each of many.

    The table has the columns vertex and distance, nearest first, and with --sources a column source
    before them. Unreachable ones are left out; a source that reaches none has one row, with no
    vertex and the distance inf.
    """
    from streamoracle.live.opening import open_oracle
    from streamoracle.queries.nearest import nearest

    questions.check_sources(vertex, sources, among)
    tables.check_output(output, as_json)
    asker = questions.Asker(opened := open_oracle(oracle, kafka_config), given, keep_columns)
    targets = asker.places(among)
    start = None if vertex is None else asker.place(vertex)
    starts = asker.batches(str(sources)) if start is None else [start]
    blocks = nearest(opened, starts, targets, count, asker.ask)
    batches = (tables.neighbours(opened, found, with_source=start is None) for found in blocks)
    tables.report(asker, "nearest", start, batches, output, as_json)
