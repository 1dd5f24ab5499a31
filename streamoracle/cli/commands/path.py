from __future__ import annotations

import click

from streamoracle.cli import options, tables


@click.command("path")
@options.stored_oracle
@click.argument("source", metavar="U")
@click.argument("target", metavar="V")
@click.option("--length", is_flag=True, help="Print CSV, with the distance so far at each vertex.")
@tables.output
@options.as_json
def command(
    oracle: str,
    kafka_config: str | None,
    source: str,
    target: str,
    length: bool,
    output: str | None,
    as_json: bool,
) -> None:
    """Print a route from U to V, a vertex a line.

    It runs over input edges and is no longer than `query` says. The oracle must have been built
    with --paths. If there is no route, the exit status is 1; with --json, the path is empty.
    """
    import numpy as np

    from streamoracle.api.places import load
    from streamoracle.formats.display import printable

    tables.check_output(output, as_json)
    loaded = load(oracle, kafka_config=kafka_config)
    route = loaded.route(source, target)
    if as_json:
        distance = loaded.distance(source, target)
        found = {"source": source, "target": target, "distance": distance, "path": route.vertices}
        options.print_json(found | {"length": route.length} if length else found)
    elif not route.vertices:
        raise click.ClickException(f"no path joins {source!r} and {target!r}")
    elif length or output is not None:
        from streamoracle.formats.arrow import from_bytes

        labels = from_bytes([label.encode() for label in route.vertices])
        columns = labels, np.array(route.distances, np.float64)
        tables.write(output, [tables.Batch(("vertex", "distance"), columns)])
    else:
        click.echo("\n".join(map(printable, route.vertices)))
