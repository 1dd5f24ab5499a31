from __future__ import annotations

import logging
import signal
import threading
from contextlib import nullcontext
from functools import partial

import click

from streamoracle.cli import options


@click.command("worker")
@click.argument("url")
@options.threads
@options.monitoring
@options.kafka_config
@click.option("--verbose", is_flag=True, help="Show the log of Faust and the Kafka client.")
def command(
    url: str,
    threads: int | None,
    metrics_port: int | None,
    metrics_host: str | None,
    kafka_config: str | None,
    verbose: bool,
) -> None:
    """Hold shards for `run --external-workers`.

    Start any number, on any hosts, before or during a run. A worker serves one run after another
    until it is interrupted, and shares nothing with the others but Kafka.
    """
    from streamoracle.engines.kafka.worker.process import serve_and_exit
    from streamoracle.engines.kafka.worker.status import WorkerSetup, WorkerStatus
    from streamoracle.kafka.client.address import Address
    from streamoracle.methods.registry import table_named
    from streamoracle.monitoring.worker import monitoring_worker

    if verbose:
        logging.basicConfig(level=logging.INFO, format="%(asctime)s %(name)s: %(message)s")
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    address, status = Address.parse(url, kafka_config), WorkerStatus()
    listening, say = (
        options.monitoring_address(metrics_host, metrics_port),
        partial(click.echo, err=True),
    )
    with monitoring_worker(status, listening, say) if listening else nullcontext():
        serve_and_exit(address, stop, WorkerSetup(table_named, threads, say, status))
