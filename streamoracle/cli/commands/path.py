from __future__ import annotations

import click

from streamoracle.cli import options


@click.command("path")
@options.stored_oracle
@click.argument("source", metavar="U")
@click.argument("target", metavar="V")
@options.as_json
def command(oracle: str, kafka_config: str | None, source: str, target: str, as_json: bool) -> None:
    """Print a route from U to V, a vertex a line.

    It runs over input edges and is no longer than `query` says. The oracle must have been built
    with --paths. If there is no route, the exit status is 1; with --json, the path is empty.
    """
    from streamoracle.api.places import load
    from streamoracle.formats.display import printable

    loaded = load(oracle, kafka_config=kafka_config)
    route = loaded.path(source, target)
    if as_json:
        distance = loaded.distance(source, target)
        options.print_json(
            {"source": source, "target": target, "distance": distance, "path": route}
        )
    elif route:
        click.echo("\n".join(map(printable, route)))
    else:
        raise click.ClickException(f"no path joins {source!r} and {target!r}")
