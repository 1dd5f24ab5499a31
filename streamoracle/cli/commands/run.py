from __future__ import annotations

from contextlib import closing, nullcontext, suppress
from typing import TYPE_CHECKING, Any

import click

from streamoracle.cli import options, reading
from streamoracle.cli.decorators import FILE
from streamoracle.engines.kafka.control.worker_pool import starting_early

if TYPE_CHECKING:
    from streamoracle.controller.observer import Observer


@click.command("run")
@click.argument("url")
@click.option("-o", "--output", type=FILE, metavar="ORACLE", help="Save it here too.")
@click.option("--follow", is_flag=True, help="Keep folding in new edges, until interrupted.")
@click.option(
    "--shards",
    type=int,
    metavar="S",
    help="Parts into which the tables are split.  [default: --workers, or 1; 4 if external]",
)
@click.option(
    "--workers",
    type=click.IntRange(1),
    metavar="N",
    help="Worker processes to start.  [default: one a shard, up to the cores]",
)
@click.option("--external-workers", is_flag=True, help="Start none: use `streamoracle worker`.")
@click.option(
    "--worker-wait",
    type=click.FloatRange(1),
    default=20.0,
    metavar="SECONDS",
    help="How long a shard may be without an external worker.  [default: 20]",
)
@options.kafka_config
@options.building
@reading.of_edges
@options.as_json
def command(
    url: str,
    output: str | None,
    follow: bool,
    workers: int | None,
    external_workers: bool,
    worker_wait: float,
    as_json: bool,
    **given: Any,
) -> None:
    """Build an oracle from a Kafka topic, and publish it.

    URL is kafka://HOST:PORT/TOPIC. The run covers the records that are there when it starts.
    Afterwards `query`, `info` and the other commands take the same URL in place of a file.
    """
    info = None
    with (
        suppress(KeyboardInterrupt) if follow else nullcontext(),  # which is how following ends
        nullcontext() if external_workers else starting_early(url),
    ):
        from streamoracle.api.build import run_build
        from streamoracle.api.requests import make_request
        from streamoracle.cli.render.progress import showing_progress
        from streamoracle.cli.render.summary import report_oracle
        from streamoracle.engines.kafka.client.address import Address
        from streamoracle.jobs.follow import follow as follow_topic
        from streamoracle.request.request import Workers
        from streamoracle.sources.kafka import check_topic_options

        with showing_progress() as observer:
            request = make_request(
                given, observer, output, Workers(external_workers, workers, worker_wait)
            )
            check_topic_options(request)
            Address.parse(url)  # anything else would be taken for a file
            if follow:
                with closing(follow_topic(url, request)) as versions:
                    for oracle in versions:
                        info = oracle.info
                        _announce(info, observer)
            else:
                info = run_build(url, request).info
    if info is not None:
        report_oracle(info, f"{url} and {output}" if output else url, as_json)
    elif as_json:
        click.echo("null")
    else:
        click.echo("stopped before a first version was published")


def _announce(info: dict[str, Any], observer: Observer) -> None:
    observer.inform(
        f"published {info['vertices']:,} vertices and {info['edges']:,} edges, "
        f"built in {info['seconds']:.2f} s"
    )
    observer.begin("waiting for edges")
