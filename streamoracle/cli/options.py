"""Options that several commands share. Their names are the Python API's keywords."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from typing import Any

import click

from streamoracle.cli.decorators import FILE, together

edge_files = click.argument("files", metavar="FILE...", nargs=-1, required=True)
edge_files_or_url = click.argument("files", metavar="FILE...|URL", nargs=-1, required=True)
as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
seed = click.option(
    "--seed", type=int, default=0, help="Seed of every random choice.  [default: 0]"
)
threads = click.option("--threads", type=click.IntRange(1), help="[default: all cores]")
kafka_config = click.option(
    "--kafka-config", type=FILE, metavar="FILE", help="Kafka client properties, for TLS and SASL."
)
stored_oracle = together(click.argument("oracle", metavar="ORACLE|URL"), kafka_config)

near_edges = click.option(
    "--near-edges/--no-near-edges",
    default=None,
    help="Add each vertex's own edges to its sketch, for close pairs.  [default: on]",
)
levels = together(
    click.option(
        "-k",
        "k",
        type=int,
        help="Levels: stretch is at most 2k-1, and 1 is exact.  [default: 3, or more to fit]",
    ),
    click.option(
        "--sampling",
        type=click.Choice(["mixed", "uniform"]),
        default="mixed",
        help="Fill half of each level by degree, or all by chance.  [default: mixed]",
    ),
    near_edges,
)
epsilon = click.option(
    "--epsilon",
    type=float,
    default=0.0,
    help="Stop sooner, for 1+EPSILON times the stretch bound.  [default: 0]",
)
memory = click.option(
    "--memory", metavar="SIZE", help="Stay within this, such as 2G.  [default: the machine's]"
)
edge_cache = click.option(
    "--edge-cache",
    type=int,
    metavar="EDGES",
    help="Edges held between passes; 0 for none.  [default: k*n^(1+1/k)]",
)
resources = together(edge_cache, memory, threads)
max_passes = click.option(
    "--max-passes", type=int, metavar="N", help="Stop after N passes, even if uncertified."
)
resume = click.option("--resume", is_flag=True, help="Go on from an interrupted run's checkpoint.")
hopset_shape = together(
    click.option(
        "--kappa", type=float, help="The hopset has about n^(1+1/KAPPA) edges.  [default: 2]"
    ),
    click.option(
        "--rho", type=float, help="Building it holds about n^(1+RHO) entries.  [default: 0.5]"
    ),
    click.option("--growth", type=float, help="Its radii grow so much a level.  [default: 4]"),
    click.option(
        "--hop-cap", type=int, metavar="H", help="End its explorations at H hops.  [default: never]"
    ),
    click.option(
        "--batch-entries",
        type=int,
        metavar="N",
        help="Explore in batches of about N entries.  [default: what --memory allows]",
    ),
)
shortcuts = together(
    click.option("--hopset", is_flag=True, help="Build a hopset first, to shorten paths in hops."),
    hopset_shape,
    click.option("--hopset-file", type=FILE, metavar="CSV", help="Use a saved hopset."),
    click.option("--spanner", type=int, metavar="T", help="Work on a (2T-1)-spanner."),
)
stretch = together(
    click.option("--exact", is_flag=True, help="Exact answers, by hub labels: --stretch 1."),
    click.option(
        "--stretch",
        type=float,
        metavar="S",
        help="The worst factor to accept: below 3 by hub labels, else by the largest k within it.",
    ),
    click.option(
        "--layout",
        type=click.Choice(["tree", "pruned"]),
        help="Hub labels in this layout.  [default: the one that suits the graph]",
    ),
)
extras = together(
    click.option("--carry", metavar="COL", help="A second edge column, to sum along exact routes."),
    click.option(
        "--coordinates",
        metavar="FILE",
        help="A table of vertices with lon and lat, or x and y.  [default: the nodes' own]",
    ),
)
paths = click.option("--paths", is_flag=True, help="Keep what `streamoracle path` needs.")
building = together(
    stretch,
    extras,
    levels,
    epsilon,
    seed,
    resources,
    max_passes,
    shortcuts,
    paths,
    resume,
    click.option(
        "--from",
        "from_oracle",
        metavar="ORACLE",
        help="Start from this oracle, whose edges the input must begin with.",
    ),
)


def print_json(result: Mapping[str, Any]) -> None:
    """One object on stdout, with null for infinity."""
    click.echo(json.dumps(_finite(result), allow_nan=False))


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
