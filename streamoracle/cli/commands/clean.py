from __future__ import annotations

import click

from streamoracle.cli import options


@click.command("clean")
@click.argument("url")
@click.option("--keep-oracle", is_flag=True, help="Leave the published oracle to its readers.")
@options.kafka_config
@options.as_json
def command(url: str, keep_oracle: bool, kafka_config: str | None, as_json: bool) -> None:
    """Delete the topics that runs created; never the edge topic.

    The published oracle and the dead letters go too. A run in progress is not disturbed: the
    command fails instead.
    """
    from streamoracle.engines.kafka.control.cleaning import clean
    from streamoracle.kafka.client.address import Address
    from streamoracle.kafka.client.connection import Connection

    with Connection(Address.parse(url, kafka_config)) as connection:
        deleted = clean(connection, keep=["oracle"] if keep_oracle else [])
    if as_json:
        options.print_json({"deleted": deleted})
    else:
        click.echo("\n".join(f"deleted {name}" for name in deleted) or "nothing to delete")
