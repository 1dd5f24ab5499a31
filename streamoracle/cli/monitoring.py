"""The flags with which `run` and `worker` offer /health and /metrics."""

from __future__ import annotations

import click

from streamoracle.cli.decorators import together

_LOOPBACK = "127.0.0.1"

flags = together(
    click.option(
        "--metrics-port",
        type=click.IntRange(0, 65535),
        metavar="PORT",
        help="Answer /health and /metrics on this port.",
    ),
    click.option("--metrics-host", metavar="HOST", help=f"And here.  [default: {_LOOPBACK}]"),
)


def address(host: str | None, port: int | None) -> tuple[str, int] | None:
    if port is None and host is not None:
        raise click.UsageError("--metrics-host needs --metrics-port")
    return None if port is None else (host or _LOOPBACK, port)
