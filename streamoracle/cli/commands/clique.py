from __future__ import annotations

from typing import Any

import click

from streamoracle.cli import options, simulations
from streamoracle.cli.options import FILE
from streamoracle.request.options import HopsetKindOption


@click.command("clique")
@options.edge_files
@click.option("-o", "--output", type=FILE, metavar="ORACLE", help="[default: only count]")
@simulations.building
@options.flags(HopsetKindOption)
@simulations.reporting
def command(
    files: tuple[str, ...], output: str | None, trace: str | None, as_json: bool, **given: Any
) -> None:
    """Count the rounds of a build in the Congested Clique.

    Each vertex is a simulated node, which may send each other one a short message a round. The
    oracle is gathered at a coordinator.
    """
    from streamoracle.api.clique import build_in_clique
    from streamoracle.api.progress import observing

    with simulations.tracing(trace) as rounds, observing(show_progress=True) as observer:
        built = build_in_clique(list(files), given, observer, output)
        rounds += built.trace
    info = built.oracle.info
    if as_json:
        options.print_json(info)
        return
    simulations.print_oracle(info, output)
    load = f"{info['peak_node_messages']:,} of {info['vertices'] - 1:,} messages a node a round"
    simulations.print_rounds(info, [("peak load", load)])
