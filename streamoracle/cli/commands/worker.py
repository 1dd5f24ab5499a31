from __future__ import annotations

import logging
import signal
import threading
from functools import partial

import click

from streamoracle.cli import options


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
    from streamoracle.engines.kafka.client.address import Address
    from streamoracle.engines.kafka.worker.process import serve_and_exit

    if verbose:
        logging.basicConfig(level=logging.INFO, format="%(asctime)s %(name)s: %(message)s")
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    serve_and_exit(Address.parse(url, kafka_config), stop, threads, partial(click.echo, err=True))
