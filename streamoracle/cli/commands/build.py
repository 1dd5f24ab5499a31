from __future__ import annotations

from typing import Any

import click
from click.core import ParameterSource

from streamoracle.cli import options
from streamoracle.cli.commands import replay, run
from streamoracle.paths import is_url

_OPTIONS = {
    each.name: each
    for each in [*replay.command.params, *run.command.params]
    if isinstance(each, click.Option)
}


@click.command("build", params=list(_OPTIONS.values()))
@options.edge_files_or_url
@click.pass_context
def command(context: click.Context, /, files: tuple[str, ...], **given: Any) -> None:
    """Build an oracle from edge files or a Kafka topic.

    For files this is `replay`, and needs -o. For a URL it is `run`.
    """
    edges: dict[str, object]
    if not any(map(is_url, files)):
        chosen, edges, other = replay.command, {"files": files}, "a Kafka URL"
        if given["output"] is None:
            raise click.MissingParameter(ctx=context, param=_OPTIONS["output"])
    elif len(files) == 1:
        chosen, edges, other = run.command, {"url": files[0]}, "files"
    else:
        raise click.UsageError("a Kafka URL must be the only input")
    for name in sorted(given.keys() - {each.name for each in chosen.params}):
        if context.get_parameter_source(name) is not ParameterSource.DEFAULT:
            raise click.UsageError(f"{_OPTIONS[name].opts[0]} is only for {other}")
        del given[name]
    context.invoke(chosen, **edges, **given)
