"""An oracle's description as text: the summary that closes a build, and the pass ledger."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import click

from streamoracle.cli.options import print_json
from streamoracle.formats.display import format_size, printable

_LEDGER_ENDS = 15  # lines shown from each end of a long ledger


def report_oracle(info: dict[str, Any], place: str, as_json: bool) -> None:
    if as_json:
        print_json(info)
    else:
        print_facts(oracle_facts(info, place))


def oracle_facts(info: dict[str, Any], place: str) -> list[tuple[str, str]]:
    entries = f"{info['entries']:,} entries, {info['entries'] / info['vertices']:.1f} a vertex"
    if info.get("near_edges"):
        entries += f", and {info['near_edges']:,} near edges"
    skipped = f", {info['skipped_rows']:,} bad rows skipped" if info.get("skipped_rows") else ""
    facts = [
        ("oracle", place),
        *(("input", description) for description in info.get("inputs", ())),
        ("graph", f"{info['vertices']:,} vertices, {info['edges']:,} edges{skipped}"),
        ("size", f"{entries}, {format_size(info['bytes'])}" if "bytes" in info else entries),
        ("guarantee", _guarantee(info)),
        ("passes", f"{info['passes']:,}, in {info['seconds']:.2f} s"),
        ("edge cache", _cache(info)),
    ]
    if hopset := info.get("hopset"):
        facts.append(("hopset", f"{hopset['edges']:,} edges, {hopset['passes']:,} of the passes"))
    if spanner := info.get("spanner"):
        facts.append(("spanner", f"{spanner['edges']:,} edges, stretch {2 * spanner['t'] - 1}"))
    if info["paths"]:
        facts.append(("routes", "kept"))
    return facts


def print_facts(facts: Iterable[tuple[str, str]]) -> None:
    for name, value in facts:
        click.echo(f"{click.style(f'{name:<11}', bold=True)} {printable(value)}")


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Right-aligned columns that are never cut or wrapped, so that they can be piped."""
    lines = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        cells = "  ".join(cell.rjust(width) for cell, width in zip(line, widths, strict=True))
        click.echo(click.style(cells.rstrip(), bold=line is header))


def print_ledger(ledger: list[dict[str, Any]]) -> None:
    """Work on held edges alone has no pass number."""
    counts = ("edges", "updates", "entries", "cached_edges")
    rows = [
        [
            str(step["number"] or "-"),
            printable(step["phase"]),
            *(f"{step[name]:,}" for name in counts),
            f"{step['seconds']:.3f}",
        ]
        for step in ledger
    ]
    if hidden := len(rows[_LEDGER_ENDS:-_LEDGER_ENDS]):
        rows[_LEDGER_ENDS:-_LEDGER_ENDS] = [["...", f"{hidden:,} more in --json", *[""] * 5]]
    print_table(["pass", "phase", "edges", "updates", "entries", "cached", "seconds"], rows)


def _guarantee(info: dict[str, Any]) -> str:
    settings = f"k = {info['k']}, epsilon = {info['epsilon']:g}"
    if "labelled_edges" in info:
        settings = "hub labels"
    if (bound := info["stretch_bound"]) is None:
        return f"uncertified: answers are upper bounds, with no limit on their stretch ({settings})"
    if bound == 1:
        return f"every answer is exact ({settings})"
    return f"every answer is 1 to {bound:g} times the true distance ({settings})"


def _cache(info: dict[str, Any]) -> str:
    if info["whole_graph_cached"]:
        return f"the whole graph fitted ({info['cached_edges']:,} edges)"
    if "labelled_edges" in info:
        return f"{info['labelled_edges']:,} edges mattered; the whole graph did not fit"
    if not info["cached_edges"]:
        return "none held"
    return f"{info['cached_edges']:,} edges at the peak; the whole graph did not fit"
