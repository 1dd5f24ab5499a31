from __future__ import annotations

from typing import Any

import click

from streamoracle.cli import options, pictures
from streamoracle.errors import CheckError
from streamoracle.request.options import RunOptions, SamplesOption


@click.command("verify")
@options.stored_oracle
@click.argument("files", metavar="[FILE...|URL]", nargs=-1)
@options.flags(SamplesOption)
@options.flags(RunOptions, "seed")
@pictures.option("Draw the stretch by closeness.")
@options.reading_edges
@options.as_json
def command(
    oracle: str,
    files: tuple[str, ...],
    samples: int | None,
    plot: str | None,
    as_json: bool,
    **given: Any,
) -> None:
    """Check an oracle's checksums, and its answers against exact distances.

    With no edges, only the checksums. The exit status is 1 if the file is damaged or any answer
    breaks its guarantee.
    """
    from streamoracle.api.progress import observing
    from streamoracle.api.requests import make_request
    from streamoracle.api.verify import run_verification
    from streamoracle.oracle.oracle import snapshot_of

    if plot is not None and not files:
        raise click.UsageError("--plot needs the edges, to measure the stretch")
    loaded = snapshot_of(oracle, given["kafka_config"])
    with observing(show_progress=True) as observer:
        result = run_verification(
            loaded,
            list(files) or None,
            make_request(given, observer, None),
            samples or SamplesOption.samples,
        )
    if not as_json:
        _print(result.info)
    if plot is not None:
        from streamoracle.cli.render.plot import draw

        draw(result.info, loaded.description, plot)
    if (example := result.example) is not None:
        raise CheckError(
            f"{result.violations:,} answers break the guarantee: {example.source!r} to "
            f"{example.target!r} is {example.exact:g}, and the oracle says "
            f"{example.upper:g} (at least {example.lower:g})",
            result.info,
        )
    if as_json:
        options.print_json(result.info)


def _print(found: dict[str, Any]) -> None:
    from streamoracle.cli.render.summary import print_facts, print_table

    print_facts([("checksums", "ok")])
    if not found["sources"]:
        return
    bound = found["stretch_bound"]
    print_facts(
        [
            ("checked", f"{found['pairs']:,} pairs from {found['sources']:,} sources"),
            ("edges", f"{found['edges_above_weight']:.1%} are answered above their own weight"),
            ("bound", "none (uncertified)" if bound is None else f"{bound:g}"),
            ("result", "ok" if found["ok"] else f"FAILED for {found['violations']:,} pairs"),
        ]
    )
    stretches = ("mean_stretch", "median_stretch", "p99_stretch", "max_stretch")
    rows = [
        [
            row["kind"],
            f"{row['pairs']:,}",
            f"{row['exact_share']:.1%}",
            *(f"{row[name]:.4f}" for name in stretches),
        ]
        for row in found["by_closeness"]
    ]
    click.echo()
    print_table(
        ["stretch of", "pairs", "exact", "mean", "median", "99th percentile", "worst"], rows
    )
