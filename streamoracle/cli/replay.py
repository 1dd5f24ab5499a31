from __future__ import annotations

from typing import Any

import click

from streamoracle.cli import options


@click.command("replay")
@options.edge_files
@click.option("-o", "--output", required=True, type=options.FILE, metavar="ORACLE")
@options.building
@click.option("--partitions", type=int, metavar="P", help="Replay as a topic of P partitions.")
@click.option("--shuffle", is_flag=True, help="Replay in another order on every pass.")
@click.option("--shards", type=int, metavar="S", help="Split the tables as S workers would.")
@options.reading
@options.as_json
def command(files: tuple[str, ...], output: str, as_json: bool, **given: Any) -> None:
    """Build an oracle from edge files.

    The files (- is standard input) are parsed once and replayed from disk for each further pass.
    """
    from streamoracle.api.building import build_request, make_request
    from streamoracle.api.options import is_url
    from streamoracle.cli.progress import showing_progress
    from streamoracle.cli.summary import report_oracle

    if any(map(is_url, files)):
        raise click.UsageError("replay reads files; `streamoracle run URL` builds from Kafka")
    with showing_progress() as observer:
        oracle = build_request(list(files), make_request(given, observer, output))
    report_oracle(oracle.info, output, as_json)
