"""What the commands `mpc` and `clique` share."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import click

from streamoracle.cli import options, reading
from streamoracle.cli.decorators import FILE, together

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
    click.option("-k", "k", type=int, help="Levels: stretch is at most 2k-1.  [default: 3]"),
    click.option(
        "--sampling",
        type=click.Choice(["mixed", "uniform"]),
        default="mixed",
        help="As for replay; uniform is the paper's rule.  [default: mixed]",
    ),
    options.near_edges,
    options.epsilon,
    options.seed,
    click.option("--spanner", type=int, metavar="T", help="First build a (2T-1)-spanner."),
    click.option("--hopset", is_flag=True, help="First build Elkin and Neiman's hopset."),
    click.option("--kappa", type=float, help="It has about n^(1+1/KAPPA) edges.  [default: k]"),
    click.option("--rho", type=float, help="About n^RHO searches meet.  [default: 1/KAPPA]"),
    click.option("--growth", type=float, help="Its radii grow so much a level.  [default: 4]"),
    click.option("--hop-cap", type=int, metavar="H", help="Its searches end after H hops."),
    options.threads,
    _replay_only,
)
reporting = together(
    click.option("--trace", type=FILE, metavar="CSV", help="Write a line for each round."),
    reading.of_edges,
    options.as_json,
)


@contextmanager
def tracing(path: str | None) -> Iterator[list[Round]]:
    """A list whose rounds go to `path` on a clean exit."""
    from streamoracle.engines.simulation.common.trace import write_trace
    from streamoracle.files import csv_output
    from streamoracle.formats.outputs import require_csv_name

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
    from streamoracle.oracle.description import Description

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
