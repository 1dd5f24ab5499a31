from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from streamoracle.cli import jobs, options
from streamoracle.request.options import SpannerLevels, StreamOptions

if TYPE_CHECKING:
    from streamoracle.controller.observer import Observer
    from streamoracle.jobs.result import Result


@click.command("spanner")
@options.edge_files_or_url
@options.flag_of("t", SpannerLevels)
@jobs.output_csv
@options.flags(StreamOptions, without=jobs.REPLAYING, edge_cache="0")
@jobs.running
def command(files: tuple[str, ...], t: int, output: str, as_json: bool, **given: Any) -> None:
    """Keep few edges, and every distance within a factor 2T-1.

    The CSV has the columns source, target and weight. It takes T passes after the first.
    """
    from streamoracle.api.spanner import make_spanner

    write_spanner(
        lambda observer: make_spanner(list(files), t, given, observer, output), output, as_json
    )


def write_spanner(make: Callable[[Observer], Result], output: str | None, as_json: bool) -> None:
    jobs.write_result(make, output or "-", as_json, _describe)


def _describe(info: dict[str, Any]) -> jobs.Facts:
    kept = info["spanner"]["edges"]
    return [
        ("spanner", f"{kept:,} edges, {kept / info['edges']:.1%} of those read"),
        ("guarantee", f"every distance is at most {info['stretch_bound']} times what it was"),
    ]
