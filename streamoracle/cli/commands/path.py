from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from streamoracle.cli import options, pictures, tables

if TYPE_CHECKING:
    from streamoracle.oracle.oracle import Oracle, Route


@click.command("path")
@options.stored_oracle
@click.argument("source", metavar="U")
@click.argument("target", metavar="V")
@click.option("--length", is_flag=True, help="Print CSV, with the distance so far at each vertex.")
@tables.output
@pictures.option("Draw the route on the network.")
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
) -> None:
    """Print a route from U to V, a vertex a line.

    It runs over input edges and is no longer than `query` says. The oracle must have hub labels,
    or --paths. If there is no route, the exit status is 1; with --json, the path is empty.
    """
    from streamoracle.api.places import load
    from streamoracle.cli.snapping import vertex_of
    from streamoracle.formats.display import printable
    from streamoracle.oracle.oracle import stored

    tables.check_output(output, as_json)
    loaded = load(oracle, kafka_config=kafka_config)
    source, target = vertex_of(loaded, source), vertex_of(loaded, target)
    route = loaded.route(source, target)
    if plot is not None and route.vertices:
        from streamoracle.cli.render.maps import draw_route

        draw_route(stored(loaded), route, plot)
    if as_json:
        options.print_json(_facts(loaded, source, target, route, length))
    elif not route.vertices:
        raise click.ClickException(f"no path joins {source!r} and {target!r}")
    elif length or output is not None:
        tables.write(loaded, output, [_table(loaded, route)])
    else:
        click.echo("\n".join(map(printable, route.vertices)))


def _facts(oracle: Oracle, source: str, target: str, route: Route, length: bool) -> dict[str, Any]:
    from streamoracle.oracle.oracle import stored

    distance = oracle.distance(source, target)
    facts = {"source": source, "target": target, "distance": distance, "path": route.vertices}
    if length:
        facts["length"] = route.length
    if route.carried is not None:
        facts["carried"] = route.carried
    if stored(oracle).description.coordinates:
        xs, ys = oracle.coordinates(route.vertices)
        facts["coordinates"] = list(zip(xs.tolist(), ys.tolist(), strict=True))
    return facts


def _table(oracle: Oracle, route: Route) -> tables.Batch:
    """A row's ends are those of the edge that leads to its vertex."""
    import numpy as np

    from streamoracle.edges.columns import as_column
    from streamoracle.oracle.oracle import stored

    file = stored(oracle)
    vertices = file.names.find_all(as_column(route.vertices))
    ends = file.names.take(np.concatenate([vertices[:1], vertices[:-1]])), file.names.take(vertices)
    names, columns = ["vertex", "distance"], [ends[1], np.array(route.distances, np.float64)]
    if name := file.description.carry:
        names.append(tables.unused_name(name, names))
        columns.append(file.carrier.along(vertices.tolist()))
    return tables.Batch(names, columns, ends)
