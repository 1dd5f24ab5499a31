from __future__ import annotations

from typing import Any

import click

from streamoracle.cli import options
from streamoracle.cli.options import FILE
from streamoracle.request.options import BuildOptions, ExistingOnlyOption


@click.command("update")
@options.stored_oracle
@options.edge_files
@click.option("-o", "--output", required=True, type=FILE, metavar="ORACLE")
@options.flags(ExistingOnlyOption)
@options.flags(BuildOptions, "carry", "coordinates", "layout", "memory")
@options.threads
@options.reading_edges
@options.as_json
def command(
    oracle: str,
    files: tuple[str, ...],
    output: str,
    existing_only: bool | None,
    as_json: bool,
    **given: Any,
) -> None:
    """Apply new weights, closures and new edges to an exact oracle.

    A row of the files sets its pair's weight, whatever it was, and inf closes it. An unknown pair
    or vertex is added. The output may be the oracle itself.
    """
    from streamoracle.api.progress import observing
    from streamoracle.api.update import run_update
    from streamoracle.cli.render.summary import report_oracle
    from streamoracle.request.request import job_request

    if output == "-":
        raise click.UsageError("an oracle is a file and cannot go to standard output")
    with observing(show_progress=True) as observer:
        request = job_request(given, observer, output)
        new = run_update(oracle, list(files), request, bool(existing_only))
    report_oracle(new.info, output, as_json)
