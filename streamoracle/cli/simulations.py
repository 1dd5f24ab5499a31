"""What the commands `mpc` and `clique` share."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from typing import TYPE_CHECKING, Any

import click

from streamoracle.cli import options
from streamoracle.cli.options import FILE, together
from streamoracle.request.options import HopsOption, SimulationOptions

if TYPE_CHECKING:
    from streamoracle.controller.observer import Observer
    from streamoracle.engines.simulation.common.trace import Round
    from streamoracle.jobs.result import Result

# Hidden flags, declared only so that they are refused with a reason.
_replay_only = together(
    *(
        click.option(flag, hidden=True)
        for flag in ("--edge-cache", "--memory", "--max-passes", "--stretch")
    ),
    *(click.option(flag, is_flag=True, hidden=True) for flag in ("--paths", "--resume", "--exact")),
    click.option("--from", "from_oracle", hidden=True),
)
building = together(
    options.flags(SimulationOptions, k="3"),
    _replay_only,
)
searching = together(
    click.option(
        "--from-vertex",
        "vertices",
        multiple=True,
        metavar="V",
        help="Find the distances from V, or from the nearest of several, instead of sketches.",
    ),
    options.flags(HopsOption),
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


def write_table(
    simulate: Callable[[Observer], tuple[Result, list[Round]]],
    write: Callable[[Callable[[Observer], Result], str | None, bool], None],
    output: str | None,
    trace: str | None,
    as_json: bool,
) -> None:
    """Have `write` print a simulation's table. The rounds go to stderr if the table has stdout."""
    info: dict[str, Any] = {}

    def make(observer: Observer) -> Result:
        result, its_rounds = simulate(observer)
        rounds.extend(its_rounds)
        info.update(result.info)
        return result

    with tracing(trace) as rounds:
        write(make, output, as_json)
    if not as_json:
        with redirect_stdout(sys.stderr if output in (None, "-") else sys.stdout):
            print_rounds(info)


def print_oracle(info: dict[str, Any], output: str | None) -> None:
    """A build's summary, without the lines about passes."""
    from streamoracle.cli.render.summary import oracle_facts, print_facts
    from streamoracle.store.description import Description

    hidden = {"passes", "edge cache", "hopset", *(() if output else ("oracle",))}
    print_facts(fact for fact in oracle_facts(info, output or "") if fact[0] not in hidden)
    if hopset := Description.from_json(info).hopset:
        print_facts([("hopset", f"{hopset['edges']:,} edges")])


def print_rounds(info: dict[str, Any]) -> None:
    """The totals, what the model limits, and a line for each phase."""
    from streamoracle.cli.render.summary import print_facts, print_table

    hops = f"the longest shortest path found has {info['hop_diameter']:,}"
    if "hopset" in info or "spanner" in info:
        hops += f" in the input, and {info['searched_hop_diameter']:,} in the graph searched"
    totals = [("rounds", f"{info['rounds']:,}"), ("messages", f"{info['messages']:,}")]
    load = _machine_facts(info) if info["model"] == "mpc" else _node_facts(info)
    print_facts([("hops", hops), *totals, *load])
    counts = ("rounds", "messages", "peak_load", "peak_explorations")
    rows = [[phase["phase"], *(f"{phase[name]:,}" for name in counts)] for phase in info["phases"]]
    click.echo()
    print_table(["phase", "rounds", "messages", "peak load", "explorations"], rows)


def _machine_facts(info: dict[str, Any]) -> list[tuple[str, str]]:
    limit = f"of {info['machine_words']:,} words"
    size = f"{info['constant']:g} × {info['vertices']:,}^{info['gamma']:g}"
    lanes = f", in {info['alpha']:,} lanes" if info["alpha"] > 1 else ""
    total = f"{info['peak_total_words']:,} on all machines together"
    return [
        ("machines", f"{info['machines']:,} of {size} words each ({info['variant']}{lanes})"),
        ("peak memory", f"{info['peak_machine_words']:,} {limit}; {total}"),
        ("peak load", f"{info['peak_round_io_words']:,} {limit} sent or received in a round"),
        _spread_fact(info, "words a machine"),
    ]


def _node_facts(info: dict[str, Any]) -> list[tuple[str, str]]:
    load = f"{info['peak_node_messages']:,} of {info['vertices'] - 1:,} messages a node a round"
    return [("peak load", load), _spread_fact(info, "messages a node")]


def _spread_fact(info: dict[str, Any], unit: str) -> tuple[str, str]:
    spread = "median {median:,}, 99th percentile {p99:,}, most {max:,}"
    return "total load", f"{unit}: {spread.format_map(info['load_spread'])}"
