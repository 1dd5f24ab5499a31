from __future__ import annotations

import os
from contextlib import nullcontext
from typing import Any

import click

from streamoracle.cli import jobs, options, pictures
from streamoracle.cli.options import FILE
from streamoracle.formats.display import printable
from streamoracle.sweeps.experiments import EXPERIMENTS
from streamoracle.sweeps.options import SweepOptions

_CLAIMS = "\n".join(f"{name:17} {each.claim}" for name, each in EXPERIMENTS.items())
_HELP = f"""Measure one of the paper's results on growing graphs.

Each run gives a row with its rounds or passes, its memory and its stretch, beside the paper's
bounds. Each FILE is a graph of your own, of which ever larger pieces are run. The experiments are:

\b
{_CLAIMS}
"""


@click.command("sweep", help=_HELP)
@click.argument("experiment", metavar="EXPERIMENT", type=click.Choice(list(EXPERIMENTS)))
@click.argument("files", metavar="[FILE]...", nargs=-1, type=FILE)
@click.option(
    "-o", "--output", type=FILE, metavar="FILE", help="CSV or Parquet.  [default: standard output]"
)
@pictures.option("Draw the counts, the memory and the stretch.")
@options.flags(SweepOptions)
@jobs.running
def command(
    experiment: str,
    files: tuple[str, ...],
    output: str | None,
    plot: str | None,
    as_json: bool,
    **given: Any,
) -> None:
    from streamoracle.api.progress import observing
    from streamoracle.jobs.result import write_result_to
    from streamoracle.results.outputs import table_output
    from streamoracle.sweeps.sweep import run_sweep

    if as_json and output == "-":
        raise click.UsageError("--json and -o - both want standard output")
    with nullcontext() if plot is None else pictures.output(plot) as save_plot:
        with table_output(output or (os.devnull if as_json else "-")) as write_table:
            with observing(show_progress=True) as observer:
                result = run_sweep(experiment, files, given, observer)
            write_result_to(write_table, result)
        rows = result.table.to_pylist()
        if save_plot is not None:
            from streamoracle.cli.render.sweep_plot import draw

            save_plot(draw(EXPERIMENTS[experiment].claim, rows))
    if as_json:
        options.print_json({**result.info, "rows": rows})
    elif output not in (None, "-"):
        _print_medians(rows)


def _print_medians(rows: list[dict[str, Any]]) -> None:
    from streamoracle.cli.render.summary import print_table
    from streamoracle.sweeps.medians import over_seeds

    names = [name for name in ("vertices", "k", "gamma") if rows[0][name] is not None]
    lines = [
        [
            printable(point["graph"]),
            *(f"{point[name]:,.10g}" for name in names),
            point["method"],
            *(f"{point[name]:,.0f}" for name in ("hop_diameter", "count", "memory")),
            f"{point['max_stretch']:.2f}",
        ]
        for point in over_seeds(rows)
    ]
    units = rows[0]["count_unit"], rows[0]["memory_unit"]
    print_table(["graph", *names, "method", "hops", *units, "stretch"], lines)
