from __future__ import annotations

import os
from functools import partial
from typing import Any

import click

from streamoracle.cli import options, simulations
from streamoracle.cli.options import FILE
from streamoracle.options import flag, option_names, stated
from streamoracle.request.options import LARGEST_K, HopsetKindOption, RunOptions, SimulationOptions


@click.command("clique")
@options.edge_files
@click.option(
    "-o",
    "--output",
    type=FILE,
    metavar="FILE",
    help="The oracle, or the CSV of distances or of the spanner.  [default: none; standard output]",
)
@simulations.building
@options.flags(HopsetKindOption)
@simulations.searching
@click.option(
    "--gather-spanner",
    type=click.IntRange(1, LARGEST_K),
    metavar="T",
    help="Bring a (2T-1)-spanner to the coordinator instead of sketches: the paper's baseline.",
)
@simulations.reporting
def command(
    files: tuple[str, ...],
    output: str | None,
    vertices: tuple[str, ...],
    hops: int | None,
    gather_spanner: int | None,
    trace: str | None,
    as_json: bool,
    **given: Any,
) -> None:
    """Count the rounds of a build in the Congested Clique.

    Each vertex is a simulated node, which may send each other one a short message a round. The
    oracle is gathered at a coordinator.
    """
    from streamoracle.api.clique import build_in_clique, gather_in_clique, search_in_clique
    from streamoracle.api.progress import observing
    from streamoracle.cli.commands.spanner import write_spanner
    from streamoracle.cli.commands.sssp import write_distances

    if hops is not None and not vertices:
        raise click.UsageError("--hops needs --from-vertex")
    if gather_spanner is not None:
        _refuse_beside_baseline({**given, "from_vertex": vertices or None})
        if as_json and output is None:
            output = os.devnull
        gather = partial(gather_in_clique, list(files), gather_spanner, given)
        simulations.write_table(gather, write_spanner, output, trace, as_json)
    elif vertices:
        search = partial(search_in_clique, list(files), vertices, hops, given)
        simulations.write_table(search, write_distances, output, trace, as_json)
    else:
        with simulations.tracing(trace) as rounds, observing(show_progress=True) as observer:
            built = build_in_clique(list(files), given, observer, output)
            rounds += built.trace
        if as_json:
            options.print_json(built.oracle.info)
        else:
            simulations.print_oracle(built.oracle.info, output)
            simulations.print_rounds(built.oracle.info)


def _refuse_beside_baseline(given: dict[str, Any]) -> None:
    foreign = option_names(SimulationOptions, HopsetKindOption) - option_names(RunOptions)
    if names := sorted(stated(given).keys() & {*foreign, "from_vertex"}):
        raise click.UsageError(f"--gather-spanner builds nothing else: drop {flag(names[0])}")
