from __future__ import annotations

from contextlib import ExitStack, closing, nullcontext, suppress
from typing import TYPE_CHECKING, Any

import click

from streamoracle.cli import jobs, options
from streamoracle.cli.options import FILE
from streamoracle.engines.kafka.control.worker_pool import starting_early
from streamoracle.request.options import BuildOptions

if TYPE_CHECKING:
    from streamoracle.controller.observer import Observer


@click.command("run")
@click.argument("url")
@click.option("-o", "--output", type=FILE, metavar="ORACLE", help="Save it here too.")
@click.option("--follow", is_flag=True, help="Keep folding in new edges, until interrupted.")
@click.option(
    "--standby", is_flag=True, help="With --follow: wait while another run has the topic."
)
@click.option(
    "--workers",
    type=click.IntRange(1),
    metavar="N",
    help="Worker processes to start, or external ones to use.  "
    "[default: as the shards and the topic's size call for, up to the cores]",
)
@click.option("--external-workers", is_flag=True, help="Start none: use `streamoracle worker`.")
@click.option(
    "--worker-wait",
    type=click.FloatRange(1),
    default=20.0,
    metavar="SECONDS",
    help="How long a shard may be without an external worker.  [default: 20]",
)
@options.monitoring
@options.flags(BuildOptions, without=jobs.REPLAYING)
@options.reading_edges
@options.as_json
def command(
    url: str,
    output: str | None,
    follow: bool,
    standby: bool,
    workers: int | None,
    external_workers: bool,
    worker_wait: float,
    metrics_port: int | None,
    metrics_host: str | None,
    as_json: bool,
    **given: Any,
) -> None:
    """Build an oracle from a Kafka topic, and publish it.

    URL is kafka://HOST:PORT/TOPIC. The run covers the records that are there when it starts.
    Afterwards `query`, `info` and the other commands take the same URL in place of a file.
    """
    if standby and not follow:
        raise click.UsageError("--standby needs --follow")
    listening, info = options.monitoring_address(metrics_host, metrics_port), None
    with (
        suppress(KeyboardInterrupt) if follow else nullcontext(),  # which is how following ends
        nullcontext() if external_workers else starting_early(url, workers or 1),
    ):
        from streamoracle.api.build import run_build
        from streamoracle.api.progress import observing
        from streamoracle.api.requests import make_request
        from streamoracle.cli.render.summary import report_oracle
        from streamoracle.kafka.client.address import Address
        from streamoracle.live.follow import follow as follow_topic
        from streamoracle.live.status import FollowerStatus
        from streamoracle.request.request import Workers
        from streamoracle.sources.kafka import check_topic_options

        with observing(show_progress=True) as display, ExitStack() as stack:
            status = FollowerStatus(display)
            request = make_request(
                given, status, output, Workers(external_workers, workers, worker_wait)
            )
            check_topic_options(request)
            address = Address.parse(url, request.options.kafka_config)  # or it is taken for a file
            if listening:
                from streamoracle.monitoring.follower import monitoring_follower

                stack.enter_context(monitoring_follower(status, address, listening))
            if follow:
                versions = follow_topic(url, request, standby, status)
                for oracle in stack.enter_context(closing(versions)):
                    info = oracle.info
                    _announce(info, status)
            else:
                status.role = "leader"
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
