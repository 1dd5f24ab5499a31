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
@click.option(
    "-n", "count", type=click.IntRange(1), help="List up to so many equally short routes."
)
@tables.output
@pictures.option("Draw the route on the network.")
@options.flags(Asking, "avoid", "max_degree", "carried", "max_offset")
@options.as_json
def command(
    oracle: str,
    kafka_config: str | None,
    source: str,
    target: str,
    length: bool,
    count: int | None,
    output: str | None,
    plot: str | None,
    as_json: bool,
    **given: Any,
) -> None:
    """Print a route from U to V, a vertex a line.

    It runs over input edges and is no longer than `query` says. The oracle must be exact, or
    have --paths. If there is no route, the exit status is 1; with --json, the path is empty.

    With -n, an empty line parts the routes. A table then has their numbers in a column route, and
    --json has them all under routes.
    """
    from streamoracle.formats.display import printable
    from streamoracle.live.opening import open_oracle
    from streamoracle.queries.routes import route, routes

    tables.check_output(output, as_json)
    asker = questions.Asker(opened := open_oracle(oracle, kafka_config), given)
    (source, start), (target, end) = asker.vertex_of(source), asker.vertex_of(target)
    every = [] if count is None else routes(opened, start, end, count, asker.ask)
    first = every[0] if every else route(opened, start, end, asker.ask)
    if plot is not None and len(first.vertices):
        from streamoracle.cli.render.maps import draw_route

        draw_route(opened, first, plot)
    if as_json:
        facts = {"source": source, "target": target, "distance": first.answer}
        others = (
            {} if count is None else {"routes": [_details(opened, each, length) for each in every]}
        )
        options.print_json(facts | _details(opened, first, length) | others)
    elif not len(first.vertices):
        raise click.ClickException(f"no path joins {source!r} and {target!r}")
    elif length or output is not None:
        batches = [_table(opened, each, tables.is_geojson(output)) for each in every or [first]]
        tables.write(
            asker, output, map(_numbered, batches, range(1, len(every) + 1)) if every else batches
        )
    else:
        lines = (map(printable, _labels(opened, each)) for each in every or [first])
        click.echo("\n\n".join(map("\n".join, lines)))


def _labels(oracle: Snapshot, found: FoundRoute) -> list[str]:
    return [oracle.names[vertex] for vertex in found.vertices.tolist()]


def _numbered(batch: tables.Batch, number: int) -> tables.Batch:
    import numpy as np

    return batch.with_column("route", np.full(len(batch.ends[0]), number), "shortest")


def _details(oracle: Snapshot, found: FoundRoute, with_length: bool) -> dict[str, Any]:
    facts: dict[str, Any] = {"path": _labels(oracle, found)}
    if with_length:
        facts["length"] = found.length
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
