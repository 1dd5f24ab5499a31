from __future__ import annotations

import logging
import os
import signal
import threading

import click

from streamoracle.cli import options

_SECONDS_TO_STOP = 8


@click.command("worker")
@click.argument("url")
@options.threads
@options.kafka_config
@click.option("--verbose", is_flag=True, help="Show the log of Faust and the Kafka client.")
def command(url: str, threads: int | None, kafka_config: str | None, verbose: bool) -> None:
    """Hold shards for `run --external-workers`.

    Start any number, on any hosts, before or during a run. A worker serves one run after another
    until it is interrupted, and shares nothing with the others but Kafka.
    """
    from streamoracle.engines.kafka.address import Address
    from streamoracle.engines.kafka.worker import serve

    if verbose:
        logging.basicConfig(level=logging.INFO, format="%(asctime)s %(name)s: %(message)s")
    stop = threading.Event()

    def on_signal(*_: object) -> None:
        stop.set()
        signal.alarm(_SECONDS_TO_STOP)  # ends the process even if the broker is not answering

    signal.signal(signal.SIGINT, on_signal)
    signal.signal(signal.SIGTERM, on_signal)
    serve(Address.parse(url, kafka_config), stop, threads, lambda line: click.echo(line, err=True))
    os._exit(0)  # without waiting for a kernel that is still running
