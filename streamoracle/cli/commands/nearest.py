from __future__ import annotations

import sys
from typing import Any

import click

from streamoracle.cli import options, reading


@click.command("nearest")
@options.stored_oracle
@click.argument("vertex", metavar="U")
@click.option("--among", required=True, metavar="FILE", help="Vertices, one a line.")
@click.option("-n", "count", type=click.IntRange(1), default=1, help="How many.  [default: 1]")
@options.threads
@reading.of_lists
@options.as_json
def command(
    oracle: str,
    kafka_config: str | None,
    vertex: str,
    among: str,
    count: int,
    threads: int | None,
    as_json: bool,
    **given: Any,
) -> None:
    """Print the vertices of a set that are closest to U.

    The CSV has the columns vertex and distance, nearest first. Unreachable ones are left out.
    """
    import numpy as np

    from streamoracle.api.places import load
    from streamoracle.cli.lists import known_vertices
    from streamoracle.formats.arrow import from_bytes
    from streamoracle.formats.writing import write_csv

    loaded = load(oracle, kafka_config=kafka_config)
    found = loaded.nearest(vertex, known_vertices(loaded, among, given), count, threads=threads)
    if as_json:
        nearest = [{"vertex": label, "distance": distance} for label, distance in found]
        options.print_json({"source": vertex, "nearest": nearest})
        return
    labels = from_bytes([label.encode() for label, _ in found])
    distances = np.array([distance for _, distance in found], np.float64)
    write_csv(sys.stdout.buffer, ("vertex", "distance"), [(labels, distances)])
