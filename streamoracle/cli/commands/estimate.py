from __future__ import annotations

from typing import Any

import click

from streamoracle.cli import options
from streamoracle.request.options import BuildOptions, StretchOptions


@click.command("estimate")
@options.edge_files
@options.flags(StretchOptions)
@options.flags(BuildOptions, "epsilon", "paths", "edge_cache", "memory", "threads")
@options.reading_edges
@options.as_json
def command(files: tuple[str, ...], as_json: bool, **given: Any) -> None:
    """Show size, memory and guarantee for each k, before building.

    Sizes are those expected of a road network. Graphs with hubs, or with many equal distances,
    come out several times smaller. With --exact, hub labels are estimated from a sample too.
    """
    from streamoracle.api.progress import observing
    from streamoracle.api.requests import make_request
    from streamoracle.cli.render.summary import layout_in_words, print_facts, print_table
    from streamoracle.formats.display import format_size
    from streamoracle.jobs.estimate import estimate_sizes

    with observing(show_progress=True) as observer:
        result = estimate_sizes(list(files), make_request(given, observer, None))
    if as_json:
        options.print_json(result)
        return
    graph = f"{result['vertices']:,} vertices, {result['edges']:,} edges"
    print_facts([("graph", graph), ("limit", format_size(result["memory_limit"]))])
    rows = result["estimates"]
    if "hub_labels" in result:
        is_searched = result["hub_labels"]["layout"] == "search"
        rows = [{"k": "search" if is_searched else "hub labels", **result["hub_labels"]}, *rows]
        print_facts([("layout", layout_in_words(rows[0]["layout"], rows[0]["layout_reason"]))])
    click.echo()
    print_table(
        ["k", "stretch bound", "entries", "file", "memory", "edges cached", "fits"],
        (
            [
                str(row["k"]),
                f"{row['stretch_bound']:g}",
                f"{row['entries']:,}",
                format_size(row["file_bytes"]),
                format_size(row["memory_bytes"]),
                "all" if row["whole_graph_cached"] else f"{row['edge_cache']:,}",
                "default" if row["k"] == result["default_k"] else "yes" if row["fits"] else "no",
            ]
            for row in rows
        ),
    )
