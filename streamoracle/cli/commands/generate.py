from __future__ import annotations

import click

from streamoracle.cli import options
from streamoracle.request.options import RunOptions


@click.command("generate")
@click.argument(
    "kind", type=click.Choice(["random", "band", "geometric", "power-law", "grid", "path"])
)
@click.option("--vertices", required=True, type=click.IntRange(2, 2**31 - 1), metavar="N")
@click.option("--edges", type=click.IntRange(1), metavar="M", help="[default: 2N; for a path N-1]")
@click.option("-o", "--output", required=True, metavar="FILE", help="CSV or Parquet; - is stdout.")
@options.flags(RunOptions, "seed")
@click.option("--unweighted", is_flag=True, help="Write no weights.")
@options.as_json
def command(
    kind: str,
    vertices: int,
    edges: int | None,
    output: str,
    seed: int | None,
    unweighted: bool,
    as_json: bool,
) -> None:
    """Write a seeded test stream.

    \b
    random     uniform pairs, weights 1 to 1000
    band       pairs of near numbers, whose shortest paths take very many hops
    geometric  points in a square, each joined to its nearest
    power-law  a few hubs and many small vertices, weights 1 to 1000
    grid       a square lattice, weights 1 to 1000
    path       each vertex joined to the next, weights 1 to 10
    """
    from streamoracle.edges.synthetic import generate, usual_edges
    from streamoracle.results.outputs import table_output

    if as_json and output == "-":
        raise click.UsageError("--json and -o - cannot share standard output")
    edges, seed = edges or usual_edges(kind, vertices), seed or RunOptions.seed
    header = ("source", "target") if unweighted else ("source", "target", "weight")
    with table_output(output) as write_table:
        batches = generate(kind, vertices, edges, seed)
        write_table(header, (batch[: len(header)] for batch in batches))
    if as_json:
        options.print_json({"kind": kind, "vertices": vertices, "edges": edges, "seed": seed})
    else:
        click.echo(f"wrote {edges:,} edges among {vertices:,} vertices", err=True)
