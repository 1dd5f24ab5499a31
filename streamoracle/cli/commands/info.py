from __future__ import annotations

import click

from streamoracle.cli import options


@click.command("info")
@options.stored_oracle
@options.as_json
def command(oracle: str, kafka_config: str | None, as_json: bool) -> None:
    """Show an oracle's parameters, size, guarantee and passes.

    For a URL, also the offsets that it covers, its lag and any run in progress.
    """
    from streamoracle.cli.render.summary import print_ledger, report_oracle
    from streamoracle.live.opening import open_oracle
    from streamoracle.paths import is_url

    if is_url(oracle):
        from streamoracle.cli.render.topic_info import report_topic

        report_topic(oracle, kafka_config, as_json)
        return
    info = open_oracle(oracle).info
    report_oracle(info, oracle, as_json)
    if not as_json:
        click.echo()
        print_ledger(info["ledger"])
