from __future__ import annotations

from typing import Any

import click

from streamoracle.cli import options, pictures, questions, tables


@click.command("within")
@options.stored_oracle
@click.argument("vertex", metavar="[U]", required=False)
@click.option("--sources", metavar="FILE", help="Many vertices or points, in place of U.")
@click.option("--among", metavar="FILE", help="Only these vertices or points.  [default: all]")
@questions.keep_columns
@tables.output
@pictures.option("Draw what is within the limit on the network.")
@questions.flags("inbound")
@options.as_json
def command(
    oracle: str,
    kafka_config: str | None,
    vertex: str | None,
    sources: str | None,
    among: str | None,
    keep_columns: bool,
    output: str | None,
    plot: str | None,
    as_json: bool,
    **given: Any,
) -> None:
    """Print the vertices that are at most D from U, or from each of many.

    The table has the columns vertex and distance, nearest first and with U itself, and with
    --sources a column source before them.
    """
    from streamoracle.live.opening import open_oracle
    from streamoracle.queries.within import within

    if given["limit"] is None:
        raise click.UsageError("Missing option '--limit'.")
    questions.check_sources(vertex, sources, among)
    tables.check_output(output, as_json)
    asker = questions.Asker(opened := open_oracle(oracle, kafka_config), given, keep_columns)
    starts = asker.places(str(sources)) if vertex is None else asker.place(vertex)
    blocks = within(opened, starts, None if among is None else asker.places(among), asker.ask)
    if plot is not None:
        from streamoracle.cli.render.maps import CatchmentMap

        blocks = map((picture := CatchmentMap(opened, given["limit"])).add, blocks)
    lines = (tables.neighbours(opened, found, with_source=vertex is None) for found in blocks)
    points = (batch._replace(ends=batch.ends[1:]) for batch in lines)
    tables.report(asker, "within", None if vertex is None else starts, points, output, as_json)
    if plot is not None:
        picture.draw(starts.vertices[starts.have_vertex], plot)
