from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from streamoracle.cli import jobs, options
from streamoracle.cli.options import FILE
from streamoracle.request.options import SearchOptions, SsspOptions

if TYPE_CHECKING:
    from streamoracle.controller.observer import Observer
    from streamoracle.jobs.result import Result


@click.command("sssp")
@options.edge_files_or_url
@click.option(
    "--from-vertex",
    "vertices",
    multiple=True,
    required=True,
    metavar="V",
    help="Where paths start. Repeat it for the distance from the nearest of several.",
)
@click.option(
    "-o", "--output", type=FILE, metavar="FILE", help="CSV or Parquet.  [default: standard output]"
)
@options.flags(SsspOptions)
@options.flags(SearchOptions, without=jobs.REPLAYING, kappa="2", rho="0.5")
@jobs.running
def command(
    files: tuple[str, ...],
    vertices: tuple[str, ...],
    output: str | None,
    hops: int | None,
    with_source: bool | None,
    as_json: bool,
    **given: Any,
) -> None:
    """Print the distance from a vertex to every other.

    The CSV has the columns vertex and distance, which is inf where no path leads.
    """
    from streamoracle.api.sssp import run_search
    from streamoracle.jobs.sssp import Search
    from streamoracle.request.request import job_request

    def make(observer: Observer) -> Result:
        request = job_request(given, observer, output)
        return run_search(
            list(files), request, Search.of(vertices, hops, request.options, bool(with_source))
        )

    write_distances(make, output, as_json)


def write_distances(make: Callable[[Observer], Result], output: str | None, as_json: bool) -> None:
    """Without a file for the CSV, the JSON object carries the distances."""
    from streamoracle.api.progress import observing

    if output is not None or not as_json:
        jobs.write_result(make, output or "-", as_json, _describe)
        return
    with observing(show_progress=True) as observer:
        result = make(observer)
    columns = result.table.to_pydict()
    vertices, keys = columns.pop("vertex"), {"distance": "distances", "source": "nearest_sources"}
    found = {
        keys[name]: dict(zip(vertices, values, strict=True)) for name, values in columns.items()
    }
    options.print_json({**result.info, **found})


def _describe(info: dict[str, Any]) -> jobs.Facts:
    facts = [("reached", f"{info['reached']:,} of {info['vertices']:,} vertices")]
    for name in ("spanner", "hopset"):
        if made := info.get(name):
            facts.append((name, f"{made['edges']:,} edges, {made['passes']:,} of the passes"))
    return [*facts, ("guarantee", _guarantee(info))]


def _guarantee(info: dict[str, Any]) -> str:
    from streamoracle.formats.display import counted

    if not info["finished"]:
        return "uncertified: distances are upper bounds, with no limit on their stretch"
    if info["hops"] is not None:
        spanner = " of the spanner" if "spanner" in info else ""
        hopset = " or shortcuts" if "hopset" in info else ""
        return f"exact over paths of at most {counted(info['hops'], 'edge')}{spanner}{hopset}"
    if info["stretch_bound"] == 1:
        return "every distance is exact"
    return f"every distance is 1 to {info['stretch_bound']:g} times the true one"
