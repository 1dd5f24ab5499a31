"""What the commands that make passes over a stream share."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from streamoracle.cli import options
from streamoracle.cli.options import FILE, together
from streamoracle.options import option_names
from streamoracle.request.options import ReplayOptions

if TYPE_CHECKING:
    from streamoracle.controller.observer import Observer
    from streamoracle.jobs.result import Result

Facts = list[tuple[str, str]]

REPLAYING = option_names(ReplayOptions)  # only `replay` has these flags

running = together(options.reading_edges, options.as_json)
output_csv = click.option(
    "-o", "--output", required=True, type=FILE, metavar="FILE", help="CSV or Parquet; - is stdout."
)


def write_result(
    make: Callable[[Observer], Result],
    output: str,
    as_json: bool,
    describe: Callable[[dict[str, Any]], Facts],
) -> None:
    """Make a result and write its table. The summary goes to stderr if the table has stdout."""
    from streamoracle.api.progress import observing
    from streamoracle.cli.render.summary import print_facts
    from streamoracle.jobs.result import write_result_to
    from streamoracle.results.outputs import table_output

    if as_json and output == "-":
        raise click.UsageError("--json and -o - both want standard output")
    with table_output(output) as write_table:
        with observing(show_progress=True) as observer:
            result = make(observer)
        write_result_to(write_table, result)
    info = result.info
    graph = ("graph", f"{info['vertices']:,} vertices, {info['edges']:,} edges")
    passes = ("passes", f"{info['passes']:,}, in {info['seconds']:.2f} s")
    if as_json:
        options.print_json(info)
    elif output == "-":
        click.echo("\n".join(": ".join(fact) for fact in [*describe(info), passes]), err=True)
    else:
        print_facts([("output", output), graph, *describe(info), passes])
