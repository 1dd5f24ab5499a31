"""What the commands `mpc` and `clique` share."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import click

from streamoracle.cli import options
from streamoracle.cli.options import FILE, together
from streamoracle.request.options import SimulationOptions

if TYPE_CHECKING:
    from streamoracle.engines.simulation.common.trace import Round

# Hidden flags, declared only so that they are refused with a reason.
_replay_only = together(
    *(
        click.option(flag, hidden=True)
        for flag in ("--edge-cache", "--memory", "--max-passes", "--hopset-file", "--stretch")
    ),
    *(click.option(flag, is_flag=True, hidden=True) for flag in ("--paths", "--resume", "--exact")),
    click.option("--from", "from_oracle", hidden=True),
)
building = together(
    options.flags(SimulationOptions, k="3", kappa="k", rho="1/kappa"),
    _replay_only,
)
reporting = together(
    click.option("--trace", type=FILE, metavar="CSV", help="Write a line for each round."),
    options.reading_edges,
    options.as_json,
)


@contextmanager
def tracing(path: str | None) -> Iterator[list[Round]]:
    """A list whose rounds go to `path` on a clean exit."""
    from streamoracle.engines.simulation.common.trace import write_trace
    from streamoracle.files import csv_output
    from streamoracle.results.outputs import require_csv_name

    rounds: list[Round] = []
    if path is None:
        yield rounds
        return
    if path == "-":
        raise click.UsageError("--trace needs a file: standard output has the result")
    require_csv_name(path, "CSV (.csv, .csv.gz)")
    with csv_output(path) as stream:
        yield rounds
        write_trace(stream, rounds)


def print_oracle(info: dict[str, Any], output: str | None) -> None:
    """A build's summary, without the lines about passes."""
    from streamoracle.cli.render.summary import oracle_facts, print_facts
    from streamoracle.store.description import Description

    hidden = {"passes", "edge cache", "hopset", *(() if output else ("oracle",))}
    print_facts(fact for fact in oracle_facts(info, output or "") if fact[0] not in hidden)
    if hopset := Description.from_json(info).hopset:
        print_facts([("hopset", f"{hopset['edges']:,} edges")])


def print_rounds(info: dict[str, Any], load: list[tuple[str, str]]) -> None:
    """The totals, `load`, and a line for each phase."""
    from streamoracle.cli.render.summary import print_facts, print_table

    print_facts([("rounds", f"{info['rounds']:,}"), ("messages", f"{info['messages']:,}"), *load])
    counts = ("rounds", "messages", "peak_load")
    rows = [[phase["phase"], *(f"{phase[name]:,}" for name in counts)] for phase in info["phases"]]
    click.echo()
    print_table(["phase", "rounds", "messages", "peak load"], rows)
