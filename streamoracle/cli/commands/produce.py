from __future__ import annotations

import time
from contextlib import closing
from pathlib import Path
from typing import Any

import click

from streamoracle.cli import options
from streamoracle.options import stated


@click.command("produce")
@options.edge_files
@click.argument("url")
@click.option(
    "--partitions", type=click.IntRange(1), metavar="P", help="Of a new topic.  [default: 1]"
)
@click.option(
    "--records",
    type=click.Choice(["packed", "json"]),
    help="Many edges a record, or one as JSON, which is slower.  "
    "[default: packed, or JSON for a changelog]",
)
@options.kafka_config
@options.reading_edges
@options.as_json
def command(
    files: tuple[str, ...],
    url: str,
    partitions: int | None,
    records: str | None,
    kafka_config: str | None,
    as_json: bool,
    **given: Any,
) -> None:
    """Send edge files to a Kafka topic.

    URL is kafka://HOST:PORT/TOPIC. A new topic keeps its records for ever; an existing one is
    added to. A changelog is sent as keyed records and tombstones, and its new topic is compacted.
    The command ends once the broker has acknowledged every edge.
    """
    from streamoracle.api.progress import observing
    from streamoracle.engines.kafka.stream.producing import is_compacted, produce
    from streamoracle.formats.notices import direction_notice
    from streamoracle.formats.options import ReadOptions, extended
    from streamoracle.formats.reader import EdgeReader
    from streamoracle.formats.records.changelog import Changelog
    from streamoracle.kafka.client.address import Address

    started, address = time.perf_counter(), Address.parse(url, kafka_config)
    read_options = ReadOptions(**stated(given))
    with observing(show_progress=True) as observer, closing(Changelog()) as changelog:
        # A pipe may never end, so its rows are sent as they come.
        are_stored = all(Path(each).is_file() or Path(each).is_dir() for each in files)
        may_wait = are_stored and read_options.changelog is not False and records != "packed"
        is_keyed = may_wait and is_compacted(address, observer.notice)
        reader = EdgeReader(files, extended(read_options, is_keyed=is_keyed))
        batches = reader.plain_edges(changelog)
        edges = produce(
            address,
            batches,
            partitions,
            records,
            observer,
            changelog=changelog,
            options=read_options,
        )
        for description in reader.descriptions:
            observer.inform(description)
        for notice in reader.notices:
            observer.notice(notice)
        if reader.direction_sign and read_options.directed is None:
            observer.notice(direction_notice(reader.direction_sign))
    seconds = round(time.perf_counter() - started, 3)
    if as_json:
        sent = {"edges": edges, "skipped_rows": reader.skipped_rows, "seconds": seconds}
        options.print_json({"topic": address.topic, **sent})
    else:
        click.echo(f"sent {edges:,} edges to {address} in {seconds:.2f} s")
