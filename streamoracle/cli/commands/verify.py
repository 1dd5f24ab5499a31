from __future__ import annotations

from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

import click

from streamoracle.cli import options, reading
from streamoracle.cli.decorators import FILE

if TYPE_CHECKING:
    from streamoracle.oracle.verify import Verification


@click.command("verify")
@options.stored_oracle
@options.edge_files_or_url
@click.option(
    "--samples",
    type=click.IntRange(1),
    default=32,
    metavar="N",
    help="Sources to run Dijkstra's algorithm from.  [default: 32]",
)
@options.seed
@click.option("--plot", type=FILE, metavar="PNG", help="Draw the stretch and the passes.")
@reading.of_edges
@options.as_json
def command(
    oracle: str, files: tuple[str, ...], samples: int, plot: str | None, as_json: bool, **given: Any
) -> None:
    """Check an oracle's checksums, and its answers against exact distances.

    The exit status is 1 if the file is damaged or any answer breaks its guarantee.
    """
    from streamoracle.api.places import load
    from streamoracle.api.requests import make_request
    from streamoracle.api.verify import run_verification
    from streamoracle.cli.render.progress import showing_progress

    if plot is not None and find_spec("matplotlib") is None:
        raise click.ClickException("--plot needs matplotlib: install streamoracle's `plot` extra")
    loaded = load(oracle, kafka_config=given["kafka_config"])
    with showing_progress() as observer:
        result = run_verification(loaded, list(files), make_request(given, observer, None), samples)
    (options.print_json if as_json else _print)(_describe(result, loaded.stretch_bound))
    if plot is not None:
        from streamoracle.cli.render.plot import draw

        draw(result.stretch, loaded.info, plot)
    if (example := result.example) is not None:
        raise click.ClickException(
            f"{result.violations:,} answers break the guarantee: {example.source!r} to "
            f"{example.target!r} is {example.exact:g}, and the oracle says "
            f"{example.upper:g} (at least {example.lower:g})"
        )


def _describe(result: Verification, bound: float | None) -> dict[str, Any]:
    import numpy as np

    stretch = result.stretch if len(result.stretch) else np.ones(1)
    return {
        "ok": not result.violations,
        "sources": result.sources,
        "pairs": result.pairs,
        "violations": result.violations,
        "stretch_bound": bound,
        "mean_stretch": float(stretch.mean()),
        "median_stretch": float(np.median(stretch)),
        "p99_stretch": float(np.quantile(stretch, 0.99)),
        "max_stretch": float(stretch.max()),
        "exact_share": float(np.mean(stretch <= 1 + 1e-9)),
    }


def _print(found: dict[str, Any]) -> None:
    from streamoracle.cli.render.summary import print_facts

    bound = (
        "none (uncertified)" if found["stretch_bound"] is None else f"{found['stretch_bound']:g}"
    )
    stretch = (
        "mean {mean_stretch:.4f}, median {median_stretch:.4f}, "
        "99th percentile {p99_stretch:.4f}, worst {max_stretch:.4f}"
    )
    print_facts(
        [
            ("checksums", "ok"),
            ("checked", f"{found['pairs']:,} pairs from {found['sources']:,} sources"),
            ("stretch", stretch.format(**found)),
            ("exact", f"{found['exact_share']:.1%} of the answers"),
            ("bound", bound),
            ("result", "ok" if found["ok"] else f"FAILED for {found['violations']:,} pairs"),
        ]
    )
