from __future__ import annotations

import click

from streamoracle.cli import options


@click.command("info")
@options.stored_oracle
@options.as_json
def command(oracle: str, kafka_config: str | None, as_json: bool) -> None:
    """Show an oracle's parameters, size, guarantee and passes."""
    from streamoracle.api.loading import load
    from streamoracle.cli.summary import print_ledger, report_oracle

    info = load(oracle, kafka_config=kafka_config).info
    report_oracle(info, oracle, as_json)
    if not as_json:
        click.echo()
        print_ledger(info["ledger"])
