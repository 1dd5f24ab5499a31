"""Hopsets and spanners against their targets, then builds with and without them, side by side."""

from __future__ import annotations

import csv
import gzip
from pathlib import Path

import networkx

import streamoracle
from benchmarks.harness import best_seconds, public_graph, report, run_cli, scratch
from tests.plans.shortcut_truth import hops_without_and_with
from tests.support import chain_of_cliques, generated

NO_CACHE = ("--edge-cache", 0)
COMPARED = {
    "Road": "cal.cedge",
    "Social": "facebook_combined.txt.gz",
    "Dense": "flavor-network.csv.gz",
}


def main() -> None:
    for name, factor in (("rome99.gr", 3), ("cal.cedge", 20)):
        if path := public_graph(name):
            _hops(path, factor)
    if path := public_graph("flavor-network.csv.gz"):
        _spanner(path)
    _long_graphs()
    with scratch() as folder:
        for kind, name in COMPARED.items():
            if path := public_graph(name):
                _side_by_side(kind, path, folder)


def _hops(path: Path, factor: int) -> None:
    made = streamoracle.hopset(path, measure=0)
    before, after = hops_without_and_with(path, made, sources=16)
    title = f"{path.name}: hops for 10% error, {before} without over {after} with a hopset"
    report(title, before / after, at_least=factor)
    size = len(made) / made.info["vertices"] ** (1 + 1 / made.info["hopset"]["kappa"])
    report(f"{path.name}: {len(made):,} hopset edges over n^(1+1/kappa)", size, at_most=1)


def _long_graphs() -> None:
    path = generated("path", 4096, 4095)
    for name, graph in (("1 to 10", path), ("0", path._replace(weights=0 * path.weights))):
        title = f"path of 4,096, weights {name}: oracle passes with no cache"
        plain, helped = (graph.build(edge_cache=0, hopset=on).info for on in (False, True))
        report(f"{title}, plain", plain["passes"])
        report(f"{title}, hopset", helped["passes"], at_most=50)
    chain = tuple(chain_of_cliques(102, 160))
    for name, on in (("plain", False), ("hopset", True)):
        passes = streamoracle.sssp(chain, 0, weight=3, hopset=on).info["passes"]
        report(f"chain of 102 cliques of 160: sssp passes with the cache, {name}", passes)


def _spanner(path: Path) -> None:
    """Our time includes reading the file; that of NetworkX does not."""
    kept = streamoracle.spanner(path, 3)
    report(f"{path.name}: share kept by t = 3", len(kept) / kept.info["edges"], at_most=0.2)
    graph = networkx.Graph()
    with gzip.open(path, "rt") as lines:
        rows = csv.DictReader(lines)
        graph.add_weighted_edges_from((r["source"], r["target"], float(r["weight"])) for r in rows)
    theirs = best_seconds(lambda: networkx.spanner(graph, 5, weight="weight", seed=0))
    ours = best_seconds(lambda: streamoracle.spanner(path, 3))
    report(f"{path.name}: times faster than networkx.spanner", theirs / ours, at_least=10)


def _side_by_side(kind: str, path: Path, folder: Path) -> None:
    oracle, saved = folder / "compared.oracle", folder / "hopset.csv"
    made = run_cli("hopset", path, "-o", saved, "--measure", 0, "--json").json
    builds = {
        "cached (the default)": (),
        "plain": NO_CACHE,
        "hopset": (*NO_CACHE, "--hopset"),
        "saved hopset": (*NO_CACHE, "--hopset-file", saved),
        "spanner, T = 3": (*NO_CACHE, "--spanner", 3),
    }
    lines, passes = [], {}
    for build, flags in builds.items():
        run = run_cli("replay", path, "-o", oracle, "--json", *flags)
        info, checked = run.json, run_cli("verify", oracle, path, "--json").json
        held = info["cached_edges"] + sum(
            info.get(s, {}).get("edges", 0) for s in ("hopset", "spanner")
        )
        passes[build] = info["passes"]
        lines.append(
            f"| {build} | {info['passes']:,} | {held:,} | {run.peak_bytes / 2**20:.0f} "
            f"| {run.seconds:.1f} | {info['stretch_bound']:g} "
            f"| {checked['mean_stretch']:.3f} | {checked['max_stretch']:.2f} |"
        )
    if kind == "Road":
        share = passes["saved hopset"] / passes["plain"]
        report(f"{path.name}: oracle passes with a saved hopset over without", share, at_most=0.1)
    print(f"\n**{kind}:** {path.name}, {made['vertices']:,} vertices, {made['edges']:,} edges.\n")
    print(
        "| Build | Passes | Edges held | Peak MiB | Seconds | Bound | Mean stretch | Worst seen |"
    )
    print("|---|--:|--:|--:|--:|--:|--:|--:|", *lines, sep="\n", flush=True)


if __name__ == "__main__":
    main()
