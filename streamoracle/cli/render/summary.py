"""An oracle's description as text: the summary that closes a build, and the pass ledger."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import click

from streamoracle.cli.options import print_json
from streamoracle.formats.display import format_size, printable
from streamoracle.store.description import Description

_CHANGES = (
    "{reweighted:,} reweighted, {closed:,} closed, {added:,} added, {new_vertices:,} new vertices"
)
_ROAD_EDGES = 4  # a vertex at most, even where both ways of each street are listed
_LEDGER_ENDS = 15  # lines shown from each end of a long ledger


def report_oracle(info: dict[str, Any], place: str, as_json: bool) -> None:
    if as_json:
        print_json(info)
    else:
        print_facts([*oracle_facts(info, place), *_hints(Description.from_json(info))])


def oracle_facts(info: dict[str, Any], place: str) -> list[tuple[str, str]]:
    oracle = Description.from_json(info)
    entries = f"{oracle.entries:,} entries, {oracle.entries / oracle.vertices:.1f} a vertex"
    if oracle.near_edges:
        entries += f", and {oracle.near_edges:,} near edges"
    skipped = f", {oracle.skipped_rows:,} bad rows skipped" if oracle.skipped_rows else ""
    edges = "arcs" if oracle.directed else "edges"
    facts = [
        ("oracle", place),
        *(("input", description) for description in oracle.inputs),
        ("graph", f"{oracle.vertices:,} vertices, {oracle.edges:,} {edges}{skipped}"),
        ("size", f"{entries}, {format_size(oracle.bytes)}" if oracle.bytes else entries),
        ("guarantee", _guarantee(oracle)),
    ]
    if oracle.layout_reason is not None:
        facts.append(("layout", layout_in_words(str(oracle.layout), oracle.layout_reason)))
    if outside := oracle.outside_largest_component:
        where = "outside the largest strongly connected component, so some answers are inf"
        facts.append(("reach", f"{outside:,} of the vertices {where}"))
    if oracle.updates and oracle.changes:
        done = _CHANGES.format_map(oracle.changes)
        facts.append((f"update {oracle.updates:,}", f"{done}, in {oracle.seconds:.2f} s"))
    else:
        facts.append(("passes", f"{oracle.passes:,}, in {oracle.seconds:.2f} s"))
        facts.append(("edge cache", _cache(oracle)))
    if hopset := oracle.hopset:
        facts.append(("hopset", f"{hopset['edges']:,} edges, {hopset['passes']:,} of the passes"))
    if spanner := oracle.spanner:
        facts.append(("spanner", f"{spanner['edges']:,} edges, stretch {2 * spanner['t'] - 1}"))
    if oracle.paths:
        facts.append(
            ("routes", "kept" if oracle.carry is None else f"kept, carrying {oracle.carry}")
        )
    if oracle.coordinates:
        facts.append(("coordinates", oracle.coordinates))
    return facts


def layout_in_words(layout: str, reason: str) -> str:
    return f"{layout if layout == 'search' else f'{layout} labels'}: {reason}"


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


def _hints(oracle: Description) -> list[tuple[str, str]]:
    if oracle.k is None or oracle.stretch_bound == 1:
        return []
    if oracle.edges <= _ROAD_EDGES * oracle.vertices:
        hint = "for a road network, --exact is smaller, has no error, and can be updated"
        return [("hint", hint)]
    hint = "around hubs, many answers for close pairs are too long; --exact has no error"
    return [("hint", f"{hint}, and --layout search keeps it small and quick to update")]


def _guarantee(oracle: Description) -> str:
    settings = oracle.settings
    if oracle.directed:
        settings += ", directed"
    elif oracle.ignored_direction:
        settings += "; direction was ignored, see --directed"
    if (bound := oracle.stretch_bound) is None:
        return f"uncertified: answers are upper bounds, with no limit on their stretch ({settings})"
    if bound == 1:
        return f"every answer is exact ({settings})"
    return f"every answer is 1 to {bound:g} times the true distance ({settings})"


def _cache(oracle: Description) -> str:
    if oracle.layout_reason is not None and not oracle.updatable:
        return f"{oracle.labelled_edges:,} edges mattered; without the rest it cannot be updated"
    if oracle.whole_graph_cached:
        return f"the whole graph fitted ({oracle.cached_edges:,} edges)"
    if oracle.has_exact_labels:
        return f"{oracle.labelled_edges:,} edges mattered; the whole graph did not fit"
    if not oracle.cached_edges:
        return "none held"
    return f"{oracle.cached_edges:,} edges at the peak; the whole graph did not fit"
