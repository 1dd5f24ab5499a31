from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import click

from streamoracle.cli import options, simulations
from streamoracle.cli.options import FILE
from streamoracle.request.mpc_options import MpcOptions

if TYPE_CHECKING:
    from streamoracle.controller.observer import Observer
    from streamoracle.jobs.mpc import MpcDistances


class _Job(NamedTuple):
    files: tuple[str, ...]
    output: str | None
    trace: str | None
    as_json: bool
    given: dict[str, Any]


@click.command("mpc")
@options.edge_files
@click.option(
    "-o",
    "--output",
    type=FILE,
    metavar="FILE",
    help="The oracle; with --from-vertex, the CSV.  [default: none; standard output]",
)
@options.flags(MpcOptions)
@simulations.building
@click.option(
    "--query",
    "queries",
    type=(str, str),
    multiple=True,
    metavar="U V",
    help="Answer from the sketches on their machines, in two rounds. May be repeated.",
)
@simulations.searching
@simulations.reporting
def command(
    files: tuple[str, ...],
    output: str | None,
    queries: tuple[tuple[str, str], ...],
    vertices: tuple[str, ...],
    hops: int | None,
    trace: str | None,
    as_json: bool,
    **given: Any,
) -> None:
    """Count the rounds of a build on MPC machines.

    The simulated machines are far smaller than the graph. One that would send, receive or hold
    more words than it has ends the run with an error.
    """
    job = _Job(files, output, trace, as_json, given)
    if vertices and queries:
        raise click.UsageError("--query needs sketches, and --from-vertex builds none")
    if vertices:
        _find_distances(job, vertices, hops)
    elif hops is not None:
        raise click.UsageError("--hops needs --from-vertex")
    else:
        _build_sketches(job, queries)


def _build_sketches(job: _Job, queries: tuple[tuple[str, str], ...]) -> None:
    from streamoracle.api.mpc import build_sketches, mpc_request
    from streamoracle.api.progress import observing
    from streamoracle.cli.render.summary import print_facts
    from streamoracle.formats.display import format_distance

    files, output, trace, as_json, given = job
    with simulations.tracing(trace) as rounds, observing(show_progress=True) as observer:
        request, mpc = mpc_request(given, observer, output)
        built = build_sketches(list(files), request, mpc, [end for pair in queries for end in pair])
        answers: list[dict[str, Any]] = []
        for source, target in queries:
            before = len(built.trace)
            lower, upper = built.query(source, target)
            answer = {"source": source, "target": target, "distance": upper, "lower_bound": lower}
            answers.append({**answer, "rounds": len(built.trace) - before})
        rounds += built.trace
    info = built.oracle.info
    if as_json:
        options.print_json({**info, "queries": answers} if answers else info)
        return
    simulations.print_oracle(info, output)
    line = "{source} to {target}: {0}, in {rounds} more rounds"
    print_facts(("query", line.format(format_distance(a["distance"]), **a)) for a in answers)
    simulations.print_rounds(info)


def _find_distances(job: _Job, vertices: tuple[str, ...], hops: int | None) -> None:
    from streamoracle.api.mpc import mpc_request, search_on_machines
    from streamoracle.cli.commands.sssp import write_distances
    from streamoracle.jobs.sssp import Search

    files, output, trace, as_json, given = job

    def simulate(observer: Observer) -> MpcDistances:
        request, mpc = mpc_request(given, observer, None if output == "-" else output)
        search = Search.of(vertices, hops, request.options)
        return search_on_machines(list(files), request, mpc, search)

    simulations.write_table(simulate, write_distances, output, trace, as_json)
