from __future__ import annotations

from typing import Any

import click

from streamoracle.cli import jobs, options
from streamoracle.request.options import BatchedHopsetOptions, MeasureOption, StreamOptions


@click.command("hopset")
@options.edge_files_or_url
@jobs.output_csv
@options.flags(BatchedHopsetOptions, kappa="2", rho="0.5")
@options.flags(MeasureOption)
@options.flags(StreamOptions, without=jobs.REPLAYING)
@jobs.running
def command(files: tuple[str, ...], output: str, as_json: bool, **given: Any) -> None:
    """Save shortcuts with which few hops come near any distance.

    The CSV has the columns source, target and weight. --hopset-file takes it, for the same edges.
    """
    from streamoracle.api.hopset import make_hopset

    jobs.write_result(
        lambda observer: make_hopset(list(files), given, observer, output),
        output,
        as_json,
        _describe,
    )


def _describe(info: dict[str, Any]) -> jobs.Facts:
    made, bound = info["hopset"], info["hop_bound"]
    size = f"{made['edges']:,} edges, {made['edges'] / info['vertices']:.1f} a vertex"
    shape = ", ".join(f"{name} = {made[name]:.3g}" for name in ("kappa", "rho", "growth"))
    measured = "not measured"
    if bound["measured"] is not None:
        passes = bound["passes"]
        cost = {0: "", 1: ", in 1 more pass"}.get(passes, f", in {passes:,} more passes")
        measured = f"{bound['measured']:,} measured from {bound['sources']:,} vertices{cost}"
    proven = f"the paper's beta is {bound['paper_beta']:.2g}"
    return [
        ("hopset", f"{size} ({shape})"),
        ("hops", f"for {bound['error']:.0%} error: {measured}; {proven}"),
    ]
