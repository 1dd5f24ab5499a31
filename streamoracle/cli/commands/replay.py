from __future__ import annotations

from typing import Any

import click

from streamoracle.cli import options, reading
from streamoracle.cli.decorators import FILE


@click.command("replay")
@options.edge_files
@click.option("-o", "--output", required=True, type=FILE, metavar="ORACLE")
@options.building
@click.option("--partitions", type=int, metavar="P", help="Replay as a topic of P partitions.")
@click.option("--shuffle", is_flag=True, help="Replay in another order on every pass.")
@click.option("--shards", type=int, metavar="S", help="Split the tables as S workers would.")
@reading.of_edges
@options.as_json
def command(files: tuple[str, ...], output: str, as_json: bool, **given: Any) -> None:
    """Build an oracle from edge files.

    The files (- is standard input) are parsed once and replayed from disk for each further pass.
    """
    from streamoracle.api.build import run_build
    from streamoracle.api.requests import make_request
    from streamoracle.cli.render.progress import showing_progress
    from streamoracle.cli.render.summary import report_oracle
    from streamoracle.paths import is_url

    if any(map(is_url, files)):
        raise click.UsageError("replay reads files; `streamoracle run URL` builds from Kafka")
    with showing_progress() as observer:
        oracle = run_build(list(files), make_request(given, observer, output))
    report_oracle(oracle.info, output, as_json)
