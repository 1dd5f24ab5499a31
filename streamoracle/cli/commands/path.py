from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from streamoracle.cli import options, pictures, questions, tables
from streamoracle.queries.asking import Asking

if TYPE_CHECKING:
    from streamoracle.index.snapshot import Snapshot
    from streamoracle.queries.routes import FoundRoute


@click.command("path")
@options.stored_oracle
@click.argument("source", metavar="U")
@click.argument("target", metavar="V")
@click.option("--length", is_flag=True, help="Print CSV, with the distance so far at each vertex.")
@tables.output
@pictures.option("Draw the route on the network.")
@options.flags(Asking, "carried", "max_offset")
@options.as_json
def command(
    oracle: str,
    kafka_config: str | None,
    source: str,
    target: str,
    length: bool,
    output: str | None,
    plot: str | None,
    as_json: bool,
    **given: Any,
) -> None:
    """Print a route from U to V, a vertex a line.

    It runs over input edges and is no longer than `query` says. The oracle must have hub labels,
    or --paths. If there is no route, the exit status is 1; with --json, the path is empty.
    """
    from streamoracle.formats.display import printable
    from streamoracle.live.opening import open_oracle
    from streamoracle.queries.routes import route

    tables.check_output(output, as_json)
    asker = questions.Asker(opened := open_oracle(oracle, kafka_config), given)
    (source, start), (target, end) = asker.vertex_of(source), asker.vertex_of(target)
    found = route(opened, start, end, asker.ask)
    labels = [opened.names[vertex] for vertex in found.vertices.tolist()]
    if plot is not None and labels:
        from streamoracle.cli.render.maps import draw_route

        draw_route(opened, found, plot)
    if as_json:
        facts = {"source": source, "target": target, "distance": found.answer, "path": labels}
        options.print_json(facts | _details(opened, found, length))
    elif not labels:
        raise click.ClickException(f"no path joins {source!r} and {target!r}")
    elif length or output is not None:
        tables.write(asker, output, [_table(opened, found, tables.is_geojson(output))])
    else:
        click.echo("\n".join(map(printable, labels)))


def _details(oracle: Snapshot, found: FoundRoute, with_length: bool) -> dict[str, Any]:
    facts: dict[str, Any] = {"length": found.length} if with_length else {}
    if found.carried is not None:
        facts["carried"] = found.carried
    if oracle.description.coordinates:
        facts["coordinates"] = oracle.map.positions(found.vertices).tolist()
    return facts


def _table(oracle: Snapshot, found: FoundRoute, as_lines: bool) -> tables.Batch:
    """A row is a vertex and the edge that leads to it. The first vertex has no edge or line."""
    import numpy as np

    rows = np.arange(int(as_lines and len(found.vertices) > 1), len(found.vertices))
    ends = found.vertices[np.maximum(rows - 1, 0)], found.vertices[rows]
    batch = tables.Batch(
        ["vertex", "distance"], [oracle.names.take(ends[1]), found.distances[rows]], ends
    )
    return batch.with_sums(oracle, None if found.sums is None else found.sums[rows])
