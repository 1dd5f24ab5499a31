from __future__ import annotations

import logging
import os

import click

from streamoracle.cli import options


@click.command("serve")
@options.stored_oracle
@click.option("--host", default="127.0.0.1", metavar="H", help="Listen here.  [default: 127.0.0.1]")
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=8080,
    metavar="P",
    help="0 takes a free one.  [default: 8080]",
)
def command(oracle: str, kafka_config: str | None, host: str, port: int) -> None:
    """Answer queries over HTTP, from the newest version.

    Try /distance?source=U&target=V; /openapi.json describes every route. If STREAMORACLE_TOKEN is
    set, requests need it as their bearer token. On SIGTERM or Ctrl-C, those in progress finish.
    """
    from streamoracle.server.process import serve
    from streamoracle.server.service import Service
    from streamoracle.server.versions import Watcher

    if not host:
        raise click.UsageError("--host is empty; 0.0.0.0 is every address")
    token = _token()
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("%(asctime)s %(message)s"))
    log = logging.getLogger("streamoracle.server")
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    serve(Service(Watcher(oracle, kafka_config), token), host, port)


def _token() -> str | None:
    """An empty one is refused: a secret that failed to arrive must not leave the server open."""
    if (token := os.environ.get("STREAMORACLE_TOKEN")) is None:
        return None
    token = token.strip()
    if not (token and token.isascii() and token.isprintable()):
        raise click.UsageError("STREAMORACLE_TOKEN must be printable ASCII, and not empty")
    return token
