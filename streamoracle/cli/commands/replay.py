from __future__ import annotations

from typing import Any

import click

from streamoracle.cli import options
from streamoracle.cli.options import FILE
from streamoracle.request.options import BuildOptions


@click.command("replay")
@options.edge_files
@click.option("-o", "--output", required=True, type=FILE, metavar="ORACLE")
@options.flags(BuildOptions, without=["kafka_config"])
@options.reading_edges
@options.as_json
def command(files: tuple[str, ...], output: str, as_json: bool, **given: Any) -> None:
    """Build an oracle from edge files.

    The files (- is standard input) are parsed once and replayed from disk for each further pass.
    """
    from streamoracle.api.build import run_build
    from streamoracle.api.progress import observing
    from streamoracle.api.requests import make_request
    from streamoracle.cli.render.summary import report_oracle
    from streamoracle.paths import is_url

    if any(map(is_url, files)):
        raise click.UsageError("replay reads files; `streamoracle run URL` builds from Kafka")
    with observing(show_progress=True) as observer:
        oracle = run_build(list(files), make_request(given, observer, output))
    report_oracle(oracle.info, output, as_json)
